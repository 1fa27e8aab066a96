"""Which runs a sweep consists of, and the file that remembers them."""

import hashlib
import itertools
import json
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from dsm_agents.config import Config, ConfigLike, load_config
from dsm_agents.config.loading import is_id
from dsm_agents.config.trackers import Trackers
from dsm_agents.output.files import to_json, write_atomically
from dsm_agents.runs import Run, inputs
from dsm_agents.training.turns import with_sound_gamma
from dsm_envs.core.settings import Model, Seed
from dsm_envs.support.documents import read_json
from dsm_envs.support.errors import InputError, shortened

MAX_TRIALS = 10_000
PLAN_FILE = "sweep.json"
_MAX_NAME_CHARACTERS = 100

Days = Literal["validation", "test"]
ValidationSplit = Literal["validation", "train"]


class Trial(Model):
    """One seed of one point of the grid."""

    point: str
    """What the seeds of one config and one choice of settings share."""
    label: str
    """What the user called the config."""
    settings: dict[str, Any]
    """The grid's values at this point."""
    seed: Seed
    config: dict[str, Any]
    """With every default written out."""
    data_sha256: dict[str, str]
    rivals_sha256: str | None = None

    @property
    def digests(self) -> dict[str, str]:
        """Of the inputs that the sweep began with, by setting."""
        return inputs.by_setting(self.data_sha256, self.rivals_sha256)

    @property
    def name(self) -> str:
        """Of its run folder."""
        return f"{self.point}-seed{self.seed}"


class Plan(Model):
    format_version: Literal[1] = 1
    days: Days
    validates_on: ValidationSplit = "train"
    """For version 0 games. A sweep that began on training days keeps them, to stay comparable."""
    trackers: Trackers = Field(default_factory=dict)
    trials: tuple[Trial, ...]

    @classmethod
    def read(cls, folder: Path) -> "Plan":
        return cls.checked(read_json(folder / PLAN_FILE), str(folder / PLAN_FILE))

    def write(self, folder: Path) -> None:
        write_atomically(folder / PLAN_FILE, to_json(self.model_dump(mode="json")))


def is_sweep(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and os.path.isfile(Path(path, PLAN_FILE))  # noqa: PTH113


def plan_trials(
    configs: Sequence[ConfigLike],
    seeds: int | Iterable[int],
    grid: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any],
) -> tuple[Trial, ...]:
    """Every config, at every point of the grid, with every seed."""
    if not configs:
        raise InputError("a sweep needs a config. See `dsm list` for their names.")
    if "seed" in {*grid, *overrides}:
        raise InputError("seed: a sweep sets it for each trial. Give the seeds with --seeds.")
    chosen_seeds = _checked_seeds(seeds)
    axes = {key: _checked_values(f"--grid {key}", values) for key, values in grid.items()}
    count = len(configs) * len(chosen_seeds) * math.prod(map(len, axes.values()))
    if count > MAX_TRIALS:
        raise InputError(
            f"this makes {count:,} trials, and a sweep holds {MAX_TRIALS:,}. "
            "Use fewer seeds or a smaller grid."
        )
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    trials: list[Trial] = []
    for label, config in _labelled(configs).items():
        seen: dict[str, str] = {}
        for point in points:
            # Dates and paths become text, as they will be when the plan is read again.
            settings = json.loads(json.dumps(point, default=_as_plain))
            described = describe(label, settings)
            try:
                loaded = _load(config, overrides, point, chosen_seeds[0])
            except InputError as error:
                raise InputError(f"{described}: {error}" if point else str(error)) from None
            resolved = loaded.resolved()
            if (content := to_json(resolved)) in seen:
                raise InputError(
                    f"--grid: '{seen[content]}' and '{described}' are the same experiment. "
                    "Give each key and each value once."
                )
            seen[content] = described
            shared: dict[str, Any] = {
                "point": _folder_name(label, settings),
                "label": label,
                "settings": settings,
                "data_sha256": inputs.data_digests(loaded),
                "rivals_sha256": inputs.rivals_digest(loaded),
            }
            trials += [
                Trial(**shared, seed=seed, config={**resolved, "seed": seed})
                for seed in chosen_seeds
            ]
    return tuple(trials)


