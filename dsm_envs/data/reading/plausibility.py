"""Values that were read as written, and still cannot be what the user means."""

import numpy as np

from dsm_envs.data.reading.repeats import Cells
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.table import Table
from dsm_envs.data.reading.totals import check_no_running_total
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


def check_plausible(
    request: Request, table: Table, cells: Cells, unit: str, step_seconds: int
) -> None:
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
    if is_energy(unit) and request.source.cumulative is None:
        check_no_running_total(request, cells)
        _note_repeated_hours(request, cells, step_seconds)
    typical = float(np.abs(values).mean())
    low, high = _USUAL_SIZES.get(request.kind, (0.0, np.inf))
    if not low <= typical <= high:
        request.notes.append(
            f"The values are around {typical:.3g} {INSIDE_UNITS[request.kind]}, which is unusual "
            f"for a household. Check that the file is in {unit}."
        )
    if request.per_home and values.max() <= 0 < typical:
        request.notes.append("No value is above 0. If the sign is a convention, give --scale -1.")


def _note_repeated_hours(request: Request, cells: Cells, step_seconds: int) -> None:
    if step_seconds >= 3600:
        return
    changes = (cells.value[1:] != cells.value[:-1]) & (cells.series[1:] == cells.series[:-1])
    if np.count_nonzero(changes) > 24 and not (cells.seconds[1:][changes] % 3600).any():
        request.notes.append(
            f"The values change only on the hour, and each was read as the energy of "
            f"{step_seconds // 60} minutes. If each repeats that of its whole hour, give --scale "
            f"{step_seconds / 3600:.6g}."
        )
