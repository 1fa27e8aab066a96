"""From a config to a finished run folder."""

import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dsm_agents.config import Config, ConfigLike, load_config
from dsm_agents.config.trackers import checked_trackers
from dsm_agents.evaluation.compare import Comparison
from dsm_agents.evaluation.monitor import Monitor
from dsm_agents.evaluation.scores import Evaluation
from dsm_agents.output.console import progress_bar
from dsm_agents.output.files import to_json, write_atomically, write_figure
from dsm_agents.policies.loading import load_policy
from dsm_agents.runs import Run, new_folder
from dsm_agents.tracking import Tracker
from dsm_agents.tracking.log import TrackersLike, Tracking
from dsm_envs.core.registry import find_mechanism
from dsm_envs.support.errors import InputError, require_extra


def train(
    config: ConfigLike,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    trackers: TrackersLike = None,
    group: str | None = None,
    progress: bool = False,
) -> tuple[Run, Evaluation]:
    """Train on the training days, then evaluate on unseen ones.

    `out` is the run folder, by default a new one under `runs`. With `resume`, an unfinished run
    there goes on from its last checkpoint, and `config` may be that folder itself. `trackers`
    add to the config's, and `group` gathers runs in them.
    """
    if isinstance(config, str | os.PathLike) and Run(Path(config)).exists:
        out = out or (config if resume else None)
        config = Run.open(config).config_path
    loaded = _with_trackers(load_config(config, overrides), trackers)
    if resume and out is None:
        raise InputError("--resume needs the run's folder. Run: dsm train FOLDER --resume")
    for name, source in loaded.sources().items():
        if source.path is None:
            raise InputError(
                f"{name}: a run must name its data. Save the table, and pass its path."
            )
    for module in ("stable_baselines3", "tensorboard"):
        require_extra(module, "train", "training")
    from dsm_agents.training.checkpoints import restore_checkpoint
    from dsm_agents.training.learners import Learners
    from dsm_agents.training.learning import learn

    # Whatever can be refused is refused before a folder exists or time is spent.
    comparison, learners = Comparison(loaded), Learners(loaded)
    own_trackers = [entry for entry in _listed(trackers) if isinstance(entry, Tracker)]
    tracking = Tracking("tensorboard", loaded.trackers, own_trackers)
    folder = new_folder(find_mechanism(loaded.mechanism).name) if out is None else Path(out)
    run = _reopen(folder, loaded) if resume and Run(folder).exists else Run.create(folder, loaded)

    try:
        is_trained = run.model_path.is_file()
        if run.checkpoint_path.is_file() and not is_trained:
            restore_checkpoint(learners, run.checkpoint_path)
        with tracking.start(
            name=folder.resolve().name,
            config=loaded.resolved(),
            folder=folder,
            group=group,
            steps_done=learners.planned_steps if is_trained else learners.steps_done,
        ) as log:
            if not is_trained:
                with progress_bar("Training", progress) as advance:
                    learn(learners, run, _monitor(loaded), log, advance)
            evaluation = comparison.compare({"learned": load_policy(run)}, progress=progress)
            write_atomically(run.evaluation_path, to_json(evaluation.to_dict()))
            write_figure(run.figure_path, evaluation.figure())
            log.finish(evaluation, {"comparison": run.figure_path}, run.model_paths)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"To go on, run: dsm train {shlex.quote(str(folder))} --resume")
        raise
    run.finish()
    return run, evaluation


def _listed(trackers: TrackersLike) -> list[Any]:
    return list(trackers) if isinstance(trackers, list | tuple) else [trackers]


def _with_trackers(config: Config, trackers: TrackersLike) -> Config:
    """Trackers with a name join the config, so that a resumed run has them too."""
    named = [entry for entry in _listed(trackers) if not isinstance(entry, Tracker)]
    return config.model_copy(update={"trackers": checked_trackers([config.trackers, *named])})


def _monitor(config: Config) -> Monitor | None:
    return Monitor(config, config.train.validation_episodes) if config.train.evaluations else None


def _reopen(folder: Path, config: Config) -> Run:
    run = Run.open(folder)
    if run.is_finished:
        raise InputError(f"{folder}: this run has finished. See it with dsm evaluate.")
    stored, asked = run.config.resolved(), config.resolved()
    if differing := [key for key in stored if stored[key] != asked[key] and key != "trackers"]:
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
