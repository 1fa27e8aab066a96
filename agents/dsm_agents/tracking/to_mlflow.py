"""MLflow, through a client of our own, so that its global state stays the user's."""

import hashlib
import os
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import mlflow
from mlflow.entities import Metric, Param, Run, RunTag
from mlflow.exceptions import MlflowException
from mlflow.tracking.context.registry import resolve_tags

from dsm_agents.config.trackers import DEFAULT_PROJECT, MLflowOptions
from dsm_agents.output.redaction import redacted
from dsm_agents.tracking.protocol import Results, RunInfo, Tracker
from dsm_agents.tracking.worker import attempt_all, cause_of, logger, opening_limit_s, within
from dsm_envs.support.errors import InputError, shortened
from dsm_envs.support.interruption import is_interrupt

_GROUP_TAG = "dsm.group"
_PARENT_OF_TAG = "dsm.parent_of"
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
# A request for each row would fall behind a fast run.
_SEND_EVERY_S = 1.0
_PARENTS_SETTLE_S = 0.5
_REFUSALS = ("INVALID_PARAMETER_VALUE", "BAD_REQUEST")
_LEFT_OUT = "Warning: the tracker mlflow leaves %s out of its %s (%s). It keeps the others."
# MLflow's own retries take four minutes to report a wrong address.
_IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}


