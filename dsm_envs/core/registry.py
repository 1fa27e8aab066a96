"""The table of mechanisms. Entries hold import paths, so listing them imports no solver."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium
import pettingzoo

from dsm_envs.core.errors import InputError, unknown_name
from dsm_envs.core.mechanism import AnyMechanism


@dataclass(frozen=True)
class MechanismSpec:
    """One line of the registry."""

    name: str
    env_id: str
    summary: str
    rules: str
    """`module:class` of the `Mechanism`."""
    baselines: str
    """`module:class` of its `dsm_baselines.Baselines`."""
    policies: tuple[str, ...]
    """Every baseline that some setting offers."""
    papers: tuple[str, ...] = ()
    """The names that `dsm reproduce` takes."""

    def rules_type(self) -> type[AnyMechanism]:
        return pkgutil.resolve_name(self.rules)


_SPECS: dict[str, MechanismSpec] = {}


def register(spec: MechanismSpec) -> None:
    """Add a mechanism here, to Gymnasium's registry and to PettingZoo's."""
    if spec.name in _SPECS:
        raise InputError(f"a mechanism named '{spec.name}' is registered. Choose another name.")
    _SPECS[spec.name] = spec
    views = "dsm_envs.core.views"
    kwargs = {"mechanism": spec.name}
    gymnasium.register(
        spec.env_id,
        entry_point=f"{views}.single:SingleView",
        vector_entry_point=f"{views}.vector:VectorView",
        kwargs=kwargs,
    )
    pettingzoo.register("aec", spec.env_id, f"{views}.aec:AECView", kwargs=kwargs)
    pettingzoo.register("parallel", spec.env_id, f"{views}.parallel:ParallelView", kwargs=kwargs)


def mechanisms() -> tuple[MechanismSpec, ...]:
    """Every registered mechanism."""
    return tuple(_SPECS.values())


def find_mechanism(name: str) -> MechanismSpec:
    """The mechanism with this name or environment id."""
    for spec in _SPECS.values():
        if name in (spec.name, spec.env_id):
            return spec
    raise InputError(unknown_name("mechanism", name, _SPECS))


def make_mechanism(name: str, /, **settings: Any) -> AnyMechanism:
    """The batched rules themselves, with no view around them."""
    rules = find_mechanism(name).rules_type()
    return rules(rules.settings_type.checked(settings, f"{name} settings"))


def as_mechanism(mechanism: str | AnyMechanism, settings: Mapping[str, Any]) -> AnyMechanism:
    """What a view was given: a name with settings, or a mechanism that is already made."""
    if isinstance(mechanism, str):
        return make_mechanism(mechanism, **settings)
    if settings:
        raise InputError(
            f"{', '.join(settings)}: a mechanism that is already made keeps its own settings. "
            "Pass its name in place of it, or leave the settings out."
        )
    return mechanism
