"""One reading of one source: what was asked for, and what the user must be told."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from dsm_envs.core.sources import Kind, Source
from dsm_envs.support.arrays import Bools
from dsm_envs.support.errors import InputError, shortened

MAX_CHOICES_SHOWN = 20


@dataclass(frozen=True)
class Request:
    """Passed through every stage of the reader."""

    source: Source
    kind: Kind
    notes: list[str] = field(default_factory=list)

    @property
    def per_home(self) -> bool:
        """Whether the kind has a series for each home, and values that add up."""
        return self.kind in ("load", "generation")

    def error(self, message: str, line: int | None = None) -> InputError:
        place = self.source.label if line is None else f"{self.source.label}, line {line}"
        return InputError(f"{place}: {message}")

    def count(self, note: str, marked: Bools) -> None:
        """Adds the note, with the number of marked entries in its braces, unless there are none."""
        if number := np.count_nonzero(marked):
            self.notes.append(note.format(number))

    def option(self, name: str) -> str:
        """An option, in each of the spellings that the user may need."""
        flag = name.replace("_", "-")
        return f"--{flag} (--{self.kind}-{flag} beside --{self.kind}; '{name}' in settings)"


def listed(names: Iterable[str]) -> str:
    """Choices for a message."""
    choices = [shortened(name, 70) for name in names]
    hidden = len(choices) - MAX_CHOICES_SHOWN
    return ", ".join(choices[:MAX_CHOICES_SHOWN]) + (f" and {hidden} more" if hidden > 0 else "")
