"""From a name, a file or plain data to a checked config."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dsm_agents.config.experiment import Config, is_run_path, settings_type_of
from dsm_agents.config.overrides import merged, overridden
from dsm_envs.core.registry import find_mechanism, mechanism_names, mechanisms
from dsm_envs.core.settings import (
    Settings,
)
from dsm_envs.core.sources import KINDS, Kind
from dsm_envs.support.documents import read_yaml
from dsm_envs.support.errors import InputError, shortened, unknown_name

ConfigLike = str | os.PathLike[str] | Mapping[str, Any] | Config


def _config_folder() -> Path:
    in_wheel = Path(__file__).parents[1] / "configs"
    return in_wheel if in_wheel.is_dir() else Path(__file__).parents[3] / "configs"


def config_names() -> dict[str, str]:
    """The configs that ship with the package or with a plug-in, with their descriptions."""
    # A plug-in's file is read only when it is used, so that a fault in it stops nothing else.
    plugged_in = {spec.name: spec.summary for spec in mechanisms() if spec.config}
    own = {name: read_yaml(path).get("description", "") for name, path in _own_configs().items()}
    return own | plugged_in


def _own_configs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_config_folder().glob("*.yaml"))}


def load_config(config: ConfigLike, overrides: Mapping[str, Any] | None = None) -> Config:
    """A config by name, from a YAML file or from its content, with `overrides` applied.

    A key of `overrides` is a dotted path such as `train.ppo.n_steps`. A leading `env.`,
    `train.` or the algorithm's, such as `train.ppo.`, may be left out.
    """
    content, source = _read(config)
    content = merged({}, content)
    with_series = content.pop("with_series", None) or {}
    if not isinstance(with_series, dict) or not all(
        isinstance(v, dict) for v in with_series.values()
    ):
        raise InputError(
            f"{source}: with_series must hold a partial config for each kind of series."
        )
    for kind in set(with_series) - set(KINDS):
        raise InputError(f"{source}: with_series: {unknown_name('kind', kind, KINDS)}")

    if overrides:
        source += ", with its overrides"
    first_pass = Config.checked(overridden(content, overrides or {}), source)
    settings_type = settings_type_of(first_pass.mechanism)
    for kind, changes in with_series.items():
        if _is_series(first_pass, settings_type, kind):
            content = merged(content, changes)
    loaded = Config.checked(overridden(content, overrides or {}), source)
    if "split" in loaded.env:
        raise InputError(
            f"{source}: env.split: training and evaluation each set their own. Leave it out, and "
            "move the boundary with test_from."
        )
    settings_type.checked(loaded.env, f"{source}: env")
    find_mechanism(loaded.mechanism).checked_wrappers(loaded.wrap)
    loaded.learning_households()
    known = [*find_mechanism(loaded.mechanism).policies, "random"]
    for name in set(loaded.train.validation_baselines or ()) - set(known):
        fault = unknown_name("baseline", name, known)
        raise InputError(f"{source}: train.validation_baselines: {fault}")
    return loaded


def _is_series(config: Config, settings_type: type[Settings], kind: Kind) -> bool:
    if kind not in config.env or kind not in settings_type.model_fields:
        return False
    value = config.env[kind]
    return value is not None and not (isinstance(value, str) and value in settings_type.drawn_names)


def _read(config: ConfigLike) -> tuple[Mapping[str, Any], str]:
    if isinstance(config, Config):
        return {**config.model_dump(exclude={"env"}), "env": config.env}, "config"
    if isinstance(config, Mapping):
        return config, "config"
    name = os.fspath(config)
    path = Path(name)
    if name in _own_configs():
        path = _own_configs()[name]
    elif name in mechanism_names() and (plugged_in := find_mechanism(name).config):
        path = plugged_in
    elif not (path.suffix or path.exists() or len(path.parts) > 1):
        raise InputError(
            f"there is no such file, and an {unknown_name('config', name, config_names())}"
        )
    content = read_yaml(path)
    if not isinstance(content, dict):
        raise InputError(
            f"{name}: a config holds keys such as 'mechanism:', not {shortened(content)}. "
            "See `dsm list` for configs to start from."
        )
    if isinstance(env := content.get("env"), dict):
        for kind in set(KINDS) & set(env):
            env[kind] = _beside(path.parent, env[kind])
    if isinstance(rivals := content.get("rivals"), str) and is_run_path(rivals):
        content["rivals"] = os.fspath((path.parent / Path(rivals).expanduser()).resolve())
    return content, name


def _beside(folder: Path, origin: Any) -> Any:
    """A relative path in a config file starts at that file's folder."""
    if isinstance(origin, dict) and isinstance(origin.get("path"), str):
        return {**origin, "path": os.fspath(folder / os.path.expanduser(origin["path"]))}  # noqa: PTH111
    if isinstance(origin, str) and not origin.isidentifier():
        return _beside(folder, {"path": origin})
    return origin
