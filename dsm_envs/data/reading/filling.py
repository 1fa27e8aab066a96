"""Blank and absent readings that stand for 0, or for the same as before."""

from dataclasses import replace

import numpy as np

from dsm_envs.data.reading.clock_changes import NO_OFFSET, skips_an_hour
from dsm_envs.data.reading.repeats import Cells
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.runs import places_in_runs, same_as_previous
from dsm_envs.support.arrays import Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY

MAX_ADDED_VALUES = 20_000_000


def check_added(request: Request, count: int) -> None:
    if count > MAX_ADDED_VALUES:
        raise request.error(
            f"filling the time between its readings adds {count:,} values, and the limit is "
            f"{MAX_ADDED_VALUES:,}. Look for a wrong date, or cut it to what you need."
        )


def filled(
    request: Request, cells: Cells, spans: Ints | None, step_seconds: int
) -> tuple[Cells, Ints | None]:
    """A value for every step of each series' days. `cells` are at their starts, in any order."""
    source = request.source
    on_grid = (cells.seconds - cells.seconds[np.isnan(cells.value).argmin()]) % step_seconds == 0
    # Time is counted in UTC where possible, so that a clock change is no gap and no overlap.
    ahead = 60 * cells.zone.astype(np.int64) * (cells.zone < NO_OFFSET).all()
    order = np.lexsort((cells.seconds - ahead, cells.series))
    order = order[(on_grid | ~np.isnan(cells.value))[order]]
    cells, ahead = cells.take(order), ahead[order]
    own_spans = np.ones(len(cells), dtype=np.int64) if spans is None else spans[order]

    is_first = ~same_as_previous(cells.series)
    is_last = np.roll(is_first, -1)
    ends = cells.seconds + own_spans * step_seconds
    next_start, next_ahead = np.roll(cells.seconds, -1), np.roll(ahead, -1)
    gaps = (next_start - next_ahead) - (ends - ahead)
    gaps[skips_an_hour(cells.seconds, gaps, cells.zone, np.roll(cells.zone, -1)) & ~ahead.any()] = 0
    midnights = (cells.seconds // SECONDS_PER_DAY + 1) * SECONDS_PER_DAY
    after = np.maximum(-(-np.where(is_last, midnights - ends, gaps) // step_seconds), 0)
    before = cells.seconds % SECONDS_PER_DAY // step_seconds * (is_first & (source.fill == "zero"))
    check_added(request, int(before.sum() + after.sum()))

    counts = before + 1 + after
    origin = np.repeat(np.arange(len(cells)), counts)
    place = places_in_runs(counts) - before[origin]
    seconds = np.where(place > 0, ends[origin] - step_seconds, cells.seconds[origin])
    seconds += place * step_seconds
    # A gap that holds a clock change is on the new clock from 02:00 standard time.
    change = next_start // SECONDS_PER_DAY * SECONDS_PER_DAY + 7200 + (ahead - next_ahead).clip(0)
    moved = np.where(is_last, 0, next_ahead - ahead)[origin]
    seconds += moved * ((place > 0) & (seconds >= change[origin]))

    values = np.where(place == 0, cells.value[origin], np.nan)
    absent = np.isnan(values)
    # A total that is held means that nothing was used.
    if source.fill == "zero" or source.cumulative:
        values[place != 0 if source.cumulative else absent] = 0.0
    else:
        keeps = ~absent | is_first[origin] & (place == 0)
        values = values[np.maximum.accumulate(np.where(keeps, np.arange(len(values)), 0))]
    what = "0" if source.fill == "zero" else "the reading before"
    request.count(f"Blank or absent readings taken as {what}: {{:,}}.", absent & ~np.isnan(values))
    cells = replace(cells.take(origin), seconds=seconds, value=values)
    return cells, None if spans is None else np.where(place == 0, own_spans[origin], 1)
