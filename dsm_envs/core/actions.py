"""The one way from users' actions into a mechanism."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, SupportsIndex

import numpy as np

from dsm_envs.core.mechanism import AnyMechanism, Transition
from dsm_envs.support.arrays import Batch, Floats
from dsm_envs.support.errors import InputError, shortened


def agent_name(household: SupportsIndex) -> str:
    return f"household_{household}"


def checked_actions(
    actions: object, shape: tuple[int, ...], owner: str | Callable[[int], str]
) -> Floats:
    """`actions` as finite floats of this shape. `owner` names the sender, or that of a row."""
    sender = owner if isinstance(owner, str) else owner(0)
    try:
        given = np.asarray(actions)
    except (TypeError, ValueError, RuntimeError):
        given = None
    if given is None or given.dtype.kind not in "biuf":
        raise InputError(
            f"{sender}: the action {shortened(actions)} is not an array of numbers. "
            f"Send one of shape {shape}, with values in [-1, 1]."
        )
    if given.shape != shape:
        raise InputError(f"{sender}: the action has shape {given.shape}. Send shape {shape}.")
    if not np.isfinite(given).all():
        place = tuple(np.argwhere(~np.isfinite(given))[0])
        sender = owner if isinstance(owner, str) else owner(int(place[0]))
        raise InputError(
            f"{sender}: entry {place[-1]} of the action is {given[place]}. Send finite values in "
            "[-1, 1]; a learner that sends NaN has usually diverged."
        )
    return given.astype(np.float64)


def read_actions(
    mechanism: AnyMechanism,
    actions: object,
    rows: tuple[int, ...],
    owner: str | Callable[[int], str],
) -> Floats:
    """From the mechanism's action space, in a batch of shape `rows`, to what `step` takes."""
    choices = mechanism.choices
    if choices is None:
        return checked_actions(actions, (*rows, mechanism.action_size), owner)
    shape, sender = (*rows, *choices.shape), owner if isinstance(owner, str) else owner(0)
    try:
        given = np.asarray(actions)
        given = given.reshape(shape) if given.shape == (*shape, 1) else given
        given = given.astype(int) if given.dtype.kind == "b" else given
        is_right = given.dtype.kind in "biuf" and given.shape == shape
    except (TypeError, ValueError, RuntimeError):
        is_right = False
    if not (
        is_right and ((given >= 0) & (given < choices.limits) & (given == given.round())).all()
    ):
        raise InputError(
            f"{sender}: the action {shortened(actions)} is not in {choices.space()}. Send whole "
            f"numbers from 0, in shape {shape}."
        )
    return choices.actions(given.astype(np.intp))


def in_action_space(mechanism: AnyMechanism, actions: Floats) -> Any:
    """The way back, for `[..., action_size]`."""
    return mechanism.choices.nearest(actions) if mechanism.choices else actions


def play_round(
    mechanism: AnyMechanism, state: Batch, actions: Floats, tries: int = 1
) -> Transition[Any]:
    """Step `mechanism`, with non-movers' actions dropped and the rest clipped to [-1, 1]."""
    movers = mechanism.movers(state)
    if movers.all():
        counted = np.clip(actions, -1.0, 1.0, dtype=np.float64)
        changed = counted != actions
        # Over the whole array, `any` is many times as fast as row by row.
        beyond = changed.any(axis=-1) if changed.any() else ~movers
    else:
        # In a turn-based game most of the array need not be read.
        counted, beyond, sent = np.zeros(actions.shape), np.zeros_like(movers), actions[movers]
        counted[movers], beyond[movers] = np.clip(sent, -1.0, 1.0), (np.abs(sent) > 1).any(axis=-1)
    transition = (
        mechanism.step_tries(state, counted, tries) if tries > 1 else mechanism.step(state, counted)
    )
    return replace(transition, shielded=transition.shielded | beyond)


def no_actions(mechanism: AnyMechanism, copies: int) -> Floats:
    """Zeros, shaped as `step` takes them."""
    return np.zeros((copies, mechanism.n_households, mechanism.action_size))
