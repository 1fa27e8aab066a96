"""Values that were read as written, and still cannot be what the user means."""

import numpy as np

from dsm_envs.data.reading.repeats import Cells
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.table import Table
from dsm_envs.data.reading.units import INSIDE_UNITS, is_energy
from dsm_envs.support.arrays import Floats

# The records on Earth are -89.2 and 56.7 °C.
PLAUSIBLE_CELSIUS = (-90.0, 60.0)

_NINES = (999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0)
_USUAL_SIZES = {"prices": (0.002, 5.0), "load": (0.01, 100.0)}


def drop_markers(request: Request, values: Floats) -> None:
    """Weather services and loggers write -999 or 9999 for a missing value. These become NaN.

    Prices reach such values, and a load can reach the positive ones, so those get a note only.
    """
    low, high = np.nanmin(values), np.nanmax(values)
    for marker in (sign * nines for nines in reversed(_NINES) for sign in (-1, 1)):
        if not low <= marker <= high or not (marked := values == marker).any():
            continue
        # A real extreme has others near it.
        beyond = values <= marker / 2 if marker < 0 else values >= marker / 2
        if request.kind != "temperature" and (beyond & ~marked).any():
            continue
        if request.kind == "temperature" and marker > 0 and request.source.scale:
            continue
        count = np.count_nonzero(marked)
        if request.kind == "temperature" or (request.per_home and marker < 0):
            values[marked] = np.nan
            request.notes.append(f"Took {marker:g} for a missing value: {count:,} times.")
        else:
            request.notes.append(
                f"{marker:g} stands far from all other values, {count:,} times, and was kept. "
                "If it means a missing value, give it with --missing."
            )


def check_plausible(request: Request, table: Table, cells: Cells, unit: str) -> None:
    """`cells` are sorted, in the inside unit, and none is missing."""
    values = cells.value
    if request.kind == "temperature":
        absurd = (values < PLAUSIBLE_CELSIUS[0]) | (values > PLAUSIBLE_CELSIUS[1])
        if absurd.any():
            index = int(absurd.argmax())
            raise request.error(
                f"{values[index]:g} °C is no outdoor temperature. Check {request.option('unit')}, "
                "or if the cell stands for a missing value give it with --missing.",
                table.lines[cells.row[index]],
            )
    if is_energy(unit):
        _check_no_running_total(request, cells)
    typical = float(np.abs(values).mean())
    low, high = _USUAL_SIZES.get(request.kind, (0.0, np.inf))
    if not low <= typical <= high:
        request.notes.append(
            f"The values are around {typical:.3g} {INSIDE_UNITS[request.kind]}, which is unusual "
            f"for a household. Check that the file is in {unit}."
        )
    if request.per_home and values.max() <= 0 < typical:
        request.notes.append("No value is above 0. If the sign is a convention, give --scale -1.")


def _check_no_running_total(request: Request, cells: Cells) -> None:
    # The repeated hour of a clock change is in order of value, not of time.
    counted = (cells.series[1:] == cells.series[:-1]) & (cells.seconds[1:] > cells.seconds[:-1])
    counted[1:] &= cells.seconds[1:-1] != cells.seconds[:-2]
    firsts = np.flatnonzero(np.append(True, cells.series[1:-1] != cells.series[:-2]))
    if not counted.any():
        return
    steps, rises, falls = (
        np.add.reduceat(marked & counted, firsts, dtype=np.int64)
        for marked in (
            counted,
            cells.value[1:] > cells.value[:-1],
            cells.value[1:] < cells.value[:-1],
        )
    )
    climbing = (steps > 24) & (4 * rises > steps)
    if (climbing & (falls == 0)).any():
        raise request.error(
            "the values never fall, so they look like a meter's running total. "
            "Export the energy of each interval, or take the differences first."
        )
    if (climbing & (8 * falls < rises)).any():
        request.notes.append(
            "The values hardly ever fall, like a running total that is reset now and then. They "
            "were read as the energy of each interval: if they are totals, take the differences."
        )