def with_new_places(plan: Plan, overrides: Mapping[str, Any]) -> Plan | None:
    """`plan`, if `overrides` do no more than name where inputs of its trials now are."""
    moved: dict[str, dict[str, Any]] = {}
    for point, trial in {trial.point: trial for trial in plan.trials}.items():
        began = load_config(trial.config)
        try:
            asked = load_config(trial.config, overrides)
        except InputError:  # such as a trial whose mechanism reads no such file
            continue
        now, before = inputs.input_digests(asked), inputs.places(began)
        named = {n: place for n, place in inputs.places(asked).items() if place != before.get(n)}
        is_same = all(name in now and now[name] == trial.digests.get(name) for name in named)
        if is_same and not inputs.differing_keys(began, trial.digests, asked):
            moved[point] = inputs.placed(began, named).resolved()
    trials = tuple(
        t.model_copy(update={"config": {**moved.get(t.point, t.config), "seed": t.seed}})
        for t in plan.trials
    )
    return plan.model_copy(update={"trials": trials}) if moved else None


def describe(label: str, settings: Mapping[str, Any]) -> str:
    return " ".join([label, *(f"{key}={as_text(value)}" for key, value in settings.items())])


def as_text(value: Any) -> str:
    """A grid's value, as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _as_plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _load(
    config: ConfigLike, overrides: Mapping[str, Any], point: Mapping[str, Any], seed: int
) -> Config:
    # The grid comes last, so that it wins over another spelling of the same key.
    others = {key: value for key, value in overrides.items() if key not in point}
    loaded = load_config(config, {**others, **point, "seed": seed})
    for name, source in loaded.sources().items():
        if source.path is None:
            raise InputError(
                f"{name}: a sweep must name its data. Save the table, and pass its path."
            )
    if not isinstance(loaded.rivals, str | None):
        raise InputError("rivals: a sweep must name its rivals. Give a baseline or a run folder.")
    return with_sound_gamma(loaded, config)


def _checked_seeds(seeds: int | Iterable[int]) -> list[int]:
    if isinstance(seeds, int) and not 1 <= seeds <= MAX_TRIALS:
        raise InputError(
            f"--seeds: one number is a count, from 1 to {MAX_TRIALS:,}, not {seeds}. "
            f"For that one seed, write [{seeds}]."
        )
    listed = range(seeds) if isinstance(seeds, int) else seeds
    chosen = _checked_values("--seeds", listed)
    for index, seed in enumerate(chosen):
        if not isinstance(seed, int) or isinstance(seed, bool) or not 0 <= seed < 2**32:
            raise InputError(
                f"--seeds: {shortened(seed)} is no whole number from 0 to {2**32 - 1}. "
                "Give a count, such as 3, or a list, such as 0,1,2."
            )
        if seed in chosen[:index]:
            raise InputError(f"--seeds: {seed} appears twice. Keep one of them.")
    return chosen


def _checked_values(option: str, values: Any) -> list[Any]:
    values = values.tolist() if hasattr(values, "tolist") else values
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{option}: give a list of values, not {shortened(values)}.")
    if not (listed := list(itertools.islice(values, MAX_TRIALS + 1))):
        raise InputError(f"{option}: has no values. List them with commas between.")
    return listed


def _labelled(configs: Sequence[ConfigLike]) -> dict[str, ConfigLike]:
    labelled: dict[str, ConfigLike] = {}
    for config in configs:
        if is_id(config):
            stem = str(config)
        elif isinstance(config, str | os.PathLike):
            stem, run = Path(config).stem, Run(Path(config))
            config = Run.open(run).config_path if run.exists else config
        else:
            stem = load_config(config).mechanism
        taken = {_in_folder_names(label).casefold() for label in labelled}
        labels = (f"{stem}-{n}" if n > 1 else stem for n in itertools.count(1))
        free = (label for label in labels if _in_folder_names(label).casefold() not in taken)
        labelled[next(free)] = config
    return labelled


def _in_folder_names(label: str) -> str:
    """Only an id has a slash."""
    return label.replace("/", "_").lower() if "/" in label else label


def _folder_name(label: str, settings: Mapping[str, Any]) -> str:
    """Readable, and distinct on every file system, including those that ignore case."""
    values = (f"{key}={as_text(value)}" for key, value in settings.items())
    text = "-".join([_in_folder_names(label), *values])
    safe = re.sub(r"[^a-z0-9_=.-]+", "_", text.lower()).lstrip(".-")[:_MAX_NAME_CHARACTERS]
    if safe == text:
        return safe
    return f"{safe.rstrip('_')}-{hashlib.sha256(ascii(text).encode()).hexdigest()[:8]}"
