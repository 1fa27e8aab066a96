"""The protocol that a market mechanism implements once, for every view."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import NDArray

from dsm_envs.core.choices import Choices
from dsm_envs.core.games import Game
from dsm_envs.core.layout import Layout
from dsm_envs.core.settings import Settings, Split
from dsm_envs.support.arrays import Batch, Bools, Floats, Ints
from dsm_envs.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SettingsT = TypeVar("SettingsT", bound=Settings)
StateT = TypeVar("StateT", bound=Batch)


@dataclass(frozen=True)
class Transition(Generic[StateT]):
    """What one step did to every copy."""

    state: StateT
    reward_parts: Mapping[str, Floats]
    """Money by name, each `[copies, households]`. The reward is their sum."""
    terminated: Bools
    """`[copies]`: the rules ended the episode."""
    truncated: Bools
    """`[copies]`: a round limit ended it."""
    shielded: Bools
    """`[copies, households]`: an action was changed to keep a hard limit."""
    details: Mapping[str, NDArray[Any]]
    """More for `info`, each `[copies, households, ...]`. Only what the household may know."""

    @property
    def rewards(self) -> Floats:
        return np.sum(list(self.reward_parts.values()), axis=0)

    @property
    def ended(self) -> Bools:
        return self.terminated | self.truncated


class Mechanism(ABC, Generic[SettingsT, StateT]):
    """A market's rules, over arrays shaped `[copies, households, ...]`.

    The object holds settings and data, never an episode. `draw` makes every random choice
    of an episode, ties and noise included, and `step` is a pure function. So all policies
    meet the same days whatever they do, and a deviation can be replayed from any state.
    """

    settings_type: ClassVar[type[Settings]]

    observation_layout: Layout
    state_layout: Layout
    action_size: int

    in_turn: bool = False
    """Exactly one household moves in each step."""
    translates: bool = False
    """A wrapper has changed what actions mean."""
    calendar_episodes: int | None = None
    """How many episodes a dated series holds in this split. None where days are drawn anew."""
    notes: tuple[str, ...] = ()
    """What a user should know about the data in play."""
    playable_dates: Ints | None = None
    """The days, counted from 1970 and in order, that `draw_on` takes. None without a series."""
    action_levels: Sequence[Floats] | None = None
    """Where the choice is discrete by nature: for each entry of an action, its ascending values."""
    choices: Choices | None = None
    """Set by the wrapper `discrete`: the views then take these in place of a box."""
    game: Game | None = None
    """The game that it was made as. None under a mechanism's bare name or its first id."""

    def __init__(self, settings: SettingsT) -> None:
        self.settings = settings
        self.n_households = settings.n_households

    @abstractmethod
    def draw(self, rng: np.random.Generator, copies: int) -> StateT:
        """The opening states of new episodes."""

    def draw_calendar(self, rng: np.random.Generator) -> StateT:
        """Each of the `calendar_episodes` once, in order of date."""
        raise NotImplementedError(f"{type(self).__name__} plays no dated series")

    def draw_on(self, rng: np.random.Generator, dates: Ints) -> StateT:
        """As `draw`, but each copy begins on its date, one of `playable_dates`."""
        raise NotImplementedError(f"{type(self).__name__} plays no dated series")

    def dates_of(self, state: StateT) -> Ints | None:
        """`[copies]`: the day being played, counted from 1970. None without a dated series."""
        return None

    def redraw_future(self, rng: np.random.Generator, state: StateT) -> StateT:
        """`state`, with all that no household knows yet drawn anew. No observation changes."""
        raise InputError(
            f"{type(self).__name__} does not say what is still unknown. Give it a method "
            "redraw_future, or use copy.deepcopy, which keeps the future."
        )

    @abstractmethod
    def observe(self, state: StateT) -> Floats:
        """`[copies, households, observation_layout.size]`: what each household may know."""

    def observe_seats(self, state: StateT, copies: Ints, households: Ints) -> Floats:
        """The rows of `observe` at these pairs of indices. Override it where that saves work."""
        rows = self.observe(state).reshape(len(state) * self.n_households, -1)
        wanted = copies * self.n_households + households
        # Self-play asks for all of them, which need no second copy.
        return rows if np.array_equal(wanted, np.arange(len(rows))) else rows[wanted]

    @abstractmethod
    def global_view(self, state: StateT) -> Floats:
        """`[copies, state_layout.size]`, for centralised critics."""

    def movers(self, state: StateT) -> Bools:
        """`[copies, households]`: whose action counts in the next step.

        A running episode has at least one mover. The others wait for their turn or have
        dropped out of the round. They stay in the episode and can still be paid.
        """
        return np.ones((len(state), self.n_households), dtype=bool)

    @abstractmethod
    def step(self, state: StateT, actions: Floats) -> Transition[StateT]:
        """Play one round or turn of running episodes, leaving `state` as it was.

        `actions` is `[copies, households, action_size]`, within [-1, 1], and 0 for non-movers.
        """

    def step_tries(self, state: StateT, actions: Floats, tries: int) -> Transition[StateT]:
        """`step`, where `state` holds the same copies `tries` times over, as in training.

        Override it to work out only once what the tries share, such as the rivals' bids.
        """
        return self.step(state, actions)

    def weigh_moves(
        self, state: StateT, actions: Floats, household: int, moves: Floats
    ) -> Transition[StateT]:
        """What one household gets by each of its `moves`, `[copies, tries, action_size]`.

        Only for a mechanism that `weighs_moves`. The result has the tries in place of the
        households, and `state` as it was.
        """
        raise NotImplementedError(f"{type(self).__name__} has no shortcut for one household")

    @property
    def weighs_moves(self) -> bool:
        """It has `weigh_moves`, and its one step ends the episode and changes no observation."""
        return False

    @abstractmethod
    def status_quo(self, state: StateT) -> Floats:
        """The actions of households that have no strategy, shaped as `step` takes them."""

    @abstractmethod
    def system_figures(self, state: StateT) -> dict[str, Floats]:
        """The whole market's results of ended episodes, each `[copies]`. NaN where undefined."""

    @abstractmethod
    def describe(self, state: StateT) -> str:
        """The first copy's market, as text."""

    @abstractmethod
    def plot(self, state: StateT, figure: "Figure") -> None:
        """Draw the first copy's market on an empty figure."""

    @property
    def unwrapped(self) -> "Mechanism[SettingsT, StateT]":
        """The rules themselves, under any wrappers."""
        return self

    def lower(self, state: StateT, seats: Bools, actions: Floats) -> Floats:
        """The actions of the households in `seats`, as the unwrapped rules take them."""
        return actions

    def shaped(self, state: StateT, transition: Transition[StateT]) -> Transition[StateT]:
        """A transition of the unwrapped rules, with the rewards that learners are shown."""
        return transition

    def action_space(self) -> Space[Any]:
        """A new space of one household's actions: a box, or else `choices`."""
        if self.choices:
            return self.choices.space()
        return Box(-1.0, 1.0, (self.action_size,), dtype=np.float32)

    def on_split(self, split: Split) -> Self:
        """The same game on the days of another split."""
        if split == self.settings.split:
            return self
        other = type(self)(self.settings.model_copy(update={"split": split}))
        other.game = self.game
        return other


AnyMechanism = Mechanism[Any, Any]
