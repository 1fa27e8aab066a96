"""The days of a batch of groups, read where they lie in a table of all homes' days."""

from dataclasses import dataclass

import numpy as np

from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.compiled import compiled

NO_ROW = -1
"""Stands for a day without load."""


@dataclass(frozen=True, eq=False)
class Loads:
    load_kw: Floats
    """`[rows, slots]`, with no effort."""
    flexible_kw: Floats
    rows: Ints
    """`[copies, days, households]`"""


@compiled
def group_kw(kw: Floats, rows: Ints) -> Floats:
    """`[copies, days, slots]`: the sum over households."""
    copies, days, households = rows.shape
    total = np.zeros((copies, days, kw.shape[1]))
    for copy in range(copies):
        for home in range(households):
            for day in range(days):
                row = rows[copy, day, home]
                if row != NO_ROW:
                    for slot in range(kw.shape[1]):
                        total[copy, day, slot] += kw[row, slot]
    return total


@compiled
def sums_in_events(kw: Floats, rows: Ints, days: Ints, first_slots: Ints, slots: int) -> Floats:
    """`[copies, events, households]`: the sum over each event's slots, which end at midnight."""
    copies, events = days.shape
    sums = np.zeros((copies, events, rows.shape[2]))
    for copy in range(copies):
        for home in range(rows.shape[2]):
            for event in range(events):
                row, first = rows[copy, days[copy, event], home], first_slots[copy, event]
                if row != NO_ROW:
                    for slot in range(first, min(first + slots, kw.shape[1])):
                        sums[copy, event, home] += kw[row, slot]
    return sums
