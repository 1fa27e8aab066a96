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

from dsm_envs.core.games import Game
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.plug_ins import import_class, import_plug_in, installed_plug_ins, plug_in_error
from dsm_envs.core.settings import Model, Settings
from dsm_envs.core.wrapper import Layers, Wrapper, behind, layers_of
from dsm_envs.support.errors import InputError, UnknownSetting, shortened, unknown_name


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
    games: tuple[Game, ...] = ()
    """Further ids, each with its own defaults. One of them may be `env_id` itself."""

    @property
    def env_ids(self) -> list[str]:
        return list(dict.fromkeys([self.env_id, *(game.env_id for game in self.games)]))

    def rules_type(self) -> type[AnyMechanism]:
        return import_class(self.name, self.rules)

    def checked_wrappers(self, wrap: "Wrap") -> dict[str, Model]:
        """Each named wrapper's validated options, innermost first."""
        return {
            name: self.wrapper_type(name).options_type.checked(options or {}, f"wrap.{name}")
            for name, options in named_wrappers(wrap).items()
        }

    def wrapper_type(self, name: str) -> type[Wrapper[Any, Any]]:
        if name in self.wrappers:
            return import_class(self.name, self.wrappers[name])
        if ":" in name:
            return _own_wrapper(name)
        if not self.wrappers:
            raise InputError(f"wrap: {self.name} has no wrappers. Leave it out.")
        raise InputError(f"wrap: {unknown_name('wrapper', name, self.wrappers)}")

    def layers(self, wrap: "Wrap") -> Layers:
        return [(self.wrapper_type(n), o) for n, o in self.checked_wrappers(wrap).items()]

    def wrap_of(self, view: AnyMechanism) -> dict[str, dict[str, Any]]:
        """The `wrap` that gives these wrappers."""
        layers = layers_of(view)
        # By the class's name first, so that no other wrapper's module is imported.
        known = {
            self.wrapper_type(name): name
            for name, path in self.wrappers.items()
            if any(path.endswith(f":{wrapper.__name__}") for wrapper, _ in layers)
        }
        return {
            known.get(wrapper) or _name_of(wrapper): dict(options or {})
            for wrapper, options in layers
        }


_Named = str | type[Wrapper[Any, Any]]
Wrap = _Named | Sequence[_Named] | Mapping[Any, Mapping[str, Any] | None] | None
"""Wrappers by name or class, innermost first, alone or with their options."""

_OWN_WRAPPERS: dict[str, type[Wrapper[Any, Any]]] = {}


def named_wrappers(wrap: Any) -> dict[str, Any]:
    """Options by name. A user's own class is named `module:class`."""
    wanted = [wrap] if isinstance(wrap, str | type) else wrap or ()
    if not isinstance(wanted, Mapping | list | tuple) or not all(
        isinstance(key, str | type) for key in wanted
    ):
        raise InputError("wrap: give names of wrappers, or a dictionary of their options.")
    return {_name_of(key): wanted[key] if isinstance(wanted, Mapping) else None for key in wanted}


def _name_of(wrapper: object) -> str:
    if not isinstance(wrapper, type):
        return str(wrapper)
    if not issubclass(wrapper, Wrapper):
        raise InputError(
            f"wrap: {wrapper.__name__} is no dsm_envs.Wrapper. Put a library's wrapper around "
            "the environment, once that is made."
        )
    _OWN_WRAPPERS[name := f"{wrapper.__module__}:{wrapper.__qualname__}"] = wrapper
    return name


def _own_wrapper(name: str) -> type[Wrapper[Any, Any]]:
    """Nothing is imported for it, since a config must not run code."""
    module, _, attribute = name.partition(":")
    loaded = vars(sys.modules[module]) if module in sys.modules else {}
    found = _OWN_WRAPPERS.get(name) or loaded.get(attribute)
    if not (isinstance(found, type) and issubclass(found, Wrapper)):
        raise InputError(
            f"wrap: {shortened(name)} is no Wrapper class that has been imported. In Python, "
            "import its module first. For the command, name it in a plug-in's MechanismSpec."
        )
    return found


_SPECS: dict[str, MechanismSpec] = {}


def register(spec: MechanismSpec) -> None:
    """Add a mechanism here, to Gymnasium's registry and to PettingZoo's."""
    if spec.name in _SPECS:
        raise InputError(f"a mechanism named '{spec.name}' is registered. Choose another name.")
    for env_id in set(spec.env_ids) & set(gymnasium.registry):
        raise InputError(f"{spec.name}: the id '{env_id}' is registered. Choose another id.")
    views = "dsm_envs.views"
    for env_id in spec.env_ids:
        kwargs = {"mechanism": spec.name if env_id == spec.env_id else env_id}
        gymnasium.register(
            env_id,
            entry_point=f"{views}.single:SingleView",
            vector_entry_point=f"{views}.vector:VectorView",
            kwargs=kwargs,
        )
        pettingzoo.register("aec", env_id, f"{views}.aec:AECView", kwargs=kwargs)
        pettingzoo.register("parallel", env_id, f"{views}.parallel:ParallelView", kwargs=kwargs)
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
        if name in (spec.name, *spec.env_ids):
            return spec
    if entry := installed_plug_ins().get(str(name)):
        import_plug_in(entry)
        if name not in _SPECS:
            raise plug_in_error(entry, f"registers no mechanism named '{name}'")
        return _SPECS[name]
    for spec in mechanisms():
        if name in (spec.name, *spec.env_ids):
            return spec
    if "/" in str(name):
        raise InputError(unknown_name("id", name, env_ids()))
    raise InputError(unknown_name("mechanism", name, mechanism_names()))


def env_ids() -> list[str]:
    return [env_id for spec in mechanisms() for env_id in spec.env_ids]


def find_game(name: str) -> Game | None:
    """None for an id that is only a mechanism with its own defaults, as version 0 is."""
    spec = find_mechanism(name)
    env_id = spec.env_id if name == spec.name else name
    return next((game for game in spec.games if game.env_id == env_id), None)


def game_settings(name: str, given: Mapping[str, Any], source: str | None = None) -> Settings:
    """The checked settings of a mechanism's name or id, with `given` over its defaults."""
    settings_type, game = find_mechanism(name).rules_type().settings_type, find_game(name)
    source = source or f"{name} settings"
    try:
        values = settings_type.over(game.defaults if game else {}, given)
    except InputError:
        values = dict(given)  # checking them says the same, and where
    return settings_type.checked(values, source)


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
    rules_type = spec.rules_type()
    try:
        checked = game_settings(name, settings)
    except InputError as error:
        for key in (key for key in settings if key not in rules_type.settings_type.model_fields):
            python_says = f"{rules_type.__name__}() got an unexpected keyword argument {key!r}"
            raise UnknownSetting(f"{error}\n  ({python_says})") from None
        raise
    rules = rules_type(checked)
    rules.game = find_game(name)
    return wrapped(spec, rules, wrap)


def wrapped(spec: MechanismSpec, mechanism: AnyMechanism, wrap: Wrap) -> AnyMechanism:
    return behind(mechanism, [*layers_of(mechanism), *spec.layers(wrap)])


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
