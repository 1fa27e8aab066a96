"""What can play a household: a function of observations, or a baseline that reads the state."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete
from numpy.typing import ArrayLike

from dsm_envs.core.actions import agent_name, read_actions
from dsm_envs.core.adapters import (
    Stage,
    prediction_of,
    surroundings_for,
    surroundings_of,
)
from dsm_envs.core.mechanism import AnyMechanism, Mechanism
from dsm_envs.core.memory import Memory
from dsm_envs.core.wrapper import behind, layers_of
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import InputError, shortened


class StatePolicy(ABC):
    """A policy that reads the mechanism's state, as baselines do for full precision."""

    reads_rival_actions: bool = False
    """It answers the others' sealed actions, so it cannot be a rival: they move first."""
    remembers: bool = False
    """It keeps something from move to move, and so overrides `begin` and `among`."""

    @abstractmethod
    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        """The actions of the households marked in `seats`, in the order of `np.nonzero(seats)`.

        They are actions of the unwrapped rules. `rival_actions` holds what the others have
        sent in this round. Bids are sealed, so only a bound may read it.
        """

    def act_in(self, view: AnyMechanism, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        """As `act`, but in the action space of `view`, which may be wrapped."""
        if view.translates:
            raise InputError(
                "this policy plays the unwrapped actions, and this environment takes a wrapper's. "
                "Make it without `wrap`, or pass the policy as `rivals` to the Gymnasium view."
            )
        return self.act(state, seats, rival_actions)

    def begin(self, fresh: Bools) -> None:  # noqa: B027
        """New episodes begin in the marked copies of the batch."""

    def retract(self, state: Any) -> None:  # noqa: B027
        """The moves that it was asked for in `state` will not be played."""

    def among(self, copies: Ints) -> "StatePolicy":
        """This policy, for a state that holds only these copies of the batch."""
        return self


@runtime_checkable
class Predictor(Protocol):
    """A Stable-Baselines3 model, or anything with its `predict`.

    One that also takes `state` and `episode_start`, as a recurrent model does, is given back the
    state that it returned at that household's last move in that episode.
    """

    def predict(self, observation: Any, *, deterministic: bool) -> tuple[Any, Any]: ...


@dataclass(frozen=True)
class ByHousehold:
    """A policy for each household, in order. None stands for the status quo."""

    policies: Sequence["Policy | None"]


Policy = Callable[[Floats], ArrayLike] | Predictor | StatePolicy | ByHousehold
"""A function from `[n, observation size]` to `[n, action size]`, a model, or a baseline."""


class StatusQuo(StatePolicy):
    """What households do without a strategy."""

    def __init__(self, mechanism: AnyMechanism) -> None:
        self._mechanism = mechanism.unwrapped

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        return self._mechanism.status_quo(state)[seats]

    def act_in(self, view: AnyMechanism, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        return view.status_quo(state)[seats]


class _Observer(StatePolicy):
    """Shows a user's policy its own observations and nothing else."""

    def __init__(self, mechanism: AnyMechanism, stages: Sequence[Stage]) -> None:
        self.mechanism, self._stages = mechanism, stages
        self._memories = [stage for stage in stages if isinstance(stage, Memory)]
        self.remembers = bool(self._memories)
        self._copies: Ints | None = None

    def begin(self, fresh: Bools) -> None:
        for memory in self._memories:
            memory.begin(fresh.repeat(self.mechanism.n_households))

    def retract(self, state: Any) -> None:
        for memory in self._memories:
            memory.retract(state)

    def among(self, copies: Ints) -> StatePolicy:
        narrowed = copy.copy(self)
        narrowed._copies = copies
        return narrowed

    def act_in(self, view: AnyMechanism, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        if view.unwrapped is self.mechanism.unwrapped and layers_of(view) == layers_of(
            self.mechanism
        ):
            return self._choose(state, seats)
        return super().act_in(view, state, seats, rival_actions)

    def _choose(self, state: Any, seats: Bools) -> Floats:
        mechanism, (copies, households) = self.mechanism, np.nonzero(seats)
        values: Any = mechanism.observe_seats(state, copies, households)
        in_batch = copies if self._copies is None else self._copies[copies]
        numbers = in_batch * mechanism.n_households + households
        for stage in self._stages:
            values = stage(values, numbers, state) if isinstance(stage, Memory) else stage(values)
        one_action = mechanism.choices.shape if mechanism.choices else (mechanism.action_size,)
        if getattr(values, "shape", None) == one_action:
            raise InputError(
                f"the policy of {agent_name(households[0])} returned one action for a batch of "
                f"{len(copies)} observations. Return shape {(len(copies), *one_action)}, or wrap "
                "the policy in dsm_envs.one_at_a_time."
            )
        return read_actions(
            mechanism,
            values,
            (len(copies),),
            lambda row: f"the policy of {agent_name(households[row])}",
        )

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        return self.mechanism.lower(state, seats, self._choose(state, seats))


class _Seated(StatePolicy):
    """Asks each of several policies once, for all the households that play it."""

    def __init__(
        self, mechanism: AnyMechanism, policies: Sequence["Policy | None"], env: Any
    ) -> None:
        if len(policies) != mechanism.n_households:
            raise InputError(
                f"there are policies for {len(policies)} households, and the market has "
                f"{mechanism.n_households}. Give one for each, or set n_households."
            )
        self._rules = mechanism.unwrapped
        self._players = [
            (as_state_policy(mechanism, policy, env), np.array([p is policy for p in policies]))
            for policy in {id(policy): policy for policy in policies}.values()
        ]
        self.remembers = any(player.remembers for player, _ in self._players)
        self.reads_rival_actions = any(player.reads_rival_actions for player, _ in self._players)

    def begin(self, fresh: Bools) -> None:
        for player, _ in self._players:
            player.begin(fresh)

    def retract(self, state: Any) -> None:
        for player, _ in self._players:
            player.retract(state)

    def among(self, copies: Ints) -> StatePolicy:
        narrowed = copy.copy(self)
        narrowed._players = [(player.among(copies), homes) for player, homes in self._players]
        return narrowed

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        return self.act_in(self._rules, state, seats, rival_actions)

    def act_in(self, view: AnyMechanism, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        actions = np.zeros((*seats.shape, view.action_size))
        for player, households in self._players:
            if (own := seats & households).any():
                actions[own] = player.act_in(view, state, own, rival_actions)
        return actions[seats]


def as_state_policy(mechanism: AnyMechanism, policy: Policy | None, env: Any = None) -> StatePolicy:
    """Any policy behind the one interface, with nothing remembered yet. None is the status quo.

    Wrappers belong to the learner. So a model plays through those of the environment that it
    holds, or those that its `view_of` gives. Any other policy plays through those of `mechanism`,
    and through the other libraries' wrappers around `env`.
    """
    if policy is None:
        return StatusQuo(mechanism)
    if isinstance(policy, StatePolicy):
        return policy
    if isinstance(policy, ByHousehold):
        return _Seated(mechanism, policy.policies, env)
    if isinstance(policy, Predictor):
        return _model_as_policy(mechanism, policy, env)
    if callable(policy):
        around = surroundings_of(env)
        return _Observer(mechanism, [*around.before, policy, *around.after])
    raise InputError(
        f"{shortened(policy)} is not a policy. Pass a function from observations to actions, a "
        "Stable-Baselines3 model, or a baseline from dsm_baselines.make_policy."
    )


def view_played_by(player: StatePolicy) -> AnyMechanism | None:
    """The wrapped mechanism that a user's policy observes. None for a baseline."""
    if isinstance(player, _Seated):
        return next(filter(None, (view_played_by(each) for each, _ in player._players)), None)
    return player.mechanism if isinstance(player, _Observer) else None


def models_in(policy: object) -> list[Any]:
    """Trained models, which copies of an environment share. Once used, torch cannot copy them."""
    if isinstance(policy, ByHousehold):
        return [model for each in policy.policies for model in models_in(each)]
    return [policy] if isinstance(policy, Predictor) and hasattr(policy, "action_space") else []


def _model_as_policy(mechanism: AnyMechanism, model: Any, env: Any) -> StatePolicy:
    around = surroundings_for(model, env)
    trained_on = getattr(around.base, "mechanism", None)
    if isinstance(trained_on, Mechanism):
        if not isinstance(mechanism.unwrapped, type(trained_on.unwrapped)):
            raise InputError(
                f"the model was trained on a {type(trained_on.unwrapped).__name__}, and this "
                f"market is a {type(mechanism.unwrapped).__name__}."
            )
        mechanism = behind(mechanism, layers_of(trained_on))
    elif hasattr(model, "view_of"):
        mechanism = model.view_of(mechanism)
    if around.before and trained_on is not None:
        takes: Any = (trained_on.observation_layout.size,)
    else:
        takes = None if around.before else _shape_of(model, "observation_space")
    gives = getattr(model, "action_space", None)
    if around.after:
        gives = trained_on.action_space() if isinstance(trained_on, Mechanism) else None
    if isinstance(gives, Discrete | MultiDiscrete) and gives != mechanism.action_space():
        raise InputError(
            f"the model chooses from {gives}, but these settings take {mechanism.action_space()}. "
            "Use the settings it was trained with, and its wrappers."
        )
    for what, own, here in (
        ("takes observations", takes, (mechanism.observation_layout.size,)),
        ("gives actions", getattr(gives, "shape", None), mechanism.action_space().shape),
    ):
        if own not in (None, here):
            raise InputError(
                f"the model {what} of shape {own}, but these settings give {here}. Use the "
                "settings it was trained with, and its wrappers."
            )
    return _Observer(mechanism, [*around.before, prediction_of(model), *around.after])


def _shape_of(holder: Any, space: str) -> Any:
    return getattr(getattr(holder, space, None), "shape", None)


def fill_seats(policy: StatePolicy, state: Any, seats: Bools, actions: Floats) -> None:
    """Write the policy's moves for `seats` into `actions`."""
    if seats.any():
        # Through float32, like a learner's: no baseline has a finer action space.
        actions[seats] = policy.act(state, seats, actions).astype(np.float32)


def one_at_a_time(policy: Callable[[Floats], ArrayLike]) -> Callable[[Floats], ArrayLike]:
    """Turn a function of one observation into a policy, which takes a batch of them."""
    return partial(_each, policy)


def _each(policy: Callable[[Floats], ArrayLike], observations: Floats) -> Any:
    return [policy(observation) for observation in observations]
