"""Readings as whole days of equal slots."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dsm_envs.core.sources import Kind, Source
from dsm_envs.data.reading.reader import read_series
from dsm_envs.data.reading.readings import Readings
from dsm_envs.data.reading.table import MAX_CELLS
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY
from dsm_envs.support.errors import InputError

MAX_FILLED_MINUTES = 120


@dataclass(frozen=True, eq=False)
class Days:
    """One row for each whole day of each series, in order of date."""

    label: str
    dates: Ints
    """Days since 1970."""
    series: Ints
    values: Floats
    """`[rows, slots]`: the mean of each slot, per kWh, in kW or in °C."""
    notes: tuple[str, ...] = ()

    def keep(self, rows: Bools) -> "Days":
        return replace(
            self, dates=self.dates[rows], series=self.series[rows], values=self.values[rows]
        )


def read_days(source: Source, kind: Kind, n_slots: int) -> Days:
    """The source's whole days. A file is read again only when it has changed."""
    if source.path is None or not source.path.is_file():
        return to_days(read_series(source, kind), n_slots)
    facts = source.path.stat()
    return _read_file_days(source, kind, n_slots, (facts.st_mtime_ns, facts.st_size, facts.st_ino))


@lru_cache(maxsize=8)
def _read_file_days(source: Source, kind: Kind, n_slots: int, version: tuple[int, ...]) -> Days:
    days = to_days(read_series(source, kind), n_slots)
    days.values.flags.writeable = False
    return days


def to_days(readings: Readings, n_slots: int) -> Days:
    """Fill short gaps, leave out days with long ones, and resample so that energy is kept.

    On a clock-change day the repeated hour is averaged, and the skipped one is filled.
    """
    steps = 1440 // readings.step_minutes
    readings = in_single_steps(readings)
    date, second = np.divmod(readings.start_seconds, SECONDS_PER_DAY)
    keys, row = np.unique(date * len(readings.names) + readings.series, return_inverse=True)
    # Days with too few readings go first, so that sparse data cannot blow up the grid.
    needed = steps - MAX_FILLED_MINUTES // readings.step_minutes
    enough = np.bincount(row) >= needed
    used = enough[row]
    place = (np.cumsum(enough) - 1)[row[used]] * steps + second[used] // (
        60 * readings.step_minutes
    )
    size = np.count_nonzero(enough) * steps
    counts = np.bincount(place, minlength=size).reshape(-1, steps)
    totals = np.bincount(place, readings.values[used], minlength=size).reshape(-1, steps)

    whole = np.count_nonzero(counts, axis=1) >= needed
    keys, counts, totals = keys[enough][whole], counts[whole], totals[whole]
    if not len(keys):
        raise InputError(
            f"{readings.label}: no day has readings for all but {MAX_FILLED_MINUTES} minutes. "
            "Export whole days, with one step throughout."
        )
    _check_size(readings.label, len(keys) * n_slots)
    values = totals / np.maximum(counts, 1)
    for day in np.flatnonzero((counts == 0).any(axis=1)):
        # From the same day only: a neighbour's values would leak the future into the past.
        known = np.flatnonzero(counts[day])
        values[day] = np.interp(np.arange(steps), known, values[day, known])

    counted = {
        "Missing intervals filled from the same day: {:,}.": np.count_nonzero(counts == 0),
        "Intervals repeated by a clock change, and averaged: {:,}.": np.count_nonzero(counts > 1),
        "Days left out because they lack over two hours: {:,}.": len(enough) - len(keys),
    }
    notes = readings.notes + tuple(text.format(count) for text, count in counted.items() if count)
    dates, series = np.divmod(keys, len(readings.names))
    return Days(readings.label, dates, series, resample(values, n_slots), notes)


def in_single_steps(readings: Readings) -> Readings:
    """A reading that lasts several steps becomes one for each."""
    spans = readings.spans
    if spans is None:
        return readings
    _check_size(readings.label, int(spans.sum()))
    within = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans, spans)
    return replace(
        readings,
        series=readings.series.repeat(spans),
        start_seconds=readings.start_seconds.repeat(spans) + 60 * readings.step_minutes * within,
        values=readings.values.repeat(spans),
        spans=None,
    )


def _check_size(label: str, values: int) -> None:
    if values > MAX_CELLS:
        raise InputError(
            f"{label}: its days make {values:,} values, and the limit is {MAX_CELLS:,}. "
            "Lower n_slots, or cut it to the homes and dates that you need."
        )


def resample(values: Floats, n_slots: int) -> Floats:
    """The means over `n_slots` equal parts of the last axis."""
    steps = values.shape[-1]
    if steps == n_slots:
        return values
    old, new = np.arange(steps)[:, None] * n_slots, np.arange(n_slots) * steps
    overlap = np.minimum(old + n_slots, new + steps) - np.maximum(old, new)
    return values @ (np.maximum(overlap, 0) / steps)
