"""What a mechanism supplies so that policies can be measured on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from dsm_baselines.core.deviations import Deviations, FromRegret
from dsm_baselines.core.reproduction import PaperOptions, Progress, Reproduction
from dsm_envs.core.mechanism import AnyMechanism, Transition
from dsm_envs.core.policy import StatePolicy, StatusQuo
from dsm_envs.core.settings import Model
from dsm_envs.support.arrays import Batch, Bools, Floats
from dsm_envs.support.errors import InputError
from dsm_envs.support.plotting import MONEY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dsm_envs.core.milp import SolverOptions

MechanismT = TypeVar("MechanismT", bound=AnyMechanism)

Arrangement = Literal["solo", "self_play"]
"""Who plays the policy: the first household among fixed rivals, or every household."""


@dataclass(frozen=True)
class Baseline:
    """One row of a comparison. It has a `policy`, or else a `quantity` found outside `step`."""

    description: str
    policy: StatePolicy | None = None
    quantity: Callable[[Any], Floats] | None = None
    """From opening states to the scored quantity of each."""
    is_bound: bool = False
    """No policy can beat it on the scored quantity. A bound is informed too."""
    is_informed: bool = False
    """It sees more than a household can."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_informed", self.is_informed or self.is_bound)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Whole episodes, one in each row."""

    final_state: Batch
    payoffs: Floats
    """`[episodes, households]`"""
    regrets: Floats
    """`[episodes, households]`"""
    figures: Mapping[str, Floats]
    learner: int = 0
    """The household of a solo learner."""


@dataclass(frozen=True)
class Yardstick:
    """What is scored, and which baselines stand at 0 and at 1."""

    quantity: str
    measure: Callable[[Outcome], Floats]
    lower_is_better: bool
    status_quo: str
    reference: str
    rivals: str | None = None
    """The baseline that the others play in a solo arrangement. None for the status quo."""
    unit: str = MONEY
    """Of the quantity, per episode."""


class Rule(StatePolicy):
    """A policy made of a function of the state and the seats to fill."""

    def __init__(self, actions: Callable[[Any, Bools], Floats]) -> None:
        self._actions = actions

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        return self._actions(state, seats)


class Baselines(ABC, Generic[MechanismT]):
    """A mechanism's baselines, regret, instances and paper."""

    instance_type: ClassVar[type[Model]]
    """The format of `dsm solve --instance`."""

    papers: ClassVar[Mapping[str, Callable[[Any, Progress], Reproduction]]] = {}
    """By the names in the registry line: from a `paper_options_type` to our figures."""

    paper_options_type: ClassVar[type[PaperOptions]] = PaperOptions

    tuning_household_days: int = 1024
    """How many `constant` tries each of its 2,000 or so candidates on."""

    regret_kind: str
    """What the regret knows and how exact it is, in words for the output."""

    learner: int = 0
    """The household of a solo learner."""

    given_rivals: StatePolicy | None = None
    """Those that a solo learner meets, where they are not the game's own. See `solo_rivals`."""

    def __init__(self, mechanism: MechanismT) -> None:
        self.mechanism = mechanism

    @abstractmethod
    def baselines(self, arrangement: Arrangement) -> dict[str, Baseline]:
        """The baselines that these settings offer, by name."""

    @abstractmethod
    def yardstick(self, arrangement: Arrangement) -> Yardstick:
        """What is scored under these settings."""

    @abstractmethod
    def regret(self, state: Any, actions: Floats, transition: Transition[Any]) -> Floats:
        """`[copies, households]`: the gain from the best deviation in this step.

        An episode's regret is the sum over its steps. A game that is judged by where it
        ends returns 0 until `transition.ended`.
        """

    def deviations(self) -> Deviations | FromRegret | None:
        """How exploitability is found. With None, only a trained deviator can show any."""
        return None

    def instance_of(self, state: Any) -> dict[str, Any]:
        """The first copy's opening state, as the content of an instance file."""
        raise InputError(
            f"{type(self).__name__} cannot write an episode as an instance. Give it a method "
            "instance_of."
        )

    def findings(
        self, outcomes: Mapping[str, Sequence[Outcome]], arrangement: Arrangement
    ) -> list[str]:
        """Sentences for the output of an evaluation, from each policy's batches of episodes."""
        return []

    @abstractmethod
    def plot_comparison(self, figure: "Figure", final_states: Mapping[str, Any]) -> None:
        """Draw what the first of the named policies did beside the others, on the same days."""

    @staticmethod
    @abstractmethod
    def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
        """An instance of the default size, as its file would hold it."""

    @staticmethod
    @abstractmethod
    def solve(instance: Any, options: "SolverOptions") -> dict[str, Any]:
        """The exact baselines on an `instance_type`, as plain data."""

    @classmethod
    def reproduce(cls, paper: str, options: Any, progress: Progress) -> Reproduction:
        """Our figures for one of the papers in the mechanism's registry line."""
        return cls.papers[paper](options, progress)

    def training_mechanism(self) -> MechanismT:
        """The same settings on the training days: all that a baseline may be fitted on."""
        return self.mechanism.on_split("train")

    @property
    def tuning_days(self) -> str:
        """In words. Version 0 holds no days out of training, and keeps to those."""
        return "validation days" if self.mechanism.settings.hold_out_validation else "training days"

    def tuning_mechanism(self) -> MechanismT:
        """The same settings on the `tuning_days`, on which a baseline's constants are chosen."""
        holds_out = self.mechanism.settings.hold_out_validation
        return self.mechanism.on_split("validation" if holds_out else "train")

    def game_yardstick(self, arrangement: Arrangement) -> Yardstick:
        """`yardstick`, with the game's own rivals and reference where these settings offer them."""
        usual, game = self.yardstick(arrangement), self.mechanism.game
        if game is None or arrangement != "solo":
            return usual
        offered = self.baselines(arrangement)
        return replace(
            usual,
            rivals=game.rivals if game.rivals is None or game.rivals in offered else usual.rivals,
            reference=game.reference if game.reference in offered else usual.reference,
        )

    def solo_rivals(self) -> StatePolicy:
        """What the others play beside a solo learner. Ask when acting, not in `baselines`."""
        if self.given_rivals is not None:
            return self.given_rivals
        name = self.game_yardstick("solo").rivals
        return (name and self.baselines("solo")[name].policy) or StatusQuo(self.mechanism)


AnyBaselines = Baselines[Any]


def own_payoff(outcome: Outcome) -> Floats:
    """A yardstick's measure: the solo learner's payoff."""
    return outcome.payoffs[:, outcome.learner]


def own_cost(outcome: Outcome) -> Floats:
    """A yardstick's measure: the solo learner's cost."""
    return -outcome.payoffs[:, outcome.learner]


def system_figure(name: str) -> Callable[[Outcome], Floats]:
    """A yardstick's measure: one of the mechanism's `system_figures`."""
    return lambda outcome: outcome.figures[name]
