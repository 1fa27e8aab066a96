"""From configs, seeds and a grid to a folder of runs and their summary."""

import os
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

from dsm_agents.config import Config, ConfigLike, load_config
from dsm_agents.config.trackers import checked_trackers
from dsm_agents.evaluation import compare
from dsm_agents.output.console import progress_bar
from dsm_agents.output.files import Dispensable, to_json, write_atomically
from dsm_agents.runs import inputs
from dsm_agents.runs.claims import check_empty, claimed, new_folder
from dsm_agents.sweep.cluster import check_address, ray_session
from dsm_agents.sweep.outcome import TrialResult, trial_result
from dsm_agents.sweep.plan import (
    Days,
    Plan,
    Trial,
    describe,
    is_sweep,
    plan_trials,
    with_new_places,
)
from dsm_agents.sweep.summary import SweepResult, resume_advice
from dsm_agents.sweep.trial import Context, check_inputs, validation_comparison
from dsm_agents.tracking.log import Tracking
from dsm_agents.training.turns import warn_of_mixed_returns
from dsm_envs.core.registry import find_mechanism
from dsm_envs.support.errors import InputError, require_extra, shortened, unknown_name
from dsm_envs.support.interruption import is_interrupt

DEFAULT_SEEDS = 3


def run_sweep(
    configs: ConfigLike | Sequence[ConfigLike],
    *,
    seeds: int | Iterable[int] | None = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    overrides: Mapping[str, Any] | None = None,
    days: Days | None = None,
    trackers: Sequence[str] | Mapping[str, Mapping[str, Any] | None] = (),
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    address: str | None = None,
    resume: bool = False,
    progress: bool = False,
) -> SweepResult:
    """Train every config at every point of `grid` with every seed, each on one CPU of a Ray.

    `seeds` is a count, by default 3, or a list. The keys of `grid` are those of `overrides`. The
    summary is on validation `days` where there is a grid, and otherwise on the test days. A failed
    trial raises nothing: see `is_complete`. With `resume`, the sweep in `out` goes on, and
    `configs` may be that folder itself. Then `overrides` can only name inputs that have moved.
    """
    listed = [configs] if isinstance(configs, str | os.PathLike | Mapping | Config) else configs
    _check_options(days, jobs)
    folder: Path | None
    stored: Plan | None
    if len(listed) == 1 and is_sweep(listed[0]):
        folder = Path(str(listed[0]))
        if not resume or seeds is not None or grid or out is not None:
            raise InputError(
                f"{folder}: is a sweep, which keeps its own seeds, settings and folder. "
                + resume_advice(folder)
            )
        if overrides:
            _record_new_places(folder, overrides)
        plan = stored = Plan.read(folder)
    elif resume and out is None:
        raise InputError("--resume needs the sweep's folder. Run: dsm sweep FOLDER --resume")
    else:
        chosen_seeds = DEFAULT_SEEDS if seeds is None else seeds
        trials = plan_trials(listed, chosen_seeds, grid or {}, overrides or {})
        plan = Plan(days="validation" if grid else "test", validates_on="validation", trials=trials)
        folder = None if out is None else Path(out)
        stored = _stored_plan(folder) if folder else None
        if folder and stored:
            plan = _extended(stored, plan, folder, resume)
    plan = plan.model_copy(update={"trackers": checked_trackers([plan.trackers, trackers])})
    days = days or plan.days

    # Whatever can be refused is refused before a folder exists or Ray starts.
    waiting = list(plan.trials)
    if folder and stored:
        waiting = [t for t in waiting if trial_result(t, folder, days).status == "unfinished"]
    _check_trials(waiting, plan, days, folder if stored else None, address)
    folder = folder or new_folder("sweep")
    with claimed(folder, "sweep"):
        if _stored_plan(folder) != stored:
            raise InputError(
                f"{folder}: another sweep has just written here. Choose another --out."
            )
        plan.write(folder)
        results = {trial.name: trial_result(trial, folder, days) for trial in plan.trials}
        waiting = [trial for trial in waiting if results[trial.name].status == "unfinished"]
        tally = _Tally(folder, days, results, progress)
        tally.write()
        if waiting:
            try:
                _run(waiting, plan, tally, jobs, address)
            except (KeyboardInterrupt, SystemError) as error:
                if is_interrupt(error):
                    error.add_note(resume_advice(folder, address))
                raise
        if tally.writing.has_failed:
            tally.write()
    return tally.summary()


