"""What one trial does, on whichever node it is given to."""

import contextlib
import os
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dsm_agents.config import Config, load_config
from dsm_agents.evaluation import compare
from dsm_agents.evaluation.scores import Evaluation
from dsm_agents.output.commands import dsm_command
from dsm_agents.output.files import to_json, write_atomically
from dsm_agents.policies.loading import load_policy
from dsm_agents.runs import Run, inputs
from dsm_agents.sweep.plan import Days, Trial, ValidationSplit
from dsm_agents.training.train import train_as_given
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.registry import MechanismSpec, mechanism_names, register
from dsm_envs.core.settings import Split
from dsm_envs.support.errors import InputError
from dsm_envs.support.seeds import Stream, generator


@dataclass(frozen=True)
class Context:
    """What a worker's process needs to know of the one that started the sweep."""

    folder: Path
    days: Days
    trackers: dict[str, dict[str, Any]]
    specs: tuple[MechanismSpec, ...]
    validates_on: ValidationSplit = "validation"
    working_folder: Path = field(default_factory=Path.cwd)
    command: tuple[str, ...] = field(default_factory=lambda: tuple(sys.argv))


def run_trial(trial: Trial, context: Context) -> None:
    """Do whatever is still missing of the trial's run and its scores."""
    _adopt(context)
    config, run = load_config(trial.config), Run(context.folder / trial.name)
    check_inputs(trial, config, context.folder)
    if not run.exists:
        # A kill while the folder was being claimed leaves these, and `train` would refuse it.
        for leftover in (run.config_path, *run.path.glob(".*.partial")):
            leftover.unlink(missing_ok=True)
    if not (run.exists and run.is_finished):
        train_as_given(config, run.path, True, context.trackers, context.folder.name)
    if context.days == "validation":
        evaluation = _validated(run, config, context.validates_on)
        write_atomically(scores_path(run, "validation"), to_json(evaluation.to_dict()))


def scores_path(run: Run, days: Days) -> Path:
    return run.evaluation_path if days == "test" else run.path / "validation.json"


def check_inputs(trial: Trial, config: Config, folder: Path) -> None:
    """Every trial must see the files and the rivals that the sweep in `folder` began with."""
    now, places = inputs.input_digests(config), inputs.places(config)
    if lost := [name for name, digest in trial.digests.items() if now.get(name) != digest]:
        faults = "; ".join(
            f"{name}: {places[name]} "
            + ("has changed since the sweep began" if name in now else "is missing")
            for name in lost
        )
        flags = inputs.place_flags(dict.fromkeys(lost, "PATH"))
        raise InputError(
            f"{faults}. Put the original there, on every node, or give its PATH and run: "
            + dsm_command("sweep", folder, "--resume", *flags)
        )


def _adopt(context: Context) -> None:
    # The run records the command, and trackers keep their files under the working folder.
    sys.argv = list(context.command)
    with contextlib.suppress(OSError):
        os.chdir(context.working_folder)
    for spec in context.specs:
        spec.rules_type()  # A user's module may register its mechanism when it is imported.
        if spec.name not in mechanism_names():
            register(spec)


def validation_comparison(config: Config) -> compare.Comparison:
    """The same days for every seed and every point, so that their differences are paired."""
    try:
        return compare.Comparison(config, [], "validation")
    except InputError:
        if config.settings().hold_out_validation:
            raise
        # Version 0 can train on a series too short to spare any days.
        return compare.Comparison(config, [], "train")


def _validated(run: Run, config: Config, split: ValidationSplit) -> Evaluation:
    learned = {"learned": load_policy(run)}
    if split == "validation" or config.settings().hold_out_validation:
        return validation_comparison(config).compare(learned)
    evaluation = compare.Comparison(_on_training_days(config), []).compare(learned)
    return replace(evaluation, split="train")


class _TrainingSplit(Config):
    """Gives the training days, whichever are asked for."""

    def make_mechanism(self, split: Split) -> AnyMechanism:
        return super().make_mechanism("train")


def _on_training_days(config: Config) -> Config:
    """Those on which version 0.1.0 validated a sweep."""
    seed = int(generator(config.evaluation.seed, Stream.VALIDATION).integers(2**32))
    evaluation = config.evaluation.model_copy(update={"seed": seed})
    return _TrainingSplit(**{**dict(config), "evaluation": evaluation})
