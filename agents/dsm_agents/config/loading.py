"""From a name, a file or plain data to a checked config."""

import contextlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dsm_agents.config.experiment import Config, is_run_path, settings_type_of
from dsm_agents.config.overrides import merged, overridden
from dsm_agents.config.pretrained import is_pretrained, pretrained_folder
from dsm_baselines.core.lookup import STATUS_QUO
from dsm_envs.core.communities import OWN_KEYS
from dsm_envs.core.registry import (
    env_ids,
    find_game,
    find_mechanism,
    game_settings,
    mechanism_names,
    mechanisms,
)
from dsm_envs.core.settings import (
    Settings,
)
from dsm_envs.core.sources import KINDS, Kind
from dsm_envs.support.documents import read_yaml
from dsm_envs.support.errors import InputError, shortened, unknown_name

_ID = re.compile(r"\w+/[A-Z][A-Za-z0-9]*-v\d+")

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

    A game's id gives that game with the learner that we tuned for it.

    A key of `overrides` is a dotted path such as `train.ppo.n_steps`. A leading `env.`,
    `train.` or the algorithm's, such as `train.ppo.`, may be left out.
    """
    content, source = _read(config)
    content = _with_own_community(merged({}, content), overrides or {})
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
    game_settings(loaded.mechanism, loaded.env, f"{source}: env")
    if isinstance(config, Config):
        loaded._rules_type = config._rules_type
    if is_id(config):
        loaded = as_its_id_plays(loaded)
    find_mechanism(loaded.mechanism).checked_wrappers(loaded.wrap)
    loaded.learning_households()
    known = [*find_mechanism(loaded.mechanism).policies, "random"]
    for name in set(loaded.train.validation_baselines or ()) - set(known):
        fault = unknown_name("baseline", name, known)
        raise InputError(f"{source}: train.validation_baselines: {fault}")
    return loaded


def is_id(name: object) -> bool:
    """Whether it is an environment's id, such as `dsm/PlanAuction-v1`, or looks like one."""
    if not isinstance(name, str) or "/" not in name:
        return False
    return name in env_ids() or (bool(_ID.fullmatch(name)) and not Path(name).exists())


def game_config(env_id: str, overrides: Mapping[str, Any] | None = None) -> Config:
    """The game alone, as `gymnasium.make` gives it: one learner, and no wrappers."""
    content = {"mechanism": env_id, "evaluation": usual_evaluation(env_id)}
    return as_its_id_plays(load_config(content, overrides))


def usual_evaluation(name: str) -> dict[str, Any]:
    """How many episodes a game is scored on."""
    return _tuned_learner(name).get("evaluation", {})


def as_its_id_plays(config: Config) -> Config:
    """A version 0 id has rivals that play the status quo, though its configs have others."""
    if config.arrangement != "solo" or config.rivals is not None or find_game(config.mechanism):
        return config
    return config.model_copy(update={"rivals": STATUS_QUO})


def _tuned_learner(name: str) -> dict[str, Any]:
    """A config's content, without all that says which game it plays."""
    spec, game = find_mechanism(name), find_game(name)
    path = _own_configs().get((game and game.learner) or spec.name, spec.config)
    content = read_yaml(path) if path else {}
    for part in (content, *content.get("with_series", {}).values()):
        for key in ("env", "rivals", "description"):
            part.pop(key, None)
    return content | {"mechanism": name}


def _with_own_community(content: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Households or an instance among the overrides replace what the config says of them."""
    wanted = ("mechanism", *OWN_KEYS, *(f"env.{key}" for key in OWN_KEYS))
    changes = overridden({}, {key: value for key, value in overrides.items() if key in wanted})
    own = {key: value for key, value in changes.get("env", {}).items() if value is not None}
    mechanism, env = changes.get("mechanism", content.get("mechanism")), content.get("env")
    if not (own and isinstance(mechanism, str) and isinstance(env, Mapping)):
        return content
    with contextlib.suppress(InputError):  # checking the settings says it again, and where
        kept = {key: value for key, value in env.items() if key not in OWN_KEYS}
        content["env"] = settings_type_of(mechanism).over(kept, own)
    return content


def _is_series(config: Config, settings_type: type[Settings], kind: Kind) -> bool:
    if kind not in config.env or kind not in settings_type.model_fields:
        return False
    value = config.env[kind]
    return value is not None and not (isinstance(value, str) and value in settings_type.drawn_names)


def _read(config: ConfigLike) -> tuple[Mapping[str, Any], str]:
    if isinstance(config, Config):
        return {
            **config.model_dump(exclude={"env", "rivals"}),
            "env": config.env,
            "rivals": config.rivals,
        }, "config"
    if isinstance(config, Mapping):
        return config, "config"
    name = os.fspath(config)
    if is_id(config):
        return _tuned_learner(name), name
    if is_pretrained(name):
        content = read_yaml(pretrained_folder(name) / "config.yaml")
        return merged(content, {"train": {"start_from": name}}), name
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
        for key in OWN_KEYS:
            if isinstance(env.get(key), str) and not env[key].isidentifier():
                env[key] = _beside(path.parent, {"path": env[key]})["path"]
    if isinstance(rivals := content.get("rivals"), str) and is_run_path(rivals):
        content["rivals"] = os.fspath((path.parent / Path(rivals).expanduser()).resolve())
    start = train.get("start_from") if isinstance(train := content.get("train"), dict) else None
    if isinstance(start, str) and start and not is_pretrained(start):
        content["train"]["start_from"] = _beside(path.parent, {"path": start})["path"]
    return content, name


def _beside(folder: Path, origin: Any) -> Any:
    """A relative path in a config file starts at that file's folder."""
    if isinstance(origin, dict) and isinstance(origin.get("path"), str):
        return {**origin, "path": os.fspath(folder / os.path.expanduser(origin["path"]))}  # noqa: PTH111
    if isinstance(origin, str) and not origin.isidentifier():
        return _beside(folder, {"path": origin})
    return origin
