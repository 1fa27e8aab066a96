"""What a mechanism supplies so that policies can be measured on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from dsm_baselines.core.reproduction import PaperOptions, Progress, Reproduction
from dsm_envs.core.mechanism import AnyMechanism, Transition
from dsm_envs.core.policy import StatePolicy
from dsm_envs.core.settings import Model
from dsm_envs.support.arrays import Batch, Bools, Floats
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
    """It sees more than a household can, so it is no rival."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """Whole episodes, one in each row."""

    final_state: Batch
    payoffs: Floats
    """`[episodes, households]`"""
    regrets: Floats
    """`[episodes, households]`"""
    figures: Mapping[str, Floats]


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
        settings = self.mechanism.settings
        if settings.split == "train":
            return self.mechanism
        return type(self.mechanism)(settings.model_copy(update={"split": "train"}))


AnyBaselines = Baselines[Any]


def own_payoff(outcome: Outcome) -> Floats:
    """A yardstick's measure: the solo learner's payoff."""
    return outcome.payoffs[:, 0]


def own_cost(outcome: Outcome) -> Floats:
    """A yardstick's measure: the solo learner's cost."""
    return -outcome.payoffs[:, 0]


def system_figure(name: str) -> Callable[[Outcome], Floats]:
    """A yardstick's measure: one of the mechanism's `system_figures`."""
    return lambda outcome: outcome.figures[name]
