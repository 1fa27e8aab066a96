"""A household as alternatives to choose from, and the households of the paper's section 4.1."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsm_envs.plan_auction.plans import SLOTS
from dsm_envs.plan_auction.storage import Storage
from dsm_envs.support.arrays import Floats, Ints

_VEHICLE_KWH = 9.9


class Alternative(NamedTuple):
    """One way to use an appliance. A profile that runs past the last slot goes on in the first."""

    value: float
    start: int = 0
    energy: Sequence[float] = ()
    machines: int = 1
    """How many appliances it runs, if it uses any energy."""


Appliance = list[Alternative]


@dataclass(frozen=True, eq=False)
class Household:
    """Exactly one alternative of each appliance is chosen. The most valuable are listed first."""

    first: Ints
    """Appliance `i` has the alternatives from `first[i]` up to `first[i + 1]`."""
    value: Floats
    energy: Floats
    """`[alternatives, slots]`, kWh."""
    machines: Ints
    storage: Storage | None

    @classmethod
    def of(
        cls, appliances: Sequence[Appliance], slots: int = SLOTS, storage: Storage | None = None
    ) -> "Household":
        listed = [each for ways in appliances for each in sorted(ways, key=lambda a: -a.value)]
        energy = np.zeros((len(listed), slots))
        for row, alternative in zip(energy, listed, strict=True):
            for slot, kwh in enumerate(alternative.energy, alternative.start):
                row[slot % slots] += kwh
        return cls(
            first=np.cumsum([0, *map(len, appliances)]),
            value=np.array([each.value for each in listed], dtype=float),
            energy=energy,
            machines=np.array([each.machines for each in listed], dtype=int) * energy.any(axis=1),
            storage=storage,
        )

    @property
    def highest_value(self) -> float:
        """Every appliance at its best, with free energy."""
        return float(self.value[self.first[:-1]].sum())


def paper_appliances(rng: np.random.Generator) -> list[Appliance]:
    """All are optional. Hours count from midnight, and each ω is an even number in its range."""

    def worth(lowest: int, highest: int, energy: Sequence[float]) -> float:
        return _satisfaction(2 * int(rng.integers(lowest // 2, highest // 2 + 1)), energy)

    def any_start(lowest: int, highest: int, starts: Iterable[int], *energy: float) -> Appliance:
        value = worth(lowest, highest, energy)
        return [Alternative(value, start, energy) for start in starts]

    def any_part(omegas: Sequence[int], begin: int, end: int, loss: float, kw: float) -> Appliance:
        value = _satisfaction(int(rng.choice(omegas)), [kw] * (end - begin))
        return [
            Alternative(value * loss ** (end - begin - hours), start, [kw] * hours)
            for start, hours in _intervals(begin, end)
        ]

    def stove(starts: range, preferred: int) -> Appliance:
        value = worth(10, 18, [1.0, 1.0])
        return [Alternative(value * 0.9 ** abs(t - preferred), t, [1.0, 1.0]) for t in starts]

    daytime, always, up_to_12 = range(8, 17), range(SLOTS), range(2, 13, 2)
    washing, drying = [1.7, 1.7], [1.25, 1.25]
    washer = any_start(4, 10, daytime, *washing)
    both = washer[0].value + worth(4, 10, drying)
    charged = worth(2, 10, [_VEHICLE_KWH / 10] * 10)
    appliances = [
        any_start(4, 10, daytime, 1.0, 1.0),  # iron
        any_start(4, 10, always, 1.44),  # dishwasher
        *(any_start(2, 6, range(6, 24), 1.5) for _ in range(4)),  # generic
        any_start(2, 8, always, 2.0, 2.0),  # pool pump
        any_start(4, 10, daytime, 1.5, 1.5),  # vacuum cleaner
        washer + [Alternative(both, start, washing + drying, machines=2) for start in always],
        *(any_start(2, 12, [6, 7, *range(18, 23)], 1.0) for _ in range(2)),  # water heaters
        any_part(range(2, 15, 2), int(rng.integers(9, 18)), 22, 0.8, 1.0),  # air conditioning
        any_part([*range(6, 19, 2), 22], 18, 24, 0.9, 1.5),  # entertainment
        any_part(up_to_12, 18, 24, 0.9, 0.25),  # evening lights
        any_part(up_to_12, 6, 8, 0.9, 0.25),  # morning lights
        stove(range(11, 14), preferred=12),
        stove(range(18, 23), preferred=20),
        [  # the vehicle charges from 18:00 to 08:00, and best from 20:00 to 06:00
            Alternative(
                charged * 0.9 ** sum(not 20 <= hour < 30 for hour in range(start, start + hours)),
                start,
                [_VEHICLE_KWH / hours] * hours,
            )
            for start, hours in _intervals(18, 32)
        ],
    ]
    return [[*ways, Alternative(0.0)] for ways in appliances]


def draw_households(
    rng: np.random.Generator,
    count: int,
    appliance_share: tuple[float, float],
    storage_share: float,
    storage: Storage,
) -> list[Household]:
    """Each owns a share of the paper's appliances that is drawn from `appliance_share`."""
    households = []
    for index in range(count):
        appliances = paper_appliances(rng)
        owned = max(1, round(rng.uniform(*appliance_share) * len(appliances)))
        kept = np.sort(rng.permutation(len(appliances))[:owned])
        has_storage = index < round(storage_share * count)
        households.append(
            Household.of([appliances[i] for i in kept], storage=storage if has_storage else None)
        )
    return households


def _satisfaction(omega: int, energy: Sequence[float]) -> float:
    """The paper's quadratic utility, summed over the slots."""
    return sum(omega * kwh - kwh**2 / 4 if kwh < 2 * omega else omega**2 for kwh in energy)


def _intervals(begin: int, end: int) -> list[tuple[int, int]]:
    return [(start, hours) for start in range(begin, end) for hours in range(1, end - start + 1)]
