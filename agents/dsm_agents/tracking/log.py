"""One run, sent to any number of trackers."""

import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from dsm_agents.config.trackers import checked_trackers
from dsm_agents.evaluation.scores import Evaluation
from dsm_agents.output.files import to_json, write_atomically
from dsm_agents.output.redaction import redacted_data
from dsm_agents.tracking.gathering import PathLike, final_metrics, gather_results
from dsm_agents.tracking.named import make_tracker
from dsm_agents.tracking.protocol import RunInfo, Tracker, portable_name
from dsm_agents.tracking.worker import Worker, cause_of, wait_limit_s
from dsm_envs.core.settings import Model
from dsm_envs.support.documents import read_json
from dsm_envs.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dsm_agents.config import Config

_Choice = str | Mapping[str, Mapping[str, Any] | None] | Tracker
TrackersLike = _Choice | Sequence[_Choice] | None
"""A name, names with their options, a `Tracker`, or a list of these."""

_IDS_FILE = "trackers.json"


class _StoredIds(Model):
    group: str | None = None
    run_ids: dict[str, str] = Field(default_factory=dict)


class RunLog:
    """An open run. Its methods hand their data over and return, without waiting for a tracker."""

    def __init__(self, steps_done: int) -> None:
        self._step = steps_done
        self._open: list[tuple[Tracker, Worker]] = []

    def metrics(self, metrics: Mapping[str, Any], step: int) -> None:
        """Log numbers by name. Any other value, NaN and infinity are left out, as is `step`."""
        self._step = int(step)
        if numbers := _finite_numbers(metrics):
            for tracker, worker in self._open:
                call = partial(tracker.log_metrics, dict(numbers), self._step)
                worker.send(call, droppable=True)

    def finish(
        self,
        evaluation: Evaluation | None = None,
        figures: Mapping[str, "Figure | PathLike"] | None = None,
        model_paths: Iterable[PathLike] | PathLike = (),
    ) -> None:
        """Log the `final/*` metrics and the table, figures or PNG files by name, and the model."""
        if isinstance(model_paths, str | os.PathLike):
            model_paths = [model_paths]
        named = {portable_name(name).replace("/", "_"): f for name, f in (figures or {}).items()}
        results = gather_results(evaluation, named, model_paths, self._step)
        if evaluation:
            self.metrics(final_metrics(evaluation), self._step)
        for tracker, worker in self._open:
            worker.send(partial(tracker.log_results, results))

    def _start(self, name: str, tracker: Tracker, run: RunInfo) -> str | None:
        worker = Worker(name)
        try:
            run_id = worker.ask(partial(tracker.start, run))
        except BaseException:
            worker.stop()
            raise
        self._open.append((tracker, worker))
        return run_id

    def _close(self, error: BaseException | None) -> None:
        closing, self._open, stopped_at = self._open, [], time.monotonic()
        for tracker, worker in closing:
            worker.send(partial(tracker.close, error))
            worker.stop()
        for _, worker in closing:
            worker.join(stopped_at)


class Tracking:
    """Trackers that have passed their checks. Making one needs no run folder.

    The choices add up. A name that comes twice is one tracker, and its later options win.
    """

    def __init__(self, *choices: TrackersLike) -> None:
        wait_limit_s()
        entries = [e for c in choices for e in (c if isinstance(c, list | tuple) else [c])]
        for entry in entries:
            if isinstance(entry, type):
                raise InputError(f"trackers: {entry.__name__} is a class. Pass an instance of it.")
            if not isinstance(entry, str | Mapping | Tracker | None):
                raise InputError(
                    f"trackers: a {type(entry).__name__} is no tracker. Pass a name, or an "
                    "instance of a subclass of dsm_agents.tracking.Tracker."
                )
        self._trackers: dict[str, Tracker] = {}
        named = checked_trackers([entry for entry in entries if not isinstance(entry, Tracker)])
        for name, options in named.items():
            with _refusing(name):
                self._trackers[name] = make_tracker(name, options)
        for tracker in {id(e): e for e in entries if isinstance(e, Tracker)}.values():
            name = type(tracker).__name__
            if name in self._trackers:
                name += f" {sum(key.split()[0] == name for key in self._trackers) + 1}"
            self._trackers[name] = tracker
        for name, tracker in self._trackers.items():
            with _refusing(name):
                tracker.check()

    @contextmanager
    def start(
        self,
        *,
        name: str,
        config: Mapping[str, Any],
        folder: Path,
        group: str | None = None,
        steps_done: int = 0,
        resume: bool = True,
    ) -> Iterator[RunLog]:
        """Open the run in every tracker. With `resume`, those that `folder` names go on."""
        ids_path, log = folder / _IDS_FILE, RunLog(steps_done)
        if not resume and ids_path.is_file():
            ids_path.unlink()
        earlier = _read_ids(ids_path)
        ids, group = dict(earlier.run_ids), earlier.group if group is None else str(group)
        try:
            for key, tracker in self._trackers.items():
                run = RunInfo(
                    name, redacted_data(config), folder.absolute(), group, steps_done, ids.get(key)
                )
                with _refusing(key):
                    run_id = log._start(key, tracker, run)
                if run_id is not None:
                    ids[key] = str(run_id)
                    write_atomically(ids_path, to_json({"group": group, "run_ids": ids}))
            yield log
        except BaseException as error:
            log._close(error)
            raise
        log._close(None)


def track(
    trackers: TrackersLike,
    folder: PathLike,
    *,
    config: "Config | Mapping[str, Any] | None" = None,
    name: str | None = None,
    group: str | None = None,
    steps_done: int = 0,
) -> AbstractContextManager[RunLog]:
    """Track a training loop of your own, as in `with track("mlflow", "runs/mine") as log:`.

    `folder` takes TensorBoard's files and the other trackers' run ids, and gives the run its
    default name. With `steps_done` above 0, the runs that it names go on from that step.
    """
    path = Path(folder)
    if not isinstance(config, Mapping | None):
        if not hasattr(config, "resolved"):
            raise InputError(
                f"config: must be a dictionary or a Config, not a {type(config).__name__}. "
                "Pass vars(arguments), or dsm_agents.load_config(name)."
            )
        config = config.resolved()
    return Tracking(trackers).start(
        name=str(name or path.resolve().name),
        config=config or {},
        folder=path,
        group=group,
        steps_done=int(steps_done),
        resume=steps_done > 0,
    )


@contextmanager
def _refusing(name: str) -> Iterator[None]:
    """A library's own error can quote an address with its password, so it is not chained."""
    try:
        yield
    except Exception as error:
        advice = "" if isinstance(error, InputError) else " Correct that, or do without it."
        refusal = InputError(f"tracker {name}: {cause_of(error)}.{advice}")
    else:
        return
    raise refusal from None


def _read_ids(path: Path) -> _StoredIds:
    try:
        return _StoredIds.checked(read_json(path) if path.is_file() else {}, os.fspath(path))
    except InputError:
        raise InputError(
            f"{path}: damaged. Delete it, and the trackers will open new runs."
        ) from None


def _finite_numbers(metrics: Mapping[str, Any]) -> dict[str, float]:
    numbers = {}
    for name, value in metrics.items():
        if name != "step" and not isinstance(value, str | bytes):
            with suppress(TypeError, ValueError, RuntimeError, OverflowError):
                # `item` takes the number out of an array or a tensor, and refuses a longer one.
                number = float(value.item() if hasattr(value, "item") else value)
                if math.isfinite(number):
                    numbers[portable_name(name)] = number
    return numbers
