"""What can play a household: a function of observations, or a baseline that reads the state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from dsm_envs.core.actions import agent_name, checked_actions
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.errors import InputError, shortened


class StatePolicy(ABC):
    """A policy that reads the mechanism's state, as baselines do for full precision."""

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


@runtime_checkable
class Predictor(Protocol):
    """A Stable-Baselines3 model, or anything with its `predict`."""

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

    def __init__(self, mechanism: AnyMechanism, policy: Callable[[Floats], ArrayLike]) -> None:
        self._mechanism = mechanism
        self._policy = policy

    def act_in(self, view: AnyMechanism, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        if view is self._mechanism:
            return self._choose(state, seats)
        return super().act_in(view, state, seats, rival_actions)

    def _choose(self, state: Any, seats: Bools) -> Floats:
        copies, households = np.nonzero(seats)
        observations = self._mechanism.observe_seats(state, copies, households)
        actions = self._policy(observations)
        shape = (len(observations), self._mechanism.action_size)
        if getattr(actions, "shape", None) == shape[1:]:
            raise InputError(
                f"the policy of {agent_name(households[0])} returned one action for a batch of "
                f"{shape[0]} observations. Return shape {shape}, or wrap the policy in "
                "dsm_envs.one_at_a_time."
            )
        return checked_actions(
            actions, shape, lambda row: f"the policy of {agent_name(households[row])}"
        )

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        return self._mechanism.lower(state, seats, self._choose(state, seats))


class _Seated(StatePolicy):
    """Asks each of several policies once, for all the households that play it."""

    def __init__(self, mechanism: AnyMechanism, policies: Sequence["Policy | None"]) -> None:
        if len(policies) != mechanism.n_households:
            raise InputError(
                f"there are policies for {len(policies)} households, and the market has "
                f"{mechanism.n_households}. Give one for each, or set n_households."
            )
        self._rules = mechanism.unwrapped
        self._players = [
            (as_state_policy(mechanism, policy), np.array([p is policy for p in policies]))
            for policy in {id(policy): policy for policy in policies}.values()
        ]

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        return self.act_in(self._rules, state, seats, rival_actions)

    def act_in(self, view: AnyMechanism, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        actions = np.zeros((*seats.shape, view.action_size))
        for player, households in self._players:
            if (own := seats & households).any():
                actions[own] = player.act_in(view, state, own, rival_actions)
        return actions[seats]


def as_state_policy(mechanism: AnyMechanism, policy: Policy | None) -> StatePolicy:
    """Any policy behind the one interface. None stands for the status quo.

    A model with a `view_of` method plays through the wrappers that this gives, its own.
    """
    if policy is None:
        return StatusQuo(mechanism)
    if isinstance(policy, StatePolicy):
        return policy
    if isinstance(policy, ByHousehold):
        return _Seated(mechanism, policy.policies)
    if isinstance(policy, Predictor):
        if hasattr(policy, "view_of"):
            mechanism = policy.view_of(mechanism)
        shape = getattr(getattr(policy, "observation_space", None), "shape", None)
        if shape not in (None, (mechanism.observation_layout.size,)):
            raise InputError(
                f"the model takes observations of shape {shape}, but these settings give "
                f"({mechanism.observation_layout.size},). Use the settings it was trained with."
            )
        return _Observer(mechanism, partial(_predict, policy))
    if callable(policy):
        return _Observer(mechanism, policy)
    raise InputError(
        f"{shortened(policy)} is not a policy. Pass a function from observations to actions, a "
        "Stable-Baselines3 model, or a baseline from dsm_baselines.make_policy."
    )


def fill_seats(policy: StatePolicy, state: Any, seats: Bools, actions: Floats) -> None:
    """Write the policy's moves for `seats` into `actions`."""
    if seats.any():
        # Through float32, like a learner's: no baseline has a finer action space.
        actions[seats] = policy.act(state, seats, actions).astype(np.float32)


def fill_view_seats(
    mechanism: AnyMechanism, policy: Policy | None, state: Any, seats: Bools, actions: Floats
) -> None:
    """As `fill_seats`, but in the action space of `mechanism`, which may be wrapped."""
    player = as_state_policy(mechanism, policy)
    if seats.any():
        actions[seats] = player.act_in(mechanism, state, seats, actions).astype(np.float32)


def one_at_a_time(policy: Callable[[Floats], ArrayLike]) -> Callable[[Floats], ArrayLike]:
    """Turn a function of one observation into a policy, which takes a batch of them."""
    return partial(_each, policy)


def _each(policy: Callable[[Floats], ArrayLike], observations: Floats) -> Any:
    return [policy(observation) for observation in observations]


def _predict(model: Predictor, observations: Floats) -> ArrayLike:
    return model.predict(observations, deterministic=True)[0]
