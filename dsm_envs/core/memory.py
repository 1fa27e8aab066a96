"""What a policy remembers, kept apart for every household of every copy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import InputError, shortened

Recurrence = Callable[[Floats, Any, Bools], tuple[Any, Any]]
"""From inputs, a state and which rows begin an episode, to outputs and the next state.

As in sb3-contrib, a state is a tuple of arrays with the batch on their second axis, or one such
array. It is None at first, and stays None for a model without memory.
"""


class Memory:
    """Seats are numbered, and any of them may be asked at a time."""

    def __init__(self, recurrence: Recurrence) -> None:
        self._recurrence = recurrence
        self._forget()

    def _forget(self) -> None:
        self._starts: Bools = np.ones(0, dtype=bool)
        self._before: Bools = self._starts
        self._held: list[Floats] = []
        self._held_before: list[Floats] = []
        self._moment: object = None
        self._is_bare = False

    def begin(self, fresh: Bools) -> None:
        """New episodes begin in these seats."""
        if fresh.all():
            self._forget()
        else:
            self._make_room(len(fresh))
            self._starts[: len(fresh)] |= fresh
            self._moment = None

    def retract(self, moment: object) -> None:
        """Forget what was asked at this `moment`."""
        if moment is self._moment:
            self._starts, self._held = self._before.copy(), self._held_before
            self._moment, self._held_before = None, []

    def __call__(self, inputs: Floats, seats: Ints, moment: object) -> Any:
        """Asking twice at one `moment` counts once."""
        self._make_room(int(seats.max()) + 1)
        if moment is not self._moment:
            self._moment, self._before = moment, self._starts.copy()
            self._held_before = [part.copy() for part in self._held]
        starts = self._before[seats]
        parts = tuple(part[:, seats] for part in self._held_before)
        for part in parts:
            part[:, starts] = 0
        state = None if starts.all() or not parts else parts[0] if self._is_bare else parts
        outputs, state = self._recurrence(inputs, state, starts)
        self._starts[seats] = False
        if state is not None:
            self._keep(state, seats)
        return outputs

    def _keep(self, state: Any, seats: Ints) -> None:
        self._is_bare = not isinstance(state, tuple | list)
        parts = [np.asarray(part) for part in ([state] if self._is_bare else state)]
        if any(part.shape[1:2] != (len(seats),) for part in parts):
            raise InputError(
                f"the policy returned a state of shapes {shortened([p.shape for p in parts])} for "
                f"{len(seats)} observations. Return a tuple of arrays with the batch on their "
                "second axis, as sb3-contrib does, or None."
            )
        if not self._held:
            self._held = [_widened(part[:, :0], len(self._starts)) for part in parts]
        for held, part in zip(self._held, parts, strict=True):
            held[:, seats] = part

    def _make_room(self, seats: int) -> None:
        if (more := seats - len(self._starts)) > 0:
            self._starts = np.pad(self._starts, (0, more), constant_values=True)
            self._before = np.pad(
                self._before, (0, seats - len(self._before)), constant_values=True
            )
            self._held = [_widened(part, seats) for part in self._held]
            self._held_before = [_widened(part, seats) for part in self._held_before]


def _widened(part: Floats, seats: int) -> Floats:
    return np.pad(part, [(0, 0), (0, seats - part.shape[1]), *[(0, 0)] * (part.ndim - 2)])
