"""Experiments as data: the config format, the named configs, and overrides."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dsm_agents.hyperparameters import ALGORITHMS, TrainSettings
from dsm_agents.tracking.options import Trackers, checked_trackers
from dsm_baselines.core.protocol import Arrangement
from dsm_envs.core.documents import read_yaml
from dsm_envs.core.errors import InputError, shortened, unknown_name
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.registry import find_mechanism, make_mechanism, mechanism_names, mechanisms
from dsm_envs.core.settings import (
    Count,
    Model,
    Seed,
    Settings,
)
from dsm_envs.core.sources import KINDS, Kind, Source, source_fields


class EvaluationSettings(Model):
    episodes: Annotated[Count, Field(ge=2, le=1_000_000)] = 1000
    """A dated series gives each test day once, and at most this many."""
    baselines: tuple[str, ...] | None = None
    """Only these, beside the two that define the score. By default all."""
    seed: Seed = 0


class Config(Model):
    """One experiment."""

    format_version: Literal[1] = 1
    mechanism: str
    description: str = ""
    arrangement: Literal["solo", "self_play", "independent"] = "solo"
    """One learner among fixed rivals, one policy for all, or a policy for each of `groups`."""
    rivals: str | None = None
    """In `solo`: a baseline's name or a run folder. By default the mechanism's usual rivals."""
    groups: Count | tuple[tuple[Annotated[int, Field(ge=0)], ...], ...] | None = None
    """In `independent`: how many, or each one's households. By default every household is one."""
    seed: Seed = 0
    """Of training."""
    env: dict[str, Any] = Field(default_factory=dict)
    """The mechanism's settings."""
    wrap: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    """The wrappers through which the learner plays, innermost first, with their options."""
    train: TrainSettings = TrainSettings()
    evaluation: EvaluationSettings = EvaluationSettings()
    trackers: Trackers = Field(default_factory=dict)
    """Names, alone or with their options. TensorBoard is always on."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, arrangement in (("rivals", "solo"), ("groups", "independent")):
            if getattr(self, name) is not None and self.arrangement != arrangement:
                raise ValueError(
                    f"{name}: {self.arrangement} has none. Set arrangement to '{arrangement}'"
                )
        return self

    @property
    def scored_as(self) -> Arrangement:
        """Where every household learns, the system's objective is scored."""
        return "solo" if self.arrangement == "solo" else "self_play"

    def learning_households(self) -> list[list[int]]:
        """The households of each policy that learns."""
        count = self.settings().n_households
        everyone = list(range(count))
        if self.arrangement != "independent":
            return [[0] if self.arrangement == "solo" else everyone]
        if isinstance(self.groups, tuple):
            groups = [sorted(group) for group in self.groups]
        else:
            wanted = min(self.groups or count, count + 1)
            groups = [
                everyone[count * group // wanted : count * (group + 1) // wanted]
                for group in range(wanted)
            ]
        if not all(groups) or sorted(home for group in groups for home in group) != everyone:
            raise InputError(
                f"groups: each of the households 0 to {count - 1} must be in exactly one group, "
                "and no group may be empty. Change groups or n_households."
            )
        return groups

    def make_mechanism(self, split: Literal["train", "test"]) -> AnyMechanism:
        return make_mechanism(self.mechanism, wrap=self.wrap, **{**self.env, "split": split})

    def settings(self) -> Settings:
        return _settings_type(self.mechanism).checked(self.env, f"{self.mechanism} settings")

    def sources(self) -> dict[str, Source]:
        """The users' series in play, by setting."""
        return {name: value for name, value in self.settings() if isinstance(value, Source)}

    def resolved(self) -> dict[str, Any]:
        """Plain data with every default written out, so that later defaults cannot change it."""
        env = self.settings().model_dump(mode="json", exclude={"split"})
        wrappers = find_mechanism(self.mechanism).checked_wrappers(self.wrap)
        wrap = {name: options.model_dump(mode="json") for name, options in wrappers.items()}
        unused = set(ALGORITHMS) - {self.train.algorithm}
        rest = self.model_dump(mode="json", exclude={"env": True, "train": unused})
        if self.rivals and is_run_path(self.rivals):
            rest["rivals"] = os.fspath(Path(self.rivals).expanduser().resolve())
        return {**rest, "env": env, "wrap": wrap}


def is_run_path(rivals: str) -> bool:
    """A plain name is a baseline's, so a folder of such a name is written `./name`."""
    return not rivals.isidentifier()


ConfigLike = str | os.PathLike[str] | Mapping[str, Any] | Config


def _config_folder() -> Path:
    in_wheel = Path(__file__).with_name("configs")
    return in_wheel if in_wheel.is_dir() else Path(__file__).parents[2] / "configs"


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
    content = _merged({}, content)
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
    first_pass = Config.checked(_overridden(content, overrides or {}), source)
    settings_type = _settings_type(first_pass.mechanism)
    for kind, changes in with_series.items():
        if _is_series(first_pass, settings_type, kind):
            content = _merged(content, changes)
    loaded = Config.checked(_overridden(content, overrides or {}), source)
    if "split" in loaded.env:
        raise InputError(
            f"{source}: env.split: training and evaluation each set their own. Leave it out, and "
            "move the boundary with test_from."
        )
    settings_type.checked(loaded.env, f"{source}: env")
    find_mechanism(loaded.mechanism).checked_wrappers(loaded.wrap)
    loaded.learning_households()
    return loaded


def _settings_type(mechanism: str) -> type[Settings]:
    return find_mechanism(mechanism).rules_type().settings_type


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


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping):
            below = merged.get(key)
            value = _merged(below if isinstance(below, Mapping) else {}, value)
        merged[key] = value
    return merged


def _overridden(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = _merged({}, content)
    # Shorter paths first, so that `prices.column` refines `prices` whatever their order.
    algorithm = _algorithm(content, overrides)
    paths = {key: _full_path(key, algorithm) for key in overrides}
    for key in sorted(overrides, key=lambda key: len(paths[key])):
        *parents, leaf = paths[key]
        node = result
        for depth, parent in enumerate(parents):
            below = node.get(parent)
            if depth == 1 and parent in KINDS:
                below = dict(below) if isinstance(below, Source) else source_fields(below)
            if depth == 0 and parent == "trackers":
                below = checked_trackers(below)
            if not isinstance(below, Mapping | None):
                raise InputError(f"{key}: '{parent}' is a single value. Set it without '.{leaf}'.")
            node[parent] = dict(below or {})
            node = node[parent]
        node[leaf] = overrides[key]
    return result


def _algorithm(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> str:
    named = [overrides.get("train.algorithm"), overrides.get("algorithm")]
    for train in (overrides.get("train"), content.get("train")):
        named.append(train.get("algorithm") if isinstance(train, Mapping) else None)
    return next((name for name in named if isinstance(name, str) and name in ALGORITHMS), "ppo")


def _full_path(key: str, algorithm: str) -> list[str]:
    path = key.split(".")
    for prefix, model in (
        ([], Config),
        (["train"], TrainSettings),
        (["train", algorithm], ALGORITHMS[algorithm]),
    ):
        if path[0] in model.model_fields:
            return prefix + path
    return path if len(path) > 1 and path[0] not in KINDS else ["env", *path]
