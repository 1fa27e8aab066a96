"""What every view has, whichever library it serves."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding

from dsm_envs.core.actions import in_action_space
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy, StatePolicy, as_state_policy, models_in
from dsm_envs.core.registry import as_mechanism
from dsm_envs.support.seeds import Stream, generator
from dsm_envs.views.dates import played_dates
from dsm_envs.views.info import InfoFormat
from dsm_envs.views.loops.row_play import RowPlay
from dsm_envs.views.rendering import RENDER_METADATA, checked_render_mode, hide, show
from dsm_envs.views.rivals import Rivals, rival_policy


class View(ABC):
    np_random: Any
    _np_random_seed: int | None
    metadata: dict[str, Any]
    render_mode: str | None

    def _open(
        self, mechanism: str | AnyMechanism, settings: Mapping[str, Any], render_mode: str | None
    ) -> None:
        self.mechanism = as_mechanism(mechanism, settings)
        self.observation_layout = self.mechanism.observation_layout
        self.render_mode = checked_render_mode(render_mode)
        # Its own, since Gymnasium's vector environments write into that of their first copy.
        self.metadata = dict(RENDER_METADATA)
        self._info = InfoFormat(self.mechanism)
        self._rivals_rng = np.random.default_rng()
        self._draw_from_entropy()

    @abstractmethod
    def _market(self) -> Any:
        """The running state."""

    @abstractmethod
    def _policies(self) -> list[object]:
        """All that it holds."""

    def _copy_playing(self, redrawn: Any, stand_ins: dict[int, Any], rivals_seed: int) -> Self:
        # Whatever refers to the state must refer to the new one, or a memory would move twice.
        twin = copy.deepcopy(self, stand_ins | {id(self._market()): redrawn})
        twin._seed_rivals(rivals_seed)
        return twin

    def without_foresight(self, seed: int | None = None) -> Self:
        """A copy to plan on, in which all that nobody knows yet is drawn anew.

        The households keep their secrets, so the copy still holds the rivals' private values.
        """
        rng = np.random.default_rng() if seed is None else generator(seed, Stream.PLANS)
        rivals_seed = int(rng.integers(2**32))
        redrawn = self.mechanism.redraw_future(rng, self._market())
        shared = [self.mechanism, *(m for policy in self._policies() for m in models_in(policy))]
        twin = self._copy_playing(redrawn, {id(each): each for each in shared}, rivals_seed)
        twin.np_random = rng
        if twin.render_mode == "human":
            twin.render_mode = None  # plans are not shown
        return twin

    def episode(self) -> Any:
        """The mechanism's own state, with every secret. It is for tools, not for policies."""
        return self._market()

    def _dates(self, copies: int = 1) -> list[Any]:
        try:
            return played_dates(self.mechanism, self._market())
        except ResetNeeded:
            return [None] * copies

    def _draw_from_entropy(self) -> None:
        self.np_random, self._np_random_seed = seeding.np_random()
        self._unseeded = self.np_random

    def _seed_rivals(self, seed: int | None) -> None:
        if seed is not None:
            drawn = generator(seed, Stream.RANDOM_POLICY, part=1)
            self._rivals_rng.bit_generator.state = drawn.bit_generator.state

    def _show(self) -> None:
        if self.render_mode == "human":
            show(self.mechanism, self._market())

    def _hide(self) -> None:
        if self.render_mode == "human":
            hide()

    def __setstate__(self, held: dict[str, Any]) -> None:
        vars(self).update(held)
        if "_unseeded" in held and self.np_random is self._unseeded:
            # Libraries make their copies by pickling, and each must play days of its own.
            self._draw_from_entropy()
            self._seed_rivals(int(self.np_random.integers(2**32)))


class RowView(View):
    """A view whose learners are rows of a `RowPlay`."""

    _play: RowPlay
    rivals: Rivals
    learner: int

    def rival_policy(self) -> StatePolicy | None:
        """The `rivals` that it was given, as a policy of its own. None for the game's."""
        if self.rivals is None:
            return None
        policy = rival_policy(self.mechanism, self.rivals, np.random.default_rng(0))
        return as_state_policy(self.mechanism, policy)

    def _market(self) -> Any:
        return self._play.state

    def _policies(self) -> list[object]:
        return [self.rivals, *self._play.remembered]

    def _copy_playing(self, redrawn: Any, stand_ins: dict[int, Any], rivals_seed: int) -> Self:
        twin = super()._copy_playing(
            redrawn, stand_ins | self._play.stand_ins(redrawn), rivals_seed
        )
        twin._play.ask_rivals_again()
        return twin

    def _actions_of(self, policy: Policy | None) -> Any:
        actions = self._play.actions_of(policy).astype(np.float32)
        return in_action_space(self.mechanism, actions)
