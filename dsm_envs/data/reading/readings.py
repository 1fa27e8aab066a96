"""What the reader understood of a source, before any filling or resampling."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dsm_envs.core.sources import Kind
from dsm_envs.data.reading.runs import places_in_runs
from dsm_envs.data.reading.table import MAX_CELLS
from dsm_envs.data.reading.units import INSIDE_UNITS
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY, iso_minute
from dsm_envs.support.errors import InputError

MAX_NAMES_SHOWN = 5
MAX_FILLED_MINUTES = 120


@dataclass(frozen=True, eq=False)
class DayGrid:
    """The days of each series that lack at most `MAX_FILLED_MINUTES`, in order of date."""

    dates: Ints
    series: Ints
    counts: Ints
    """`[days, steps]`: how many readings each step has."""
    totals: Floats
    left_out: int
    """Days that have readings, but too few."""

    @property
    def why_none(self) -> str:
        return (
            f"no day has readings for all but {MAX_FILLED_MINUTES} minutes ({self.left_out:,} have "
            "fewer), and a mechanism needs whole days for training and others for testing. Export "
            "whole days. If the rest is in other rows or columns, add them with --select or "
            "--column A+B. If a blank or absent reading means 0 or the same as before, give "
            "--fill zero or --fill hold."
        )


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
        grid = self.by_day()
        warnings = [] if len(grid.dates) else [f"Warning: {grid.why_none}"]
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
            "whole_days": len(grid.dates),
            "days_left_out": grid.left_out,
            "whole_dates": len(np.unique(grid.dates)),
            "notes": [*self.notes, *warnings],
        }

    def in_single_steps(self) -> "Readings":
        """A reading that lasts several steps becomes one for each."""
        spans = self.spans
        if spans is None:
            return self
        check_values(self.label, int(spans.sum()))
        later = 60 * self.step_minutes * places_in_runs(spans)
        return replace(
            self,
            series=self.series.repeat(spans),
            start_seconds=self.start_seconds.repeat(spans) + later,
            values=self.values.repeat(spans),
            spans=None,
        )

    def by_day(self) -> DayGrid:
        readings, steps = self.in_single_steps(), 1440 // self.step_minutes
        date, second = np.divmod(readings.start_seconds, SECONDS_PER_DAY)
        keys, row = np.unique(date * len(self.names) + readings.series, return_inverse=True)
        # Days with too few readings go first, so that sparse data cannot blow up the grid.
        needed = steps - MAX_FILLED_MINUTES // self.step_minutes
        enough = np.bincount(row) >= needed
        used = enough[row]
        place = (np.cumsum(enough) - 1)[row[used]] * steps
        place += second[used] // (60 * self.step_minutes)
        size = np.count_nonzero(enough) * steps
        counts = np.bincount(place, minlength=size).reshape(-1, steps)
        totals = np.bincount(place, readings.values[used], minlength=size).reshape(-1, steps)
        whole = np.count_nonzero(counts, axis=1) >= needed
        dates, series = np.divmod(keys[enough][whole], len(self.names))
        return DayGrid(dates, series, counts[whole], totals[whole], len(keys) - len(dates))


def check_values(label: str, values: int) -> None:
    if values > MAX_CELLS:
        raise InputError(
            f"{label}: its days make {values:,} values, and the limit is {MAX_CELLS:,}. "
            "Lower n_slots, or cut it to the homes and dates that you need."
        )
