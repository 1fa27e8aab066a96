"""From a config to a finished run folder."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dsm_agents.config import Config, ConfigLike, load_config
from dsm_agents.config.trackers import checked_trackers
from dsm_agents.evaluation.compare import Comparison
from dsm_agents.evaluation.monitor import Monitor
from dsm_agents.evaluation.scores import Evaluation
from dsm_agents.output.commands import dsm_command
from dsm_agents.output.console import progress_bar
from dsm_agents.output.files import WriteError, to_json, write_atomically, write_figure
from dsm_agents.policies.loading import load_policy
from dsm_agents.runs import Run, inputs
from dsm_agents.runs.claims import claimed, new_folder
from dsm_agents.runs.folder import check_usable, resume_advice, write_config
from dsm_agents.runs.resuming import check_unfinished, resumed_config
from dsm_agents.tracking import Tracker
from dsm_agents.tracking.log import TrackersLike, Tracking
from dsm_agents.training.turns import warn_of_mixed_returns, with_sound_gamma
from dsm_envs.core.registry import find_mechanism
from dsm_envs.support.errors import InputError, require_extra
from dsm_envs.support.interruption import is_interrupt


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
    loaded = load_config(config, overrides)
    if resume and out is None:
        raise InputError("--resume needs the run's folder. Run: dsm train FOLDER --resume")
    for name, source in loaded.sources().items():
        if source.path is None:
            raise InputError(
                f"{name}: a run must name its data. Save the table, and pass its path."
            )
    folder = None if out is None else Path(out)
    begun = Run.open(folder).config if resume and folder and Run(folder).exists else None
    if not (begun and begun.train.chosen.gamma > 0):
        loaded = with_sound_gamma(loaded, config)
    return train_as_given(loaded, folder, resume, trackers, group, progress)


def train_as_given(
    config: Config,
    folder: Path | None,
    resume: bool,
    trackers: TrackersLike,
    group: str | None,
    progress: bool = False,
) -> tuple[Run, Evaluation]:
    """`train`, for a config that is settled, such as a sweep's."""
    config = _with_trackers(config, trackers)
    begun = Run.open(folder) if resume and folder and Run(folder).exists else None
    if begun:
        config = resumed_config(begun, config)
    warn_of_mixed_returns(config)
    for module in ("stable_baselines3", "tensorboard"):
        require_extra(module, "train", "training")
    from dsm_agents.training.checkpoints import restore_checkpoint
    from dsm_agents.training.learners import Learners
    from dsm_agents.training.learning import learn
    from dsm_agents.training.warm_start import start_from

    # Whatever can be refused is refused before a folder exists or time is spent.
    comparison, learners = Comparison(config), Learners(config)
    learners.check_plan()
    is_under_way = begun and (begun.checkpoint_path.is_file() or begun.model_path.is_file())
    if config.train.start_from and not is_under_way:
        start_from(config.train.start_from, config, learners.models)
    own_trackers = [entry for entry in _listed(trackers) if isinstance(entry, Tracker)]
    tracking = Tracking("tensorboard", config.trackers, own_trackers)
    folder = folder or new_folder(find_mechanism(config.mechanism).name)

    with _held(folder, config, begun) as run, _with_advice(folder, config):
        is_trained = run.model_path.is_file()
        if run.checkpoint_path.is_file() and not is_trained:
            restore_checkpoint(learners, run)
        with tracking.start(
            name=folder.resolve().name,
            config=config.resolved(),
            folder=folder,
            group=group,
            steps_done=learners.planned_steps if is_trained else learners.steps_done,
        ) as log:
            if not is_trained:
                with progress_bar("Training", progress) as advance:
                    learn(learners, run, _monitor(config), log, advance)
            evaluation = comparison.compare({"learned": load_policy(run)}, progress=progress)
            write_atomically(run.evaluation_path, to_json(evaluation.to_dict()))
            write_figure(run.figure_path, evaluation.figure())
            log.finish(evaluation, {"comparison": run.figure_path}, run.model_paths)
        run.finish()
    return run, evaluation


@contextmanager
def _held(folder: Path, config: Config, begun: Run | None) -> Iterator[Run]:
    """The run, which no other process can write meanwhile."""
    # Once before, so that no lock's file is left among others' files, and again under the lock.
    check_usable(folder)
    with claimed(folder, "training run"):
        if begun:
            check_unfinished(begun)
            if (places := inputs.places(config)) != inputs.places(begun.config):
                write_config(begun, inputs.placed(begun.config, places))
        yield begun or Run.create(folder, config)


@contextmanager
def _with_advice(folder: Path, config: Config) -> Iterator[None]:
    """Says what to type after training has stopped early."""
    from dsm_agents.training.divergence import is_divergence

    try:
        yield
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        interrupt = error if isinstance(error, KeyboardInterrupt) else KeyboardInterrupt()
        interrupt.add_note(resume_advice(folder))
        raise interrupt from None
    except WriteError as error:
        raise InputError(
            f"{error.fault} Close any program that holds it, or make room. {resume_advice(folder)}"
        ) from None
    except Exception as error:
        if not is_divergence(error):
            raise
        train = config.train
        rate = train.chosen.learning_rate
        lower = min(rate / 10, type(train.chosen)().learning_rate)
        command = dsm_command("train", folder, "--set", f"learning_rate={lower:g}")
        raise InputError(
            f"train.{train.algorithm}.learning_rate: the learner has diverged, and its numbers are "
            f"no longer finite. The usual cause is too high a rate, here {rate:g}. To start a new "
            f"run with a lower one, run: {command}"
        ) from None


def _listed(trackers: TrackersLike) -> list[Any]:
    return list(trackers) if isinstance(trackers, list | tuple) else [trackers]


def _with_trackers(config: Config, trackers: TrackersLike) -> Config:
    """Trackers with a name join the config, so that a resumed run has them too."""
    named = [entry for entry in _listed(trackers) if not isinstance(entry, Tracker)]
    return config.model_copy(update={"trackers": checked_trackers([config.trackers, *named])})


def _monitor(config: Config) -> Monitor | None:
    return Monitor(config, config.train.validation_episodes) if config.train.evaluations else None
