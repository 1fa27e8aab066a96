"""From a config to a finished run folder."""

import os
import shlex
from collections.abc import Mapping
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from dsm_agents.config import Config, ConfigLike, load_config
from dsm_agents.console import progress_bar
from dsm_agents.evaluation.compare import check_baselines, compare, evaluation_days
from dsm_agents.evaluation.results import Evaluation
from dsm_agents.files import to_json, write_atomically, write_figure
from dsm_agents.runs import Run, load_policy
from dsm_baselines.core.lookup import baselines_of
from dsm_envs.core.errors import InputError, require_extra
from dsm_envs.core.registry import find_mechanism


def train(
    config: ConfigLike,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: bool = False,
) -> tuple[Run, Evaluation]:
    """Train with PPO on the training days, then evaluate on unseen ones.

    `out` is the run folder, by default a new one under `runs`. With `resume`, an unfinished run
    there goes on from its last checkpoint, and `config` may be that folder itself.
    """
    if isinstance(config, str | os.PathLike) and Run(Path(config)).exists:
        out = out or (config if resume else None)
        config = Run.open(config).config_path
    loaded = load_config(config, overrides)
    if resume and out is None:
        raise InputError("--resume needs the run's folder. Run: dsm train FOLDER --resume")
    for name, source in loaded.sources().items():
        if source.path is None:
            raise InputError(
                f"{name}: a run must name its data. Save the table, and pass its path."
            )
    for module in ("stable_baselines3", "tensorboard"):
        require_extra(module, "train", "training")
    from dsm_agents.training.learning import learn
    from dsm_agents.training.models import make_model

    # Whatever can be refused is refused before a folder exists or time is spent.
    test_days = loaded.make_mechanism("test")
    evaluation_days(loaded, test_days)
    check_baselines(baselines_of(test_days), loaded, loaded.evaluation.baselines)
    model = make_model(loaded)
    folder = _new_folder(loaded) if out is None else Path(out)
    run = _reopen(folder, loaded) if resume and Run(folder).exists else Run.create(folder, loaded)

    try:
        if not run.model_path.is_file():
            with progress_bar("Training", progress) as advance:
                learn(model, loaded, run, advance)
        evaluation = compare(loaded, {"learned": load_policy(run)}, None, [], progress)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"To go on, run: dsm train {shlex.quote(str(folder))} --resume")
        raise
    write_atomically(run.evaluation_path, to_json(evaluation.to_dict()))
    write_figure(run.figure_path, evaluation.figure())
    run.finish()
    return run, evaluation


def _new_folder(config: Config) -> Path:
    stem = f"{find_mechanism(config.mechanism).name}-{datetime.now():%Y%m%d-%H%M%S}"
    folders = (Path("runs", stem + (f"-{number}" if number > 1 else "")) for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def _reopen(folder: Path, config: Config) -> Run:
    run = Run.open(folder)
    if run.is_finished:
        raise InputError(f"{folder}: this run has finished. See it with dsm evaluate.")
    stored, asked = run.config.resolved(), config.resolved()
    if differing := [key for key in stored if stored[key] != asked[key]]:
        raise InputError(
            f"{folder}: the run began with another {' and '.join(differing)}. "
            f"To go on as it began, run: dsm train {shlex.quote(str(folder))} --resume"
        )
    if changed := run.changed_data(config):
        raise InputError(
            f"{folder}: the file of {' and '.join(changed)} has changed since the run began. "
            "Restore it, or start a new run."
        )
    return run
