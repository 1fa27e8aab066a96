"""One learner among fixed rivals, in many copies at once."""

import numpy as np

from dsm_envs.core.actions import play_round
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy, as_state_policy
from dsm_envs.support.arrays import Batch, Bools, Floats, Ints
from dsm_envs.support.errors import InputError
from dsm_envs.views.info import Info, select, step_info
from dsm_envs.views.loops.row_play import RowPlay, RowStep


class SoloPlay(RowPlay):
    """Keeps every copy waiting at the learner's move.

    A step plays that move and then the rivals' turns up to the learner's next one. The
    learner's reward is all that it was paid since its last step, whoever was moving.
    """

    def __init__(self, mechanism: AnyMechanism, rivals: Policy | None, learner: int) -> None:
        if isinstance(learner, bool) or learner not in range(mechanism.n_households):
            raise InputError(
                f"learner: there is no household {learner!r}. "
                f"Choose from 0 to {mechanism.n_households - 1}."
            )
        super().__init__(mechanism)
        self.learner = int(learner)
        self._unpaid: dict[str, Floats] = {}
        self._rivals, self._among_status_quo = as_state_policy(mechanism, rivals), rivals is None

    @property
    def members(self) -> Bools:
        return np.arange(self.mechanism.n_households) == self.learner

    @property
    def seats(self) -> tuple[Ints, Ints]:
        copies = np.arange(len(self.state))
        return copies, np.full_like(copies, self.learner)

    def observe(self) -> Floats:
        return self.mechanism.observe_seats(self.state, *self.seats)

    def step(self, actions: Floats) -> RowStep:
        """Play the learner's `[copies, action size]`. Copies that have ended stay as they are."""
        copies, running = len(self.state), self._running()
        info = self._play(running, actions[running]) if len(running) else {}
        self._play_rivals_turns()
        for name, values in info.items():
            info[name] = np.zeros((copies, *values.shape[1:]), dtype=values.dtype)
            info[name][running] = values
        parts = info["reward_parts"] = self._unpaid
        self._unpaid = {name: np.zeros(copies) for name in parts}
        rewards = sum(parts.values(), np.zeros(copies))
        return RowStep(rewards, self._terminated.copy(), self._truncated.copy(), info)

    def _begin(self, fresh: Bools) -> None:
        if fresh.all():
            self._terminated, self._truncated = ~fresh, ~fresh
            self._unpaid = {}
        self._terminated[fresh] = self._truncated[fresh] = False
        for money in self._unpaid.values():
            money[fresh] = 0.0
        self._play_rivals_turns()

    def _play_rivals_turns(self) -> None:
        while True:
            at_learner = self.mechanism.movers(self.state)[:, self.learner]
            waiting = np.flatnonzero(~(at_learner | self._terminated | self._truncated))
            if not len(waiting):
                return
            self._play(waiting, None)

    def _rivals_moves(self, state: Batch, copies: Ints) -> Floats:
        rules = self.mechanism.unwrapped
        if self._among_status_quo and not rules.in_turn and rules.n_households > 1:
            # It comes for all seats at once, and picking the rivals' out would copy it twice more.
            return rules.status_quo(state).astype(np.float32).astype(np.float64)
        return super()._rivals_moves(state, copies)

    def _play(self, copies: Ints, learner_actions: Floats | None) -> Info:
        """One step of the mechanism in these copies. Returns the learner's details."""
        everywhere = len(copies) == len(self.state)
        state = self.state if everywhere else self.state.take(copies)
        rules = self.mechanism.unwrapped
        actions = self._rivals_moves(state, copies)
        is_clipped = np.zeros(len(copies), dtype=bool)
        if learner_actions is not None:
            if self.mechanism.translates:
                is_clipped |= (np.abs(learner_actions) > 1).any(axis=-1)
                seats = np.tile(self.members, (len(copies), 1))
                learner_actions = self.mechanism.lower(state, seats, learner_actions).astype(
                    np.float32
                )
            actions[:, self.learner] = learner_actions
        transition = self.mechanism.shaped(state, play_round(rules, state, actions))

        self._state = transition.state if everywhere else self.state.put(copies, transition.state)
        self._terminated[copies] = transition.terminated
        self._truncated[copies] = transition.truncated
        info = select(step_info(transition), (slice(None), self.learner))
        info["shielded"] |= is_clipped
        for name, money in info.pop("reward_parts").items():
            self._unpaid.setdefault(name, np.zeros(len(self.state)))[copies] += money
        return info
