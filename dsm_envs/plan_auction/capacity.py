"""The provider's forecast output, day by day."""

from dataclasses import dataclass

import numpy as np

from dsm_envs.data.pool import DayPool
from dsm_envs.plan_auction.plans import SLOTS
from dsm_envs.plan_auction.settings import PlanSettings
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.errors import InputError

NO_DATE = np.iinfo(np.int64).min


@dataclass(frozen=True, eq=False)
class CapacityDays:
    dates: Ints
    kwh: Floats
    """`[days, slots]`"""
    mean_training_kwh: float
    notes: tuple[str, ...]


def capacity_days(settings: PlanSettings) -> CapacityDays:
    """The split's days. All splits and ids are scaled alike, by the days before the test days."""
    if settings.instance:
        kwh = np.array([settings.instance.capacity])
        return CapacityDays(np.array([NO_DATE]), kwh, float(kwh.mean()) or 1.0, ())
    dates, output, notes = _output(settings)
    # A series that is taken as it is needs its mean only to scale what a learner sees.
    held_out = settings.hold_out_validation and settings.mean_capacity_kwh is None
    earlier = settings.model_copy(update={"split": "train", "hold_out_validation": held_out})
    mean = float(_output(earlier)[1].mean())
    if mean == 0:
        raise InputError(
            "generation: it is never above 0 on the training days. Choose another column, or "
            "move test_from."
        )
    if settings.mean_capacity_kwh is None:
        return CapacityDays(dates, output, mean, notes)
    wanted = settings.mean_capacity_kwh * settings.n_households
    if notes:
        notes += (f"Generation: scaled from a mean of {mean:.4g} to {wanted:.4g} kWh a slot.",)
    return CapacityDays(dates, output * (wanted / mean), wanted, notes)


def _output(settings: PlanSettings) -> tuple[Ints, Floats, tuple[str, ...]]:
    origins = (
        ["solar", "wind"] if settings.generation == "solar_and_wind" else [settings.generation]
    )
    pools = [DayPool(origin, "generation", SLOTS, settings) for origin in origins]
    dates, notes = pools[0].dates, pools[0].notes
    output = pools[0].on(dates) + sum(pool.on(dates) for pool in pools[1:])
    if output.min() < 0:
        notes += (f"Generation: {(output < 0).sum()} negative hours count as 0.",)
    return dates, output.clip(min=0.0), notes
