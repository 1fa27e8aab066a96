"""The trackers that have a name, and what a config may say about them. Light to import."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, ConfigDict, Field, field_validator

from dsm_agents.output.redaction import has_login, is_secret_name, redacted_data
from dsm_envs.core.settings import Model
from dsm_envs.support.errors import InputError, shortened, unknown_name

DEFAULT_PROJECT = "dsm-envs"

Name = Annotated[str, Field(min_length=1, max_length=250)]


class _Options(Model):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    extra: ClassVar[str]
    environment: ClassVar[dict[str, str]] = {}
    """Set before the library is imported, unless the user has set it."""


class TensorBoardOptions(_Options):
    extra = "train"


class MLflowOptions(_Options):
    extra = "mlflow"
    environment: ClassVar = {
        "MLFLOW_DISABLE_TELEMETRY": "true",
        # That link would land in the output of --json, with any password in the address.
        "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    }

    uri: Annotated[str, Field(min_length=1)] | None = None
    experiment: Name | None = None
    tags: dict[Name, str] = Field(default_factory=dict)

    @field_validator("uri")
    @classmethod
    def _refuse_login(cls, uri: str | None) -> str | None:
        if uri and has_login(uri):
            raise ValueError(
                "holds a login, and a config is stored with its run. Set MLFLOW_TRACKING_URI "
                "in its place, or MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD"
            )
        return uri


class WandBOptions(_Options):
    extra = "wandb"
    environment: ClassVar = {"WANDB_ERROR_REPORTING": "false"}

    project: Name | None = None
    entity: Name | None = None
    mode: Literal["online", "offline", "disabled"] | None = None
    tags: tuple[Annotated[str, Field(min_length=1, max_length=64)], ...] = ()


TRACKER_OPTIONS: dict[str, type[_Options]] = {
    "tensorboard": TensorBoardOptions,
    "mlflow": MLflowOptions,
    "wandb": WandBOptions,
}


def checked_trackers(value: object) -> dict[str, dict[str, Any]]:
    """A name, a list of names, or names with options, as names with the options that were set."""
    if isinstance(value, list | tuple):
        merged: dict[str, dict[str, Any]] = {}
        for entry in value:
            for name, options in checked_trackers(entry).items():
                merged[name] = merged.get(name, {}) | options
        return merged
    if isinstance(value, str):
        value = {value: None}
    if not isinstance(value, Mapping | None):
        raise InputError(
            f"{shortened(value)} names no tracker. Choose from: {', '.join(TRACKER_OPTIONS)}."
        )
    return {name: _checked_options(name, options) for name, options in (value or {}).items()}


Trackers = Annotated[dict[str, dict[str, Any]], BeforeValidator(checked_trackers)]
"""The type of a config's `trackers`."""


def _checked_options(name: Any, options: object) -> dict[str, Any]:
    if name not in TRACKER_OPTIONS:
        raise InputError(unknown_name("tracker", redacted_data(name), TRACKER_OPTIONS))
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(
            f"{name}: must hold options by name, not {shortened(redacted_data(options))}."
        )
    tags = options.get("tags")
    for key in filter(is_secret_name, [*options, *(tags if isinstance(tags, Mapping) else ())]):
        raise InputError(
            f"{name}: {shortened(key)} looks like a secret, and a config is stored with its run. "
            "Use the tracker's own environment variable."
        )
    if options and not TRACKER_OPTIONS[name].model_fields:
        raise InputError(f"{name}: takes no options. Leave them out.")
    try:
        checked = TRACKER_OPTIONS[name].checked(options, name)
    except InputError:
        # The message quotes the value at fault, so it is made from values without secrets.
        TRACKER_OPTIONS[name].checked(redacted_data(options), name)
        raise
    return checked.model_dump(mode="json", exclude_defaults=True)
