"""What every mechanism's settings have, and the types that they are written in."""

import datetime
import os
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    Field,
    model_validator,
)

from dsm_envs.core.communities import own_community, with_community
from dsm_envs.support.errors import InputError
from dsm_envs.support.models import Celsius as Celsius
from dsm_envs.support.models import Count as Count
from dsm_envs.support.models import Efficiency as Efficiency
from dsm_envs.support.models import Model as Model
from dsm_envs.support.models import NonNegative as NonNegative
from dsm_envs.support.models import Number as Number
from dsm_envs.support.models import Positive as Positive
from dsm_envs.support.models import Range as Range
from dsm_envs.support.models import Seed as Seed
from dsm_envs.support.models import Share as Share
from dsm_envs.support.models import Whole as Whole

MAX_HOUSEHOLDS = 1_000_000
MAX_MEMORY_BYTES = 16 * 2**30

Kind = Literal["prices", "load", "temperature", "generation"]
KINDS: tuple[Kind, ...] = get_args(Kind)

Split = Literal["train", "validation", "test"]
SPLITS: tuple[Split, ...] = get_args(Split)


def check_memory(needed_bytes: int, what: str, fix: str) -> None:
    """Refuse settings that are each within their limit, and too large together."""
    if needed_bytes > MAX_MEMORY_BYTES:
        raise InputError(
            f"{what} would take about {needed_bytes / 2**30:,.0f} GB of memory, and the limit is "
            f"{MAX_MEMORY_BYTES // 2**30} GB. {fix}"
        )


class Settings(Model):
    """What every environment takes."""

    drawn_names: ClassVar[tuple[str, ...]] = ()
    """The values of `prices`, `load` and the like that name a distribution, not a series."""

    size_names: ClassVar[tuple[str, ...]] = ("n_households",)
    """The settings with which `episode_bytes` grows."""

    named_households: ClassVar[tuple[str, ...]] = ()
    """The values of `households` that name built-in ones, not a file."""

    instance_type: ClassVar[type[Model] | None] = None
    """The model of the field `instance`, where there is one."""

    n_households: Annotated[Count, Field(le=MAX_HOUSEHOLDS)] = 8
    """How many households take part."""

    split: Split = "train"
    """Which days and drawn homes to play. Choose on `validation`, and report on `test`."""

    test_from: datetime.date | None = None
    """The first test day of a dated series. By default its middle day."""

    hold_out_validation: bool = False
    """Training leaves the validation days out, a quarter of those before `test_from`."""

    @classmethod
    def implied_by(cls, instance: Any) -> dict[str, Any]:
        """The settings that a checked `instance` fixes, `n_households` among them."""
        return {}

    @model_validator(mode="before")
    @classmethod
    def _read_community(cls, values: Any) -> Any:
        return with_community(cls, values) if isinstance(values, Mapping) else values

    @classmethod
    def checked(cls, values: object, source: str) -> Self:
        for origin in own_community(cls, values).values() if isinstance(values, Mapping) else ():
            source += f", with {os.fspath(origin)}" if isinstance(origin, str | os.PathLike) else ""
        return super().checked(values, source)

    @classmethod
    def over(cls, defaults: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
        """`given`, and those `defaults` that its own households or instance leave open."""
        own = own_community(cls, given)
        fixed = with_community(cls, own) if own and defaults else {}
        return {**{key: value for key, value in defaults.items() if key not in fixed}, **given}

    @classmethod
    def _unknown_key(cls, key: object) -> str:
        if key not in KINDS:
            return super()._unknown_key(key)
        usable = " or ".join(kind for kind in KINDS if kind in cls.model_fields)
        return f"{key}: this mechanism has no use for a series of {key}. Leave it out" + (
            f". It takes files of {usable}" if usable else ""
        )

    @property
    def episode_bytes(self) -> int:
        """Roughly the most memory that drawing and stepping one copy takes."""
        return 100 * self.n_households

    def check_copies(self, copies: int, name: str) -> None:
        """Refuse more episodes at once than memory holds. `name` is the setting that asks."""
        check_memory(
            int(copies) * self.episode_bytes,
            f"{name}: {copies:,} episodes of {self.n_households:,} households",
            f"Lower it, or {' or '.join(self.size_names)}.",
        )

    @model_validator(mode="after")
    def _one_episode_fits(self) -> Self:
        check_memory(
            self.episode_bytes, f"{' × '.join(self.size_names)}: one episode", "Lower one of them"
        )
        return self
