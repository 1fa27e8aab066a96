"""The table of mechanisms. Entries hold import paths, so listing them imports no solver."""

import logging
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium
import pettingzoo

from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.plug_ins import import_class, import_plug_in, installed_plug_ins, plug_in_error
from dsm_envs.core.settings import Model
from dsm_envs.support.errors import InputError, unknown_name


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
    wrappers: Mapping[str, str] = field(default_factory=dict, hash=False)
    """`module:class` of each `Wrapper`, by the name that `wrap` takes."""
    config: Path | None = None
    """A plug-in's YAML file, which `dsm train` and `dsm evaluate` find by the mechanism's name."""

    def rules_type(self) -> type[AnyMechanism]:
        return import_class(self.name, self.rules)

    def checked_wrappers(self, wrap: "Wrap") -> dict[str, Model]:
        """Each named wrapper's validated options, innermost first."""
        wanted = [wrap] if isinstance(wrap, str) else wrap or ()
        if not isinstance(wanted, Mapping | list | tuple):
            raise InputError("wrap: give names of wrappers, or a dictionary of their options.")
        checked = {}
        for name in wanted:
            if not self.wrappers:
                raise InputError(f"wrap: {self.name} has no wrappers. Leave it out.")
            if str(name) not in self.wrappers:
                raise InputError(f"wrap: {unknown_name('wrapper', name, self.wrappers)}")
            options = wanted[name] if isinstance(wanted, Mapping) else None
            options_type = import_class(self.name, self.wrappers[name]).options_type
            checked[name] = options_type.checked(options or {}, f"wrap.{name}")
        return checked


Wrap = str | Sequence[str] | Mapping[str, Mapping[str, Any] | None] | None
"""Names of wrappers, innermost first, alone or with their options."""


_SPECS: dict[str, MechanismSpec] = {}


def register(spec: MechanismSpec) -> None:
    """Add a mechanism here, to Gymnasium's registry and to PettingZoo's."""
    if spec.name in _SPECS:
        raise InputError(f"a mechanism named '{spec.name}' is registered. Choose another name.")
    if spec.env_id in gymnasium.registry:
        raise InputError(f"{spec.name}: the id '{spec.env_id}' is registered. Choose another id.")
    views = "dsm_envs.views"
    kwargs = {"mechanism": spec.name}
    gymnasium.register(
        spec.env_id,
        entry_point=f"{views}.single:SingleView",
        vector_entry_point=f"{views}.vector:VectorView",
        kwargs=kwargs,
    )
    pettingzoo.register("aec", spec.env_id, f"{views}.aec:AECView", kwargs=kwargs)
    pettingzoo.register("parallel", spec.env_id, f"{views}.parallel:ParallelView", kwargs=kwargs)
    _SPECS[spec.name] = spec


def mechanisms() -> tuple[MechanismSpec, ...]:
    """Every mechanism, installed plug-ins included. A broken one is left out, with a warning."""
    for name, entry in installed_plug_ins().items():
        # A plug-in may call this while it is being imported, before it has registered.
        if entry.value.partition(":")[0] not in sys.modules:
            try:
                import_plug_in(entry)
                find_mechanism(name)
            except InputError as error:
                _warn_once(str(error))
    return tuple(_SPECS.values())


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("dsm_envs").warning(message)


def mechanism_names() -> list[str]:
    """Of every mechanism, without importing a plug-in."""
    return list({**_SPECS, **installed_plug_ins()})


def find_mechanism(name: str) -> MechanismSpec:
    """The mechanism with this name or environment id. Only a miss looks among the plug-ins."""
    for spec in _SPECS.values():
        if name in (spec.name, spec.env_id):
            return spec
    if entry := installed_plug_ins().get(str(name)):
        import_plug_in(entry)
        if name not in _SPECS:
            raise plug_in_error(entry, f"registers no mechanism named '{name}'")
        return _SPECS[name]
    for spec in mechanisms():
        if name in (spec.name, spec.env_id):
            return spec
    raise InputError(unknown_name("mechanism", name, mechanism_names()))


def spec_of(mechanism: AnyMechanism) -> MechanismSpec:
    """The line of these rules, or else that of their nearest registered base class."""
    # Rules that exist have been imported, so no other mechanism needs to be.
    imported = [spec for spec in _SPECS.values() if spec.rules.partition(":")[0] in sys.modules]
    for rules in type(mechanism.unwrapped).__mro__:
        for spec in imported:
            module, _, name = spec.rules.partition(":")
            if getattr(sys.modules[module], name, None) is rules:
                return spec
    raise InputError(f"{type(mechanism).__name__} is not registered. Call dsm_envs.register first.")


def make_mechanism(name: str, /, *, wrap: Wrap = None, **settings: Any) -> AnyMechanism:
    """The batched rules themselves, with no view around them."""
    spec = find_mechanism(name)
    rules = spec.rules_type()
    return wrapped(spec, rules(rules.settings_type.checked(settings, f"{name} settings")), wrap)


def wrapped(spec: MechanismSpec, mechanism: AnyMechanism, wrap: Wrap) -> AnyMechanism:
    for wrapper, options in spec.checked_wrappers(wrap).items():
        mechanism = import_class(spec.name, spec.wrappers[wrapper])(mechanism, options)
    return mechanism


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
