"""Readings that share a time: exact repeats, the hour that a clock change repeats, and sums."""

from dataclasses import dataclass, replace

import numpy as np

from dsm_envs.data.reading.clock_changes import may_be_repeated
from dsm_envs.data.reading.mixtures import rows_to_select
from dsm_envs.data.reading.request import MAX_CHOICES_SHOWN, Request, listed
from dsm_envs.data.reading.runs import same_as_previous
from dsm_envs.data.reading.table import Table
from dsm_envs.support.arrays import Batch, Bools, Floats, Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY, iso_minute


@dataclass(frozen=True, eq=False)
class Cells(Batch):
    """One entry for each cell of values."""

    series: Ints
    seconds: Ints
    part: Ints
    """Which of the selected categories it belongs to."""
    zone: Ints
    row: Ints
    value: Floats

    def sorted(self, *keys: Ints | Floats) -> "Cells":
        """In order of series and time, then of `keys`. Stable, and quick for a sorted file."""
        span = np.ptp(self.seconds) + 1
        main = self.series.astype(np.int64) * span + (self.seconds - self.seconds.min())
        in_order = (main[1:] >= main[:-1]).all()
        order = np.arange(len(main)) if in_order else np.argsort(main, kind="stable")
        main = main if in_order else main[order]
        tied = same_as_previous(main)
        tied = np.flatnonzero(tied | np.roll(tied, -1))
        if in_order and not len(tied):
            return self
        among = order[tied]
        order[tied] = among[np.lexsort((*(key[among] for key in reversed(keys)), main[tied]))]
        return self.take(order)

    def repeats_time(self) -> Bools:
        return same_as_previous(self.series, self.seconds, self.part)

    def keep(self, marked: Bools) -> "Cells":
        return self if marked.all() else self.take(np.flatnonzero(marked))


def resolve_repeats(
    request: Request, table: Table, cells: Cells, used_names: set[str], shift_seconds: int
) -> Cells:
    """Leaves one value per home and time, or two where the clocks went back.

    `cells` are sorted, and then by part, zone and value.
    """
    same_time = cells.repeats_time()
    if not same_time.any():
        return add_parts(request, cells, same_time)

    same_moment = same_time & same_as_previous(cells.zone)
    exact = same_moment & same_as_previous(cells.value)
    clocks_back = np.zeros(len(cells), dtype=bool)
    clocks_back[same_time] = may_be_repeated(cells.seconds[same_time] - shift_seconds)
    # The repeated hour can hold the same value twice, but a file can also repeat rows.
    pair = same_time & ~np.roll(same_time, 1) & ~np.roll(same_time, -1)
    repeats_rows = np.zeros(len(cells), dtype=bool)
    repeats_rows[clocks_back] = np.isin(
        cells.seconds[clocks_back] // SECONDS_PER_DAY, _days_of(cells, exact & ~clocks_back)
    )
    # Exports that are cut at midnight repeat that row, which says more than the date does.
    after_one = np.zeros(len(cells), dtype=bool)
    hours = (cells.seconds[clocks_back] - shift_seconds) % SECONDS_PER_DAY // 3600
    after_one[clocks_back] = (hours >= 1) & (hours <= 3)
    dropped = exact & ~(after_one & pair & ~repeats_rows)
    # An empty cell says nothing against a reading. NaN sorts last.
    void = same_moment & np.isnan(cells.value)
    request.count("Exact repeats dropped: {:,}.", dropped)
    kept = ~(dropped | void)
    cells, same_time, clocks_back = cells.keep(kept), same_time[kept], clocks_back[kept]

    allowed = (clocks_back | ~same_moment[kept]) & ~np.roll(same_time, 1)
    if (conflict := same_time & ~allowed).any():
        index = int(conflict.argmax())
        raise _conflict(
            request, table, cells.row[index - 1 : index + 1], cells.seconds[index], used_names
        )
    return add_parts(request, cells, same_time)


def _days_of(cells: Cells, marked: Bools) -> Ints:
    return np.unique(cells.seconds[marked] // SECONDS_PER_DAY)


def add_parts(request: Request, cells: Cells, second_pass: Bools) -> Cells:
    if cells.part.min() == cells.part.max():
        return cells
    order = np.lexsort((second_pass, cells.seconds, cells.series))
    cells = cells.take(order)
    firsts = np.flatnonzero(~same_as_previous(cells.series, cells.seconds, second_pass[order]))
    sums = np.add.reduceat(cells.value, firsts)
    if request.source.fill == "zero" and not request.source.cumulative:
        blank = np.logical_and.reduceat(np.isnan(cells.value), firsts)
        sums = np.where(blank, np.nan, np.add.reduceat(np.nan_to_num(cells.value), firsts))
    return replace(cells.take(firsts), value=sums)


def _conflict(
    request: Request, table: Table, rows: Ints, seconds: int, used_names: set[str]
) -> Exception:
    first, second = sorted(rows)
    telling = [
        column
        for column in table.columns
        if column.name not in used_names and column.cell(first) != column.cell(second)
    ]
    fix = "Remove one of them."
    if telling:
        # Other readings differ too, and have many more values than a label has.
        telling.sort(key=lambda column: len(column.texts) > MAX_CHOICES_SHOWN)
        choices = [rows_to_select(request, table, c, c.cell(first)) for c in telling[:3]]
        fix = (
            f"The column '{telling[0].name}' has {listed(telling[0].texts)}. Keep one kind of row, "
            f"such as {listed(choices)}, with {request.option('select')}."
        )
    if telling and request.per_home:
        fix += (
            f" Name every one that is part of the {request.kind}, with commas, and they are added "
            f"up. Or name the homes with {request.option('id_column')}."
        )
    return request.error(
        f"lines {table.lines[first]} and {table.lines[second]} give different values for "
        f"{iso_minute(seconds)}. {fix}"
    )