class MLflowTracker(Tracker):
    def __init__(self, options: MLflowOptions) -> None:
        self._options = options
        self._uri = options.uri or mlflow.get_tracking_uri()
        # MLflow keeps the active run by thread, so it is read here, on the user's.
        active = mlflow.active_run()
        self._users_run_id = active.info.run_id if active else os.environ.get("MLFLOW_RUN_ID")
        if self._uri != mlflow.get_tracking_uri():
            self._users_run_id = None

    def check(self) -> None:
        try:
            with _defaults(_IMPATIENT):
                within(opening_limit_s(), self._connect)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"cannot use {self._uri} ({cause_of(error)}). Start the server, or correct the "
                "option uri or the MLFLOW_ variables."
            ) from None

    def start(self, run: RunInfo) -> str:
        self._unsent: list[Metric] = []
        self._refused: set[tuple[str, str]] = set()
        self._sent_at = -_SEND_EVERY_S
        # Trials that shared the user's run would draw over each other, so they become its children.
        self._is_ours = not self._users_run_id or run.group is not None
        opened = self._open(run) if self._is_ours else self._client.get_run(str(self._users_run_id))
        self._run_id: str = opened.info.run_id
        try:
            self._log("tags", [RunTag(key, tag) for key, tag in self._options.tags.items()])
            # MLflow refuses another value for a parameter that the run already has.
            params = [
                Param(key, str(value))
                for key, value in run.flat_config().items()
                if key not in opened.data.params
            ]
            self._log("params", params)
            self._client.log_text(self._run_id, run.config_yaml(), "config.yaml")
        except Exception as error:
            self.close(error)
            raise
        return self._run_id

    def log_metrics(self, metrics: Mapping[str, float], step: int) -> None:
        now_ms = time.time_ns() // 10**6
        self._unsent += [Metric(name, value, now_ms, step) for name, value in metrics.items()]
        if time.monotonic() - self._sent_at >= _SEND_EVERY_S:
            self._send()

    def log_results(self, results: Results) -> None:
        client, run_id = self._client, self._run_id
        calls: list[Callable[[], object]] = [self._send]
        if results.table:
            columns = {name: [row[name] for row in results.table] for name in results.table[0]}
            calls.append(partial(client.log_table, run_id, columns, "evaluation_table.json"))
            calls.append(partial(client.log_text, run_id, results.text, "evaluation.txt"))
        calls += [partial(self._log_figure, *figure) for figure in results.figures.items()]
        for path in results.model_paths:
            calls.append(partial(client.log_artifact, run_id, str(path), "model"))
        attempt_all(calls)

    def close(self, error: BaseException | None) -> None:
        status = "KILLED" if is_interrupt(error) else "FAILED"
        try:
            self._send()
        finally:
            if self._is_ours:
                self._client.set_terminated(self._run_id, status if error else "FINISHED")

    def _send(self) -> None:
        metrics, self._unsent = self._unsent, []
        self._log("metrics", metrics)
        self._sent_at = time.monotonic()

    def _log(self, kind: str, entries: Sequence[Metric | Param | RunTag]) -> None:
        """MLflow refuses a whole batch for one entry, so a refused batch is sent in halves."""
        entries = [entry for entry in entries if (kind, entry.key) not in self._refused]
        if not entries:
            return
        try:
            batch: dict[str, Any] = {kind: entries}
            self._client.log_batch(self._run_id, **batch, synchronous=True)
        except MlflowException as error:
            if error.error_code not in _REFUSALS:
                raise
            names = sorted({entry.key for entry in entries})
            if len(names) > 1:
                middle = names[len(names) // 2]
                self._log(kind, [entry for entry in entries if entry.key < middle])
                self._log(kind, [entry for entry in entries if entry.key >= middle])
                return
            # A run that has been deleted refuses everything, whatever its name.
            info = self._client.get_run(self._run_id).info
            _refuse_deleted("run", info.run_id, info.lifecycle_stage)
            self._refused.add((kind, names[0]))
            logger.warning(_LEFT_OUT, shortened(names[0]), kind, cause_of(error))

    def _log_figure(self, name: str, png: bytes) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{name}.png")
            path.write_bytes(png)
            self._client.log_artifact(self._run_id, str(path), "figures")

    def _connect(self) -> None:
        if self._uri.startswith(tuple(name + mark for name in _DATABASES for mark in ":+")):
            _reach_database(self._uri)
        self._client = mlflow.MlflowClient(self._uri)
        if self._users_run_id:
            info = self._client.get_run(self._users_run_id).info
            _refuse_deleted("run", info.run_id, info.lifecycle_stage)
            self._experiment_id = info.experiment_id
            return
        # `mlflow.set_experiment` sets this variable too.
        experiment_id = os.environ.get("MLFLOW_EXPERIMENT_ID")
        if experiment_id and not self._options.experiment:
            experiment = self._client.get_experiment(experiment_id)
        else:
            name = self._options.experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME")
            experiment = self._experiment_named(name or DEFAULT_PROJECT)
        _refuse_deleted("experiment", experiment.name, experiment.lifecycle_stage)
        self._experiment_id = experiment.experiment_id

    def _experiment_named(self, name: str) -> mlflow.entities.Experiment:
        if experiment := self._client.get_experiment_by_name(name):
            return experiment
        try:
            return self._client.get_experiment(self._client.create_experiment(name))
        except MlflowException:
            # Another trial may have been quicker.
            if experiment := self._client.get_experiment_by_name(name):
                return experiment
            raise

    def _open(self, run: RunInfo) -> Run:
        if run.resume_id and (earlier := self._find(run.resume_id)):
            self._client.update_run(run.resume_id, status="RUNNING")
            return earlier
        tags = {key: redacted(str(tag)) for key, tag in resolve_tags().items()}
        if run.group is not None:
            tags[_GROUP_TAG] = run.group
            tags["mlflow.parentRunId"] = self._users_run_id or self._parent_of(run.group)
        return self._client.create_run(self._experiment_id, tags=tags, run_name=run.name)

    def _find(self, run_id: str) -> Run | None:
        """None for a run that has been deleted, or that is in another store."""
        try:
            found = self._client.get_run(run_id)
        except MlflowException as error:
            if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                raise
            return None
        return found if found.info.lifecycle_stage == "active" else None

    def _parent_of(self, group: str) -> str:
        # A filter has no way to quote every name, so it gets a digest of it.
        digest = hashlib.sha256(group.encode()).hexdigest()
        if parent_id := self._first_parent(digest):
            return parent_id
        tags = {_PARENT_OF_TAG: digest}
        own_id = self._client.create_run(self._experiment_id, tags=tags, run_name=group).info.run_id
        self._client.set_terminated(own_id)
        # Trials that start together each make one, and then agree on the first.
        time.sleep(_PARENTS_SETTLE_S)
        parent_id = self._first_parent(digest) or own_id
        if parent_id != own_id:
            self._client.delete_run(own_id)
        return parent_id

    def _first_parent(self, digest: str) -> str | None:
        parents = self._client.search_runs(
            [self._experiment_id], f"tags.`{_PARENT_OF_TAG}` = '{digest}'"
        )
        return min(((p.info.start_time, p.info.run_id) for p in parents), default=(0, None))[1]


def _refuse_deleted(what: str, name: str, lifecycle_stage: str) -> None:
    if lifecycle_stage != "active":
        raise InputError(
            f"the {what} {shortened(name)} has been deleted. Restore it, or choose another."
        )


def _reach_database(uri: str) -> None:
    """Once. MLflow itself tries for a hundred seconds, with a warning each time."""
    import sqlalchemy

    engine = sqlalchemy.create_engine(uri)
    if engine.name == "sqlite" and engine.url.database:
        Path(engine.url.database).parent.mkdir(parents=True, exist_ok=True)
    try:
        engine.connect().close()
    finally:
        engine.dispose()


@contextmanager
def _defaults(variables: Mapping[str, str]) -> Iterator[None]:
    added = {name: value for name, value in variables.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)
