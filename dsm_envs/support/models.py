"""Frozen, validated models, and the kinds of number that they hold."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import CoreSchema, ErrorDetails

from dsm_envs.support.errors import InputError, shortened, unknown_name

MAX_ERRORS_SHOWN = 5


def _refuse_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _as_pair(value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray):
        return (value, value)
    if len(value) != 2:
        raise ValueError(f"give one number, or two as [lowest, highest], not {len(value)}")
    return tuple(value)


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"{list(pair)} runs downwards. Write [lowest, highest]")
    return pair


# Far beyond any real quantity, and small enough that products of a few stay finite.
Number = Annotated[float, Field(ge=-1e12, le=1e12), BeforeValidator(_refuse_truth_value)]
Positive = Annotated[float, Field(gt=0, le=1e12), BeforeValidator(_refuse_truth_value)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(ge=0.01, le=1)]
Celsius = Annotated[Number, Field(ge=-273.15, le=1000)]
Count = Annotated[int, Field(ge=1, le=10**12), BeforeValidator(_refuse_truth_value)]
Whole = Annotated[int, Field(ge=0, lt=2**32), BeforeValidator(_refuse_truth_value)]
Seed = Whole

_Bound = TypeVar("_Bound")
Range = Annotated[tuple[_Bound, _Bound], BeforeValidator(_as_pair), AfterValidator(_ascending)]
"""`[lowest, highest]`, both included. One number stands for both."""


def _stop_lists_at_first_fault(schema: Any) -> None:
    """Reporting each of a million wrong entries would take gigabytes."""
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "tuple") and "items_schema" in schema:
            schema["fail_fast"] = True
        schema = [part for key, part in schema.items() if key not in ("default", "metadata")]
    for part in schema if isinstance(schema, list) else ():
        _stop_lists_at_first_fault(part)


class Model(BaseModel):
    """Refuses unknown keys, NaN and infinity, and cannot be changed afterwards."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        schema = handler(source)
        _stop_lists_at_first_fault(schema)
        return schema

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            for key in values:
                if key not in cls.model_fields:
                    raise ValueError(cls._unknown_key(key))
        return values

    @classmethod
    def _unknown_key(cls, key: object) -> str:
        return unknown_name("key", key, cls.model_fields)

    @classmethod
    def checked(cls, values: object, source: str) -> Self:
        """Validate `values`, or raise an `InputError` that names `source` and the fields."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            found = error.errors()
            # A list that stopped at a wrong entry is not also too short.
            stopped = {fault["loc"][:n] for fault in found for n in range(len(fault["loc"]))}
            found = [f for f in found if f["type"] != "too_short" or f["loc"] not in stopped]
            # A number that stands for both ends of a range would be reported twice.
            faults = {_cause(fault): fault for fault in reversed(found)}
            lines = [
                _located(fault["loc"], cause, values) for cause, fault in reversed(faults.items())
            ]
            raise InputError(f"{source}: " + "\n  ".join(lines[:MAX_ERRORS_SHOWN])) from None


def _cause(fault: ErrorDetails) -> str:
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] == "missing":
        return f"missing. Add '{fault['loc'][-1]}'"
    if fault["type"] in ("model_type", "model_attributes_type", "dict_type"):
        return f"must hold keys and values, not {shortened(fault['input'])}"
    if fault["type"] == "union_tag_not_found":
        return f"add the key {fault['ctx']['discriminator']}"
    if fault["type"] == "union_tag_invalid":
        key, choices = fault["ctx"]["discriminator"], fault["ctx"]["expected_tags"]
        return f"{key} must be one of {choices}, not {shortened(fault['ctx']['tag'])}"
    if fault["type"] in ("too_short", "too_long"):
        return fault["msg"]
    return f"{fault['msg'].replace('Input should', 'must')}, not {shortened(fault['input'])}"


def _located(location: tuple[int | str, ...], cause: str, values: Any) -> str:
    path = ""
    for part in location:
        # pydantic adds the `kind` that chose a model, which is no key of the user's.
        if isinstance(values, Mapping) and part not in values and values.get("kind") == part:
            continue
        path += f"[{part}]" if isinstance(part, int) else f".{part}"
        try:
            values = values[part]
        except (LookupError, TypeError):
            values = None
    return f"{path[1:]}: {cause}" if path else cause
