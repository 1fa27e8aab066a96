"""Users' own households and instances, from their files into settings.

Settings hold the content and not the path, so a run keeps a copy wherever it is moved.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from dsm_envs.support.arrays import Ints
from dsm_envs.support.documents import read_json, read_yaml
from dsm_envs.support.errors import InputError, shortened

OWN_KEYS = ("households", "instance")


def own_community(settings_type: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `given` that bring a user's own households or instance."""
    return {
        key: value
        for key in OWN_KEYS
        if key in settings_type.model_fields
        and (value := given.get(key)) is not None
        and not (isinstance(value, str) and value in settings_type.named_households)
    }


def with_community(settings_type: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """`given`, with these files read and the settings that they imply filled in."""
    values = dict(given)
    own = own_community(settings_type, given)
    if len(own) > 1:
        raise InputError("households: an instance has its own. Leave one of the two out")
    if "households" in own:
        listed = values["households"] = _households(_content(given["households"]))
        wanted = values.setdefault("n_households", len(listed))
        if isinstance(wanted, int) and wanted > len(listed):
            raise InputError(
                f"n_households: {wanted} is more than the {len(listed)} households that are "
                "listed. Leave it out, and they all take part"
            )
    if "instance" in own:
        instance = settings_type.instance_type.checked(_content(given["instance"]), "instance")
        implied = settings_type.implied_by(instance)
        for key in implied.keys() & given.keys():
            if not _mean_the_same(settings_type.model_fields[key], implied[key], given[key]):
                raise InputError(
                    f"{key}: the instance sets it to {shortened(implied[key])}, not "
                    f"{shortened(given[key])}. Leave it out, or change the instance"
                )
        values |= {**implied, "instance": instance}
    return values


def seated(rng: np.random.Generator, copies: int, listed: int, n_households: int) -> Ints:
    """`[copies, n_households]`: places in the list. All in order, or else some, none twice."""
    if listed == n_households:
        return np.tile(np.arange(listed), (copies, 1))
    if n_households**2 > listed:
        return rng.random((copies, listed)).argsort(axis=1)[:, :n_households]
    # Few of many: shuffling the whole list for every copy would cost far more than a step.
    places = rng.integers(listed, size=(copies, n_households))
    while (twice := (np.diff(np.sort(places, axis=1), axis=1) == 0).any(axis=1)).any():
        places[twice] = rng.integers(listed, size=(int(twice.sum()), n_households))
    return places


def _content(origin: Any) -> Any:
    if not isinstance(origin, str | os.PathLike):
        return origin
    path = Path(os.path.expanduser(origin))  # noqa: PTH111
    return read_yaml(path) if path.suffix.lower() in (".yaml", ".yml") else read_json(path)


def _households(content: Any) -> Sequence[Any]:
    if isinstance(content, Mapping) and set(content) == {"households"}:
        content = content["households"]
    if isinstance(content, Mapping) and "households" in content:
        raise InputError(
            "households: this holds more than households. Pass it as instance, or keep its list"
        )
    if not isinstance(content, list | tuple) or not content:
        raise InputError(
            f"households: give a list of one or more, or a JSON or YAML file of one, not "
            f"{shortened(content)}"
        )
    return content


def _mean_the_same(field: Any, first: Any, second: Any) -> bool:
    annotation: Any = Annotated[field.annotation, None, *field.metadata]
    adapter = TypeAdapter(annotation)
    try:
        return bool(adapter.validate_python(first) == adapter.validate_python(second))
    except ValidationError:
        return False
