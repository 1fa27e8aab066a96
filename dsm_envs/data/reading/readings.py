"""What the reader understood of a source, before any filling or resampling."""

from dataclasses import dataclass
from typing import Any

from dsm_envs.core.sources import Kind
from dsm_envs.data.reading.units import INSIDE_UNITS
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.calendar import iso_minute

MAX_NAMES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Readings:
    """Readings in order of series and time, without missing values and exact repeats."""

    label: str
    kind: Kind
    step_minutes: int
    names: tuple[str, ...]
    """The column or home of each series."""
    series: Ints
    """For each reading, its index into `names`."""
    start_seconds: Ints
    """The start of its interval, from 1970 on the file's own clock."""
    values: Floats
    """Per kWh, kW or °C."""
    notes: tuple[str, ...]
    spans: Ints | None = None
    """How many steps each reading lasts, in a file that has several steps."""
    file_unit: str = ""
    """What the values were converted from."""

    def summary(self) -> dict[str, Any]:
        """What `dsm data --json` prints."""
        return {
            "kind": self.kind,
            "unit": INSIDE_UNITS[self.kind],
            "file_unit": self.file_unit,
            "series": list(self.names[:MAX_NAMES_SHOWN]),
            "step_minutes": self.step_minutes,
            "n_series": len(self.names),
            "n_values": len(self.values),
            "mean": float(self.values.mean()),
            "min": float(self.values.min()),
            "max": float(self.values.max()),
            "first": iso_minute(self.start_seconds.min()),
            "last": iso_minute(self.start_seconds.max()),
            "notes": list(self.notes),
        }
