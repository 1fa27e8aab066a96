"""The result of an evaluation, as data and as a picture."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dsm_agents.evaluation import layout
from dsm_agents.evaluation.measures import Estimate as Estimate
from dsm_agents.evaluation.measures import PolicyResult as PolicyResult
from dsm_agents.evaluation.measures import estimate_data
from dsm_agents.evaluation.wording import game_in_words
from dsm_envs.support.plotting import MONEY, new_figure

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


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
    beside_exploitability: tuple[str, ...] = ()
    """If there are any, the output leads with exploitability and these system figures."""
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
        facts["beside_exploitability"] = list(self.beside_exploitability)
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
        return layout.as_text(self)

    def _repr_html_(self) -> str:
        return layout.as_html(self)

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
            data |= estimate_data(name, estimate)
        if row.exploitability:
            data["exploitability"] = row.exploitability.to_dict()
        return {
            **data,
            "household_payoffs": list(row.household_payoffs),
            "household_regrets": list(row.household_regrets),
            "system": dict(row.system),
        }
