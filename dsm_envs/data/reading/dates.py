"""A column of dates as days, once the order of day and month is settled."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from dsm_envs.data.reading.cells import Stamp
from dsm_envs.data.reading.request import Request
from dsm_envs.support.arrays import Ints
from dsm_envs.support.calendar import day_number
from dsm_envs.support.errors import shortened

# Where the year, the month and the day stand.
_ORDERS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}
_NO_DATE = np.iinfo(np.int64).min


def day_numbers(
    request: Request, stamps: Sequence[Stamp], texts: Sequence[str], line_of: Callable[[int], int]
) -> Ints:
    """Each stamp's day, counted from 1970, under the one order of day and month that fits."""
    chosen = request.source.date_order
    orders = [chosen] if chosen else ["day_first", "month_first"]
    if not chosen and any(stamp.order == "open" for stamp in stamps):
        orders.append("year_first")
    written = {(stamp.date, stamp.order) for stamp in stamps}
    readings = {}
    for order in orders:
        day_of = {key: _day_under(*key, order) for key in written}
        readings[order] = np.array([day_of[stamp.date, stamp.order] for stamp in stamps])
    valid = {order: days for order, days in readings.items() if (days != _NO_DATE).all()}
    if not valid:
        order = min(readings, key=lambda order: np.count_nonzero(readings[order] == _NO_DATE))
        index = int((readings[order] == _NO_DATE).argmax())
        raise request.error(
            f"{shortened(texts[index])} is not a date in the order of the others. Correct it.",
            line_of(index),
        )
    days, *others = valid.values()
    if not all(np.array_equal(days, other) for other in others):
        return _consecutive_reading(request, valid, texts)
    if not chosen and (index := _first_swapped(days)) >= 0:
        raise request.error(
            f"day and month look swapped around {shortened(texts[index])}, as when a spreadsheet "
            "of another country has opened the file and changed the dates up to the 12th. Export "
            f"it again, or insist with {request.option('date_order')}.",
            line_of(index),
        )
    return days


def _first_swapped(days: Ints) -> int:
    """Where the rows jump in time, if they would not with day and month swapped. Otherwise -1."""
    firsts = np.sort(np.unique(days, return_index=True)[1])
    dates = days[firsts].astype("datetime64[D]").tolist()
    swapped = [d.replace(month=d.day, day=d.month) if d.day <= 12 else d for d in dates]
    jumps = np.abs(np.diff(days[firsts])) > 1
    left = np.count_nonzero(np.abs(np.diff([day_number(d) for d in swapped])) > 1)
    mended = np.count_nonzero(jumps) >= 4 + 4 * left and any(d.day > 12 for d in dates)
    return int(firsts[jumps.argmax() + 1]) if mended else -1


def _consecutive_reading(request: Request, valid: dict[str, Ints], texts: Sequence[str]) -> Ints:
    gaps = {order: np.diff(np.unique(days)) for order, days in valid.items()}
    breaks = {order: np.count_nonzero(gap > 1) for order, gap in gaps.items()}
    best, second = sorted(breaks, key=breaks.__getitem__)[:2]
    if breaks[best] < breaks[second] and 2 * breaks[best] <= len(gaps[best]):
        request.notes.append(
            f"Read the dates {best.replace('_', ' ')}, the order that gives consecutive days."
        )
        return valid[best]
    example = texts[int(np.ptp(list(valid.values()), axis=0).argmax())]
    raise request.error(
        f"the date {shortened(example)} can be read in more than one order. "
        f"Choose {' or '.join(valid)} with {request.option('date_order')}."
    )


def _day_under(parts: tuple[int, int, int], written: str, order: str) -> int:
    places = _ORDERS["year_first" if written == "year_first" else order]
    year, month, day = (parts[place] for place in places)
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return day_number(date(year, month, day)) if 1900 <= year < 2200 else _NO_DATE
    except ValueError:
        return _NO_DATE
