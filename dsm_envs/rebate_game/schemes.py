"""What a coalition is worth under each scheme."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dsm_envs.core.settings import Count, Model, Positive
from dsm_envs.support.arrays import Bools, Floats

MAX_POWER = 8
LEAST_BASELINE_KWH = 1e-9
"""A group with a smaller baseline has nothing to cut, and earns no rebate."""

_ROUNDING_KWH = 1e-9


class Scheme(Model):
    """`B` is the whole group's baseline. `cut` and `used` are the coalition's."""

    kind: Literal["rebate", "rebate_total_base", "linear"] = "rebate"
    """`price·(scale·cut/B)^power` times `used` or times `B − cut`, or else `rate·cut`."""
    scale: Annotated[Positive, Field(ge=1e-3, le=1e3)] = 2.0
    """The rebate is the whole bill at a cut of `B/scale`."""
    power: Annotated[Count, Field(le=MAX_POWER)] = 3
    rate: Positive | None = None
    """Per kWh cut. For `linear` only."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind != "linear":
            if self.rate is not None:
                raise ValueError("rate: only for the linear scheme. Set kind to 'linear'")
        elif self.rate is None:
            raise ValueError("rate: missing. Add what the linear scheme pays per kWh")
        else:
            for name in ("scale", "power"):
                if getattr(self, name) != type(self).model_fields[name].default:
                    raise ValueError(f"{name}: the linear scheme has none. Leave it out")
        return self

    @property
    def degree(self) -> int:
        """The power of the cut in `terms`."""
        return 1 if self.kind == "linear" else self.power

    def terms(self, price: Floats, group_baseline_kwh: Floats) -> Floats:
        """`[events, 4]`: a, b, c of `v = cut^degree·(a + b·cut + c·used)`, and then the price."""
        terms = np.zeros((len(price), 4))
        terms[:, 3] = price
        if self.kind == "linear":
            terms[:, 0] = self.rate
            return terms
        base = np.where(group_baseline_kwh < LEAST_BASELINE_KWH, np.inf, group_baseline_kwh)
        weight = price * (self.scale / base) ** self.power
        if self.kind == "rebate":
            terms[:, 2] = weight
        else:
            terms[:, 0], terms[:, 1] = weight * group_baseline_kwh, -weight
        return terms

    def is_convex(self, baseline_kwh: Floats, use_kwh: Floats) -> Bools:
        """Whether the conditions that prove the game convex hold. Players are the last axis."""
        cuts = baseline_kwh - use_kwh
        if self.kind == "linear":
            return np.ones(cuts.shape[:-1], dtype=bool)
        nobody_exceeds = cuts.min(axis=-1) >= -_ROUNDING_KWH
        if self.kind == "rebate":
            return nobody_exceeds & (use_kwh.min(axis=-1) >= -_ROUNDING_KWH)
        inflection_kwh = baseline_kwh.sum(axis=-1) * (self.power - 1) / (self.power + 1)
        return nobody_exceeds & (cuts.sum(axis=-1) <= inflection_kwh)
