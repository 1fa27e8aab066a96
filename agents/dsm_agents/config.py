"""Experiments as data: the config format, the named configs, and overrides."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from dsm_baselines.core.protocol import Arrangement
from dsm_envs.core.documents import read_yaml
from dsm_envs.core.errors import InputError, shortened, unknown_name
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.registry import find_mechanism, make_mechanism
from dsm_envs.core.settings import (
    Count,
    Model,
    NonNegative,
    Number,
    Positive,
    Seed,
    Settings,
    Share,
)
from dsm_envs.core.sources import KINDS, Kind, Source, source_fields


class PPOSettings(Model):
    """Stable-Baselines3's arguments of the same names, with its defaults."""

    learning_rate: Positive = 3e-4
    n_steps: Count = 2048
    batch_size: Annotated[Count, Field(ge=2)] = 64
    n_epochs: Count = 10
    gamma: Share = 0.99
    gae_lambda: Share = 0.95
    clip_range: Positive = 0.2
    ent_coef: Number = 0.0
    vf_coef: NonNegative = 0.5
    max_grad_norm: Positive = 0.5
    target_kl: Positive | None = None


class TrainSettings(Model):
    steps: Count = 100_000
    """Household-steps to learn from, rounded up to whole rollouts."""
    copies: Annotated[Count, Field(le=65_536)] = 1
    """Markets played at once."""
    network: Literal["mlp", "shared"] = "mlp"
    """`shared` applies one small network to every entry of the action, such as each slot."""
    hidden: Annotated[tuple[Annotated[Count, Field(le=4096)], ...], Field(min_length=1)] = (64, 64)
    """The widths of the hidden layers."""
    neighbours: Annotated[int, Field(ge=0, le=48)] = 0
    """How many entries on each side the `shared` network sees along with each entry."""
    log_std_init: Annotated[Number, Field(ge=-20, le=5)] = 0.0
    """The log of the exploration noise at the start."""
    final_learning_rate_share: Share = 1.0
    """The learning rate falls in a straight line to this share of its first value."""
    checkpoint_every_s: Positive = 30.0
    ppo: PPOSettings = PPOSettings()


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
    arrangement: Arrangement = "solo"
    seed: Seed = 0
    """Of training."""
    env: dict[str, Any] = Field(default_factory=dict)
    """The mechanism's settings."""
    wrap: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    """The wrappers through which the learner plays, innermost first, with their options."""
    train: TrainSettings = TrainSettings()
    evaluation: EvaluationSettings = EvaluationSettings()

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
        return {**self.model_dump(mode="json", exclude={"env"}), "env": env, "wrap": wrap}


ConfigLike = str | os.PathLike[str] | Mapping[str, Any] | Config


def _config_folder() -> Path:
    in_wheel = Path(__file__).with_name("configs")
    return in_wheel if in_wheel.is_dir() else Path(__file__).parents[2] / "configs"


def config_names() -> dict[str, str]:
    """The configs that ship with the package, with their descriptions."""
    paths = sorted(_config_folder().glob("*.yaml"))
    return {path.stem: read_yaml(path).get("description", "") for path in paths}


def load_config(config: ConfigLike, overrides: Mapping[str, Any] | None = None) -> Config:
    """A config by name, from a YAML file or from its content, with `overrides` applied.

    A key of `overrides` is a dotted path such as `train.ppo.n_steps`. A leading `env.`,
    `train.` or `train.ppo.` may be left out.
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
    if name in config_names():
        path = _config_folder() / f"{name}.yaml"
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
    paths = {key: _full_path(key) for key in overrides}
    for key in sorted(overrides, key=lambda key: len(paths[key])):
        *parents, leaf = paths[key]
        node = result
        for depth, parent in enumerate(parents):
            below = node.get(parent)
            if depth == 1 and parent in KINDS:
                below = dict(below) if isinstance(below, Source) else source_fields(below)
            if not isinstance(below, Mapping | None):
                raise InputError(f"{key}: '{parent}' is a single value. Set it without '.{leaf}'.")
            node[parent] = dict(below or {})
            node = node[parent]
        node[leaf] = overrides[key]
    return result


def _full_path(key: str) -> list[str]:
    path = key.split(".")
    for prefix, model in (
        ([], Config),
        (["train"], TrainSettings),
        (["train", "ppo"], PPOSettings),
    ):
        if path[0] in model.model_fields:
            return prefix + path
    return path if len(path) > 1 and path[0] not in KINDS else ["env", *path]