class _Tally:
    """Keeps the summary's files current, so that a kill leaves them true."""

    def __init__(
        self, folder: Path, days: Days, results: dict[str, TrialResult], shown: bool
    ) -> None:
        self.folder, self.days, self.shown, self._results = folder, days, shown, results
        self.ended = sum(result.status != "unfinished" for result in results.values())
        self.writing = Dispensable(
            "The run folders keep every result, and resuming the sweep writes it again."
        )

    def write(self) -> None:
        with self.writing.attempt():
            self.summary().write()

    def summary(self) -> SweepResult:
        return SweepResult(self.folder, self.days, tuple(self._results.values()))

    def add(self, trial: Trial, failure: str | None) -> None:
        cause, _, details = (failure or "").partition("\n\n")
        report = self.folder / f"{trial.name}.error.txt"
        with suppress(OSError, InputError):
            report.unlink(missing_ok=True)
            if details:
                write_atomically(report, f"{failure}\n".encode(errors="replace"))
                cause += f" (details in {report.name})"
        result = trial_result(trial, self.folder, self.days, cause or None)
        self._results[trial.name] = result
        self.ended += 1
        self.write()
        if self.shown:
            outcome = f"{result.status}: {result.error}" if result.error else result.status
            print(f"[{self.ended}/{len(self._results)}] {trial.name} {outcome}", file=sys.stderr)


def _run(
    waiting: Sequence[Trial], plan: Plan, tally: _Tally, jobs: int | None, address: str | None
) -> None:
    from dsm_agents.sweep.scheduling import schedule

    specs = dict.fromkeys(find_mechanism(trial.config["mechanism"]) for trial in waiting)
    folder = tally.folder.resolve()
    context = Context(folder, tally.days, plan.trackers, tuple(specs), plan.validates_on)
    total = len(plan.trials)
    try:
        with (
            progress_bar(f"Sweeping into {tally.folder}", tally.shown) as advance,
            ray_session(address, cpus=jobs and min(jobs, len(waiting))),
        ):
            schedule(waiting, context, jobs, tally.add, lambda: advance(tally.ended / total))
    finally:
        shutil.rmtree(tally.folder / ".tune", ignore_errors=True)
    if tally.ended < total:
        # Tune catches Ctrl-C, stops its trials and returns.
        raise KeyboardInterrupt


def _check_options(days: Days | None, jobs: int | None) -> None:
    if days not in (None, *get_args(Days)):
        raise InputError(f"--days: {unknown_name('choice', days, get_args(Days))}")
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"--jobs: must be a whole number of 1 or more, not {shortened(jobs)}.")


def _check_trials(
    trials: Sequence[Trial], plan: Plan, days: Days, begun_in: Path | None, address: str | None
) -> None:
    if not trials:
        return
    require_extra("ray.tune", "ray", "a sweep")
    require_extra("stable_baselines3", "ray", "a sweep")
    from dsm_agents.training.learners import Learners

    if address is not None:
        check_address(address)
    # The seeds of a point differ in nothing that can be refused.
    for trial in {trial.point: trial for trial in trials}.values():
        try:
            config = load_config(trial.config)
            if find_mechanism(config.mechanism).rules.startswith("__main__:"):
                raise InputError("workers cannot import a script's classes. Move them to a module.")
            if begun_in:
                check_inputs(trial, config, begun_in)
                warn_of_mixed_returns(config)
            compare.Comparison(config)
            if days == "validation":
                validation_comparison(config)
            Learners(config).check_plan()
        except InputError as error:
            raise InputError(f"{describe(trial.label, trial.settings)}: {error}") from None
    # This also makes a tracker's new database, over which the first trials would race.
    for own in {to_json(t.config["trackers"]): t.config["trackers"] for t in trials}.values():
        Tracking("tensorboard", own, plan.trackers)


def _stored_plan(folder: Path) -> Plan | None:
    """A sweep takes its own folder, or a new or empty one."""
    if is_sweep(folder):
        return Plan.read(folder)
    check_empty(folder)
    return None


def _extended(stored: Plan, plan: Plan, folder: Path, resume: bool) -> Plan:
    """A resumed sweep may gain trials, but never lose any."""
    if not resume:
        raise InputError(f"{folder}: holds a sweep. Choose another --out. {resume_advice(folder)}")
    trials = {trial.name: trial for trial in plan.trials}
    for trial in stored.trials:
        if (asked := trials.get(trial.name)) is None:
            fault = f"this command leaves out its trial {trial.name}"
        elif not trial.digests.items() <= asked.digests.items():
            fault = f"its trial {trial.name} began with other data or rivals"
        elif _at_places_of(asked, trial) != asked.config:
            fault = f"its trial {trial.name} began with other settings"
        else:
            continue
        raise InputError(f"{folder}: {fault}. Choose another --out. {resume_advice(folder)}")
    return stored.model_copy(update={"trials": plan.trials})


def _at_places_of(asked: Trial, begun: Trial) -> dict[str, Any]:
    places = inputs.places(load_config(asked.config))
    moved = {name: places[name] for name in begun.digests}
    return inputs.placed(load_config(begun.config), moved).resolved()


def _record_new_places(folder: Path, overrides: Mapping[str, Any]) -> None:
    """At once, so that the files of a grid can be named in one command each."""
    with claimed(folder, "sweep"):
        if (plan := with_new_places(Plan.read(folder), overrides)) is None:
            raise InputError(
                f"{folder}: is a sweep, which keeps its own settings and data. It takes only the "
                f"new place of an unchanged file or of its rivals. {resume_advice(folder)}"
            )
        plan.write(folder)
