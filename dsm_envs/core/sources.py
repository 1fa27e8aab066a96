"""How settings name a user's time series. Reading it is the job of `dsm_envs.data`."""

import io
import math
import os
import sys
import zoneinfo
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, GetPydanticSchema, field_validator, model_validator
from pydantic_core import core_schema

from dsm_envs.core.settings import KINDS as KINDS
from dsm_envs.core.settings import Count, Model, Number
from dsm_envs.core.settings import Kind as Kind
from dsm_envs.support.errors import shortened, unknown_name

Unit = Literal[
    "per_mwh", "per_kwh", "cents_per_kwh", "w", "kw", "mw", "wh", "kwh", "mwh", "c", "f", "k"
]


class Source(Model):
    """A file, a pandas object or an array, with the facts that its content leaves open."""

    path: Path | None = None
    """The file."""
    table: Annotated[Any, Field(exclude=True, repr=False)] = None
    """In place of a file: a pandas object, or a NumPy array with a start and a step."""
    column: str | None = None
    """Any part of a name that only one column has. A+B adds columns, and * takes one per home."""
    unit: Unit | None = None
    """The unit of the values, where the header gives none."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a time stamp marks."""
    select: str | None = None
    """COLUMN=A,B keeps those rows, and adds them up per home and time."""
    id_column: str | None = None
    """The column that names the home of each row."""
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    """How to read a date such as 01/02/03."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where 1.234 reads both ways."""
    start: datetime | None = None
    """The start of the first interval, for a file with no time column."""
    step_minutes: Annotated[Count, Field(le=1440)] | None = None
    """The length of an interval, for a file with no time column or with uneven stamps."""
    time_column: str | None = None
    """The column with the stamps, or with the time of day or the period beside a date."""
    timezone: str | None = None
    """The households' clock, such as Europe/Paris. Stamps in UTC or with offsets move to it."""
    utc_offset_hours: Annotated[Number, Field(ge=-14, le=14)] | None = None
    """The fixed offset of stamps that carry none, so that they can move to the timezone."""
    scale: Annotated[Number, Field(ge=-1e9, le=1e9)] | None = None
    """Multiplies every value first: 0.1 for tenths of a degree, -1 for the other sign."""
    missing: str | None = None
    """What else stands for a missing value, such as -99. Several go between bars: M|-99."""
    encoding: str | None = None
    """The code page, such as cp1250 or cp932, of a file that is not in Unicode or cp1252."""
    cumulative: bool | None = None
    """The values are a meter's running total, or one that restarts every day."""
    fill: Literal["zero", "hold"] | None = None
    """A blank or absent reading is 0 (zero), or repeats the last one (hold)."""
    sheet: str | None = None
    """A workbook's sheet. By default the one that holds a series."""

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # A pickle lacks the options that were added after it was made.
        unset = dict.fromkeys(type(self).model_fields)
        super().__setstate__({**state, "__dict__": unset | state["__dict__"]})

    @model_validator(mode="before")
    @classmethod
    def _table_in_place_of_the_path(cls, fields: Any) -> Any:
        if (
            isinstance(fields, dict)
            and _is_table(fields.get("path"))
            and fields.get("table") is None
        ):
            return {**fields, "path": None, "table": fields["path"]}
        return fields

    @field_validator("path")
    @classmethod
    def _absolute(cls, path: Path | None) -> Path | None:
        # An environment must survive a change of directory.
        return path and Path(os.path.expanduser(path)).absolute()  # noqa: PTH111

    @field_validator("column", "id_column", "time_column", "missing", "sheet", mode="before")
    @classmethod
    def _name_as_text(cls, name: Any) -> Any:
        is_number = isinstance(name, int) or (isinstance(name, float) and math.isfinite(name))
        return str(name) if is_number else name

    @field_validator("start", mode="before")
    @classmethod
    def _no_bare_number(cls, start: Any) -> Any:
        if isinstance(start, np.datetime64):
            return start.astype("datetime64[s]").item()
        # pydantic would take 20240131 for seconds since 1970.
        if isinstance(start, int | float) or (isinstance(start, str) and "-" not in start[1:]):
            raise ValueError(f"write it as 2024-01-31 or 2024-01-31T13:00, not {shortened(start)}")
        return start

    @field_validator("start")
    @classmethod
    def _in_our_time(cls, start: datetime | None) -> datetime | None:
        if start and not 1900 <= start.year < 2200:
            raise ValueError(f"give a year from 1900 to 2199, not {start.year}")
        return start

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name if name is None else zoneinfo.ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{shortened(name)} is no zone. Give one like Europe/Paris") from None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            io.TextIOWrapper(io.BytesIO(), "utf-8" if name is None else name)
        except (LookupError, ValueError):
            raise ValueError(f"{shortened(name)} is no encoding. Give one like cp1250") from None
        return name

    @field_validator("unit", "stamps", "date_order", "decimal", "fill", mode="before")
    @classmethod
    def _any_case(cls, choice: Any) -> Any:
        return choice.lower() if isinstance(choice, str) else choice

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.path is None) == (self.table is None):
            raise ValueError("give the file as 'path', or else a pandas object as 'table'")
        if self.table is not None and not _is_table(self.table):
            raise ValueError(
                f"'table' must be a pandas object or a NumPy array, not {shortened(self.table)}"
            )
        if self.utc_offset_hours is not None and self.timezone is None:
            raise ValueError("utc_offset_hours: give the timezone too, to which the times move")
        if self.scale == 0:
            raise ValueError("scale: 0 would wipe out the values. Leave it out")
        return self

    @property
    def label(self) -> str:
        """What messages call it."""
        in_memory = "the array" if isinstance(self.table, np.ndarray) else "the pandas table"
        return str(self.path or in_memory)


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def _is_table(value: object) -> bool:
    return isinstance(value, np.ndarray) or is_pandas(value)


def source_fields(origin: object) -> Any:
    """A bare path or table as the keys of a `Source`. Anything else is left as it is."""
    if isinstance(origin, str | os.PathLike):
        return {"path": origin}
    return {"table": origin} if _is_table(origin) else origin


def source_or(*built_in: str) -> GetPydanticSchema:
    """Marks a setting that is one of these names, a path, a table in memory or a `Source`."""

    def validate(value: Any) -> str | Source:
        if isinstance(value, str):
            if value in built_in:
                return value
            if value.isidentifier() and not Path(value).exists():
                raise ValueError(f"no such file, and an {unknown_name('name', value, built_in)}")
        return Source.model_validate(source_fields(value))

    def write(value: str | Source) -> Any:
        return value if isinstance(value, str) else value.model_dump(mode="json", exclude_none=True)

    writer = core_schema.plain_serializer_function_ser_schema(write, when_used="json-unless-none")
    schema = core_schema.no_info_plain_validator_function(validate, serialization=writer)
    return GetPydanticSchema(lambda _type, _handler: schema)
