"""How settings name a user's time series. Reading it is the job of `dsm_envs.data`."""

import os
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, GetPydanticSchema, field_validator, model_validator
from pydantic_core import core_schema

from dsm_envs.core.errors import InputError, shortened, unknown_name
from dsm_envs.core.settings import Count, Model

Kind = Literal["prices", "load", "temperature", "generation"]
KINDS: tuple[Kind, ...] = get_args(Kind)

Unit = Literal[
    "per_mwh", "per_kwh", "cents_per_kwh", "w", "kw", "mw", "wh", "kwh", "mwh", "c", "f", "k"
]


class Source(Model):
    """A file or a pandas object, with the facts that its content leaves open."""

    path: Path | None = None
    """The file."""
    table: Annotated[Any, Field(exclude=True, repr=False)] = None
    """A pandas Series or DataFrame, in place of a file."""
    column: str | None = None
    """Any part of a name that only one column has. A pattern with * takes a column per home."""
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
    """The length of an interval, for a file with no time column."""

    @field_validator("path")
    @classmethod
    def _absolute(cls, path: Path | None) -> Path | None:
        # An environment must survive a change of directory.
        return path and Path(os.path.expanduser(path)).absolute()  # noqa: PTH111

    @field_validator("column", "id_column", mode="before")
    @classmethod
    def _name_as_text(cls, name: Any) -> Any:
        return str(name) if isinstance(name, int) else name

    @field_validator("unit", "stamps", "date_order", "decimal", mode="before")
    @classmethod
    def _any_case(cls, choice: Any) -> Any:
        return choice.lower() if isinstance(choice, str) else choice

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.path is None) == (self.table is None):
            raise ValueError("give the file as 'path', or else a pandas object as 'table'")
        if self.table is not None and not is_pandas(self.table):
            raise ValueError(f"'table' must be a pandas object, not {shortened(self.table)}")
        return self

    @property
    def label(self) -> str:
        """What messages call it."""
        return str(self.path or "the pandas table")


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def source_fields(origin: object) -> Any:
    """A bare path or pandas object as the keys of a `Source`. Anything else is left as it is."""
    if isinstance(origin, str | os.PathLike):
        return {"path": origin}
    return {"table": origin} if is_pandas(origin) else origin


def source_or(*built_in: str) -> GetPydanticSchema:
    """Marks a setting that is one of these names, a path, a pandas object or a `Source`."""

    def validate(value: Any) -> str | Source:
        if isinstance(value, str):
            if value in built_in:
                return value
            if value.isidentifier() and not Path(value).exists():
                raise ValueError(f"no such file, and an {unknown_name('name', value, built_in)}")
        try:
            return Source.checked(source_fields(value), "the file's options")
        except InputError as error:
            raise ValueError(str(error)) from None

    def write(value: str | Source) -> Any:
        return value if isinstance(value, str) else value.model_dump(mode="json", exclude_none=True)

    writer = core_schema.plain_serializer_function_ser_schema(write, when_used="json-unless-none")
    schema = core_schema.no_info_plain_validator_function(validate, serialization=writer)
    return GetPydanticSchema(lambda _type, _handler: schema)
