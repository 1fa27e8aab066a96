"""The result of reproducing a paper."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dsm_envs.core.settings import Model, Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Progress = Callable[[float], None]
"""Called with the share of the work that is done."""

Row = dict[str, Any]
"""One row of a table, by column."""


class PaperOptions(Model):
    """What `dsm reproduce --set` takes. A paper with variants extends it."""

    seed: Seed = 0
    quick: bool = False
    """A small sample, which shows that everything works and proves little."""


@dataclass(frozen=True)
class Claim:
    """Something that the paper says, in our words, and what we measured."""

    statement: str
    holds: bool
    evidence: str
    no_test_because: str | None = None
    """Why agreement would show nothing: we fitted to it, or it cannot fail. It never `holds`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "holds", self.holds and not self.no_test_because)


@dataclass(frozen=True)
class Reproduction:
    """A paper's tables, figures and claims, from our code."""

    title: str
    tables: Mapping[str, Sequence[Mapping[str, Any]]]
    """Rows by the table's title, to be shown."""
    claims: Sequence[Claim]
    figures: Mapping[str, "Figure"]
    """By file name, without a suffix."""
    data: Mapping[str, Any]
    """The numbers behind the figures."""
    notes: Sequence[str] = ()
