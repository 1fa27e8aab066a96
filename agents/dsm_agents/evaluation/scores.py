"""The result of an evaluation, as data, as a table and as a picture."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dsm_agents.evaluation.measures import Estimate as Estimate
from dsm_agents.evaluation.measures import PolicyResult as PolicyResult
from dsm_agents.evaluation.measures import decimals_for, estimate_data
from dsm_agents.evaluation.wording import brackets_in_words, game_in_words
from dsm_agents.output.console import format_table
from dsm_envs.support.plotting import MONEY, new_figure

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_TEXT_WIDTH = 100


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
        decimals = decimals_for(self.policies[self.status_quo].quantity.mean)
        regret = self.policies[self.status_quo].regret
        regret_decimals = max(decimals, decimals_for(regret.mean) - 1 if regret else 0)
        rows = []
        for name, row in self.policies.items():
            cells = {
                "policy": f"{name} ({row.label})" if row.label else name,
                self.quantity: row.quantity.format(decimals),
                "score": row.score and row.score.format(2),
                "regret": row.regret and row.regret.format(regret_decimals),
            }
            if self.n_households > 1 and self.arrangement != "solo":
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
            *self._brackets_notes(),
            *(
                f"{name}: {row.description}."
                for name, row in self.policies.items()
                if row.description
            ),
            *self.notes,
        ]
        wrapped = (textwrap.fill(line, _TEXT_WIDTH, subsequent_indent="  ") for line in footnotes)
        tables = [format_table(rows), *filter(None, [self._brackets_table(regret_decimals)])]
        if self.beside_exploitability:
            tables.reverse()
        return "\n\n".join([heading, *tables, "\n".join(wrapped)])

    def _brackets_table(self, decimals: int) -> str:
        rows = []
        for name, row in self.policies.items():
            if bracket := row.exploitability:
                shares = [f"{share:z.0%}" for share in bracket.shares() if share is not None]
                beside = {key: row.system.get(key) for key in self.beside_exploitability}
                rows.append(
                    {
                        "exploitability": name,
                        "at least": bracket.at_least.format(decimals),
                        "at most": bracket.at_most and bracket.at_most.format(decimals),
                        "of the payoff": " to ".join(shares) or None,
                        **{key: v and f"{v:.{decimals_for(v)}f}" for key, v in beside.items()},
                    }
                )
        return format_table(rows) if rows else ""

    def _brackets_notes(self) -> list[str]:
        brackets = {n: row.exploitability for n, row in self.policies.items() if row.exploitability}
        return brackets_in_words(brackets)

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
