"""The Stable-Baselines3 view: one row for each household that learns, in every copy."""

import datetime
import logging
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from stable_baselines3.common.vec_env import VecEnv

from dsm_baselines.core.protocol import Arrangement
from dsm_envs.core.actions import agent_name, read_actions
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy
from dsm_envs.support.errors import InputError, unknown_name
from dsm_envs.views.dates import chosen_dates
from dsm_envs.views.info import split
from dsm_envs.views.loops.row_play import RowPlay, RowStep
from dsm_envs.views.loops.self_play import SelfPlay
from dsm_envs.views.loops.solo import SoloPlay
from dsm_envs.views.rendering import RENDER_METADATA, checked_render_mode, render
from dsm_envs.views.rivals import Rivals, rival_policy
from dsm_envs.views.shared import RowView

__all__ = ["HouseholdVecEnv"]

_MIXED_RETURNS = (
    "HouseholdVecEnv: households move in turn here, so a row's next step is another household's, "
    "and a gamma above 0 adds up different households' rewards. Train with gamma=0, or pass "
    "arrangement='solo'."
)


class HouseholdVecEnv(RowView, VecEnv):
    """The batched core as a `VecEnv`, for training one shared policy.

    In `self_play`, row `copy * n_households + household` is that household. In a turn-based
    game only one household moves at a time, so each copy is one row, which belongs to the mover
    and gets the mover's reward. The row's next step is another household's, so train it with
    `gamma=0`. In `solo`, each copy is one row: the first household, among `rivals`.

    `households` as whole numbers names the learners where they are not the first or all, and then
    `rivals` play the rest. As anything else it is the setting: your own households.

    With several `tries`, all rows come that many times over and play the same move, and the
    episodes go on from the first try.
    """

    def __init__(
        self,
        mechanism: str | AnyMechanism,
        copies: int = 1,
        *,
        arrangement: Arrangement = "self_play",
        rivals: Rivals = None,
        households: Any = None,
        tries: int = 1,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        if households is not None and not _are_seats(households):
            settings["households"], households = households, None
        self._open(mechanism, settings, render_mode)
        for name, count in (("copies", copies), ("tries", tries)):
            if not isinstance(count, int | np.integer) or count < 1:
                raise InputError(f"{name}: must be a whole number of 1 or more, not {count!r}.")
        has_rivals = arrangement == "solo" or households is not None or rivals is not None
        policy = rival_policy(self.mechanism, rivals, self._rivals_rng) if has_rivals else None
        self._play = _row_play(self.mechanism, arrangement, policy, households, tries)
        self.copies, self.rivals, self.arrangement = copies, rivals, arrangement
        self.learner = int(self._play.members.argmax())
        self._actions: Any = None
        rows = tries * copies * self._play.rows_per_copy
        super().__init__(rows, self.observation_layout.space(), self.mechanism.action_space())
        self.metadata = dict(RENDER_METADATA)
        # Our trainer knows its gamma, and checks that.
        is_trainers = type(self).__module__.startswith("dsm_agents.training.")
        if self.mechanism.in_turn and self._play.members.sum() > 1 and not is_trainers:
            logging.getLogger("dsm_envs").warning(_MIXED_RETURNS)

    def reset(self) -> np.ndarray:
        if self._seeds[0] is not None:
            self.np_random = np.random.default_rng(self._seeds[0])
        self._seed_rivals(self._seeds[0])
        options = self._options[:: self._play.rows_per_copy][: self.copies]
        wanted = [each.get("date") for each in options]
        dates = chosen_dates(self.mechanism, {"date": wanted} if any(wanted) else None, self.copies)
        self._reset_seeds()
        self._reset_options()
        self._play.reset(self.np_random, self.copies, dates)
        self._show()
        return self._play.observe()

    def step_async(self, actions: np.ndarray) -> None:
        def owner(row: int) -> str:
            copy, household = self._play.seat(row)
            return f"{agent_name(household)} in copy {copy}"

        self._actions = read_actions(self.mechanism, actions, (self.num_envs,), owner)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        if self._actions is None:
            raise ResetNeeded("there are no actions to play. Call step_async() first.")
        step = self._play.step(self._actions)
        ended = step.terminated | step.truncated
        infos = self._infos(step)
        first_tries = ended[: self.num_envs // self._play.tries]
        self._play.restart(self.np_random, first_tries[:: self._play.rows_per_copy])
        self._show()
        return self._play.observe(), step.rewards.astype(np.float32), ended, infos

    def actions_of(self, policy: Policy | None = None) -> Any:
        """The actions that a policy or a baseline would send now. None is the status quo."""
        return self._actions_of(policy)

    @property
    def date(self) -> tuple[datetime.date | None, ...]:
        """The day being played in each copy. Choose one with `set_options({"date": ...})`."""
        return tuple(self._dates(self.copies))

    def _infos(self, step: RowStep) -> list[dict[str, Any]]:
        ended = np.flatnonzero(step.terminated | step.truncated)
        columns = self._info.after_step(step.info)
        columns = columns | {"TimeLimit.truncated": step.truncated & ~step.terminated}
        if len(ended) == self.num_envs:
            return split(columns | {"terminal_observation": self._play.observe()})
        infos = split(columns)
        if len(ended):
            for row, last in zip(ended.tolist(), self._play.observe_rows(ended), strict=True):
                infos[row]["terminal_observation"] = last
        return infos

    def render(self, mode: str | None = None) -> Any:
        """The first copy."""
        return render(
            self.mechanism, self._play.state, checked_render_mode(mode or self.render_mode)
        )

    def close(self) -> None:
        self._hide()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        """All rows share one environment, so the method is called once."""
        result = getattr(self, method_name)(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _are_seats(households: Any) -> bool:
    is_list = isinstance(households, Collection) and not isinstance(households, str | Mapping)
    return is_list and all(isinstance(entry, int | np.integer) for entry in households)


def _row_play(
    mechanism: AnyMechanism,
    arrangement: Arrangement,
    rivals: Policy | None,
    households: Sequence[int] | None,
    tries: int,
) -> RowPlay:
    if arrangement not in ("solo", "self_play"):
        raise InputError(unknown_name("arrangement", arrangement, ["solo", "self_play"]))
    everyone, solo = range(mechanism.n_households), arrangement == "solo"
    if households is None and not solo and rivals is not None:
        raise InputError("rivals: self-play has none. Pass arrangement='solo' as well.")
    learners = list(everyone[: 1 if solo else None] if households is None else households)
    if not learners or set(learners) - set(everyone) or (solo and len(learners) > 1):
        raise InputError(
            f"households: name {'one' if solo else 'some'} of 0 to {everyone[-1]}, not {learners}."
        )
    if solo and tries == 1:
        return SoloPlay(mechanism, rivals, learners[0])
    return SelfPlay(mechanism, learners, rivals, tries)
