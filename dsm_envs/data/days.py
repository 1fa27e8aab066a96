"""Readings as whole days of equal slots."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dsm_envs.core.sources import Kind, Source
from dsm_envs.data.reading.reader import read_series
from dsm_envs.data.reading.readings import Readings, check_values
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import InputError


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
    grid = readings.by_day()
    counts, totals = grid.counts, grid.totals
    if not len(counts):
        raise InputError(f"{readings.label}: {grid.why_none}")
    check_values(readings.label, len(counts) * n_slots)
    values = totals / np.maximum(counts, 1)
    for day in np.flatnonzero((counts == 0).any(axis=1)):
        # From the same day only: a neighbour's values would leak the future into the past.
        known = np.flatnonzero(counts[day])
        values[day] = np.interp(np.arange(counts.shape[1]), known, values[day, known])

    counted = {
        "Missing intervals filled from the same day: {:,}.": np.count_nonzero(counts == 0),
        "Intervals repeated by a clock change, and averaged: {:,}.": np.count_nonzero(counts > 1),
        "Days left out because they lack over two hours: {:,}.": grid.left_out,
    }
    notes = readings.notes + tuple(text.format(count) for text, count in counted.items() if count)
    return Days(readings.label, grid.dates, grid.series, resample(values, n_slots), notes)


def resample(values: Floats, n_slots: int) -> Floats:
    """The means over `n_slots` equal parts of the last axis."""
    steps = values.shape[-1]
    if steps == n_slots:
        return values
    old, new = np.arange(steps)[:, None] * n_slots, np.arange(n_slots) * steps
    overlap = np.minimum(old + n_slots, new + steps) - np.maximum(old, new)
    return values @ (np.maximum(overlap, 0) / steps)
