"""A game: a mechanism, its settings and who else plays, under one id."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Game:
    """A bundle of defaults. Its id means the same to every library and command.

    Its views have flat `info` and Gymnasium's default autoreset, and its training leaves the
    validation days out.
    """

    env_id: str
    summary: str
    settings: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """Those that differ from the mechanism's own defaults."""
    rivals: str | None = None
    """The baseline that a solo learner meets. None for the status quo."""
    reference: str | None = None
    """The baseline at 1 on a solo score, where it is not the mechanism's usual one."""
    learner: str | None = None
    """The config whose learner `dsm train` uses. By default that of the mechanism's name."""
    beside_exploitability: tuple[str, ...] = ()
    """If there are any, self-play leads with exploitability, and shows these system figures."""

    @property
    def defaults(self) -> dict[str, Any]:
        return {"hold_out_validation": True, **self.settings}
