"""The result of an evaluation, as data, as a table and as a picture."""

import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dsm_agents.evaluation.wording import game_in_words
from dsm_agents.output.console import format_table
from dsm_envs.support.plotting import MONEY, new_figure

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_TEXT_WIDTH = 100


@dataclass(frozen=True)
class Estimate:
    """A mean over days, with its 95% bootstrap interval."""

    mean: float
    low: float
    high: float

    def format(self, decimals: int) -> str:
        mean, low, high = (f"{x:z.{decimals}f}" for x in (self.mean, self.low, self.high))
        return f"{mean} [{low}, {high}]"

    def __str__(self) -> str:
        return self.format(_decimals(self.mean))


@dataclass(frozen=True)
class PolicyResult:
    """One row of a comparison. A bound that is found outside `step` has no payoff or regret."""

    description: str
    is_bound: bool
    quantity: Estimate
    """What is scored, per episode. `Evaluation.quantity` names it."""
    score: Estimate | None
    """0 is the status quo and 1 the reference. None where those two hardly differ."""
    payoff: Estimate | None = None
    """Of a household that plays the policy."""
    regret: Estimate | None = None
    """Of a household that plays the policy."""
    nash_conv: Estimate | None = None
    """The sum of all households' regrets, the rivals' too."""
    household_payoffs: tuple[float, ...] = ()
    household_regrets: tuple[float, ...] = ()
    system: Mapping[str, float] = field(default_factory=dict)
    is_informed: bool = False
    """It sees more than a household can. `is_bound` adds that no policy can beat it."""

    @property
    def label(self) -> str:
        return "bound" if self.is_bound else "informed" if self.is_informed else ""


@dataclass(frozen=True)
class Evaluation:
    mechanism: str
    arrangement: str
    n_households: int
    episodes: int
    seed: int
    quantity: str
    status_quo: str
    reference: str
    regret_kind: str
    policies: Mapping[str, PolicyResult]
    notes: tuple[str, ...]
    plot: Callable[["Figure"], None] = field(repr=False, compare=False)
    unit: str = MONEY
    """Of the quantity. Payoffs and regrets are always money."""
    game: str = ""
    """Its id."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Those that differ from the id's."""
    rivals: str | None = None
    learner: int = 0
    wrappers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """What each of the users' policies played through, and `constant` and `random`."""
    split: str = "test"
    by_episode: Mapping[str, Mapping[str, Any]] = field(
        default_factory=dict, repr=False, compare=False
    )

    def __getitem__(self, policy: str) -> PolicyResult:
        return self.policies[policy]

    def to_dict(self) -> dict[str, Any]:
        """What `dsm evaluate --json` prints."""
        facts = {
            name: value for name, value in vars(self).items() if name not in ("plot", "by_episode")
        }
        facts["wrappers"] = {name: list(names) for name, names in self.wrappers.items()}
        rows = {name: self._row_data(row) for name, row in self.policies.items()}
        return {"format_version": 1, **facts, "notes": list(self.notes), "policies": rows}

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each policy and episode. A bound that is not played has only the quantity."""
        import pandas

        tables = [
            pandas.DataFrame({"policy": name, **rows}) for name, rows in self.by_episode.items()
        ]
        return pandas.concat(tables, ignore_index=True)

    @property
    def heading(self) -> str:
        """The game, the rivals and the wrappers."""
        game = game_in_words(
            self.game or self.mechanism, self.settings, self.arrangement, self.rivals, self.learner
        )
        users: dict[tuple[str, ...], list[str]] = {}
        for name, wrappers in self.wrappers.items():
            users.setdefault(wrappers, []).append(name)
        uses = [
            f"{' + '.join(wrappers)} ({', '.join(names)})"
            for wrappers, names in users.items()
            if wrappers
        ]
        return f"{game}. Wrappers: {'; '.join(uses) or 'none'}."

    def figure(self) -> "Figure":
        """The mechanism's own picture of the first policy beside the reference."""
        figure = new_figure(10.0, 6.4)
        self.plot(figure)
        return figure

    def __str__(self) -> str:
        decimals = _decimals(self.policies[self.status_quo].quantity.mean)
        regret = self.policies[self.status_quo].regret
        regret_decimals = max(decimals, _decimals(regret.mean) - 1 if regret else 0)
        rows = []
        for name, row in self.policies.items():
            cells = {
                "policy": f"{name} ({row.label})" if row.label else name,
                self.quantity: row.quantity.format(decimals),
                "score": row.score and row.score.format(2),
                "regret": row.regret and row.regret.format(regret_decimals),
            }
            if self.n_households > 1:
                cells["NashConv"] = row.nash_conv and row.nash_conv.format(regret_decimals)
            rows.append(cells)
        days = "unseen" if self.split == "test" else self.split
        heading = (
            textwrap.fill(self.heading, _TEXT_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
            + f"\nMeans over {self.episodes:,} {days} episodes, with 95% intervals."
        )
        footnotes = [
            f"Score: 0 is {self.status_quo} and 1 is {self.reference}."
            + ("" if self[self.reference].score else " They hardly differ here, so there is none."),
            f"Regret: {self.regret_kind}.",
            *(
                f"{name}: {row.description}."
                for name, row in self.policies.items()
                if row.description
            ),
            *self.notes,
        ]
        wrapped = (textwrap.fill(line, _TEXT_WIDTH, subsequent_indent="  ") for line in footnotes)
        return "\n".join([heading, "", format_table(rows), "", *wrapped])

    def _row_data(self, row: PolicyResult) -> dict[str, Any]:
        data: dict[str, Any] = {
            "description": row.description,
            "is_bound": row.is_bound,
            "is_informed": row.is_informed,
        }
        estimates = {self.quantity: row.quantity, "score": row.score, "payoff": row.payoff}
        for name, estimate in {
            **estimates,
            "regret": row.regret,
            "nash_conv": row.nash_conv,
        }.items():
            data[name] = estimate and estimate.mean
            data[f"{name}_interval"] = estimate and [estimate.low, estimate.high]
        return {
            **data,
            "household_payoffs": list(row.household_payoffs),
            "household_regrets": list(row.household_regrets),
            "system": dict(row.system),
        }


def _decimals(value: float) -> int:
    """Enough for four significant digits."""
    return min(8, max(0, 3 - math.floor(math.log10(abs(value))))) if value else 2
