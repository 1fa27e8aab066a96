"""What each tracker has stored."""

import json
import struct
from pathlib import Path

import pytest

from dsm_agents.tracking import Tracker

MLFLOWS_OWN_WARNINGS = pytest.mark.filterwarnings(
    "ignore:The ``noload`` loader strategy", "ignore:For backward compatibility, 'str' dtypes"
)


class Recorder(Tracker):
    """A tracker as a user would write one."""

    def __init__(self):
        self.rows, self.results, self.endings = [], [], []

    def start(self, run):
        self.run = run
        return run.resume_id or f"id-{id(self)}"

    def log_metrics(self, metrics, step):
        self.rows.append((step, metrics))

    def log_results(self, results):
        self.results.append(results)

    def close(self, error):
        self.endings.append(error)

    def curve(self, name):
        return [(step, row[name]) for step, row in self.rows if name in row]


def events(folder):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    return EventAccumulator(str(Path(folder, "tensorboard"))).Reload()


def tensorboard_curve(folder, name):
    return [(event.step, event.value) for event in events(folder).Scalars(name)]


def tensorboard_setting(folder, name):
    from tensorboard.plugins.hparams.metadata import parse_session_start_info_plugin_data

    (session,) = events(folder).PluginTagToContent("hparams").values()
    value = parse_session_start_info_plugin_data(session).hparams[name]
    return getattr(value, value.WhichOneof("kind"))


def mlflow_runs(client, experiment="dsm-envs"):
    runs = client.search_runs([client.get_experiment_by_name(experiment).experiment_id])
    return sorted(runs, key=lambda run: run.info.start_time)


def mlflow_curve(client, run, name):
    return sorted((m.step, m.value) for m in client.get_metric_history(run.info.run_id, name))


class OfflineRun:
    """A .wandb file: a header, and then protocol buffers in the log format of LevelDB."""

    def __init__(self, path):
        from wandb.proto.wandb_internal_pb2 import Record

        self.folder, self._records = path.parent, []
        content, at, record = path.read_bytes(), 7, b""
        while at + 7 <= len(content):
            if (left := -at % 32768) and left < 7:
                at += left
                continue
            _, size, kind = struct.unpack_from("<IHB", content, at)
            record, at = record + content[at + 7 : at + 7 + size], at + 7 + size
            if kind in (1, 4):  # a whole record, or the last part of one
                self._records.append(Record.FromString(record))
                record = b""
        self.run = self.of_kind("run")[-1]
        self.rows = [_values(history.item) for history in self.of_kind("history")]
        self.config = {}
        for config in (self.run.config, *self.of_kind("config")):
            self.config |= _values(config.update)

    def of_kind(self, kind):
        return [getattr(record, kind) for record in self._records if record.HasField(kind)]

    def curve(self, name):
        return [(row["step"], row[name]) for row in self.rows if name in row]


def _values(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


def offline_runs(folder="."):
    import wandb

    wandb.teardown()
    runs = [OfflineRun(path) for path in Path(folder).glob("wandb/offline-run-*/*.wandb")]
    return sorted(runs, key=lambda run: run.run.start_time.ToNanoseconds())


def files_holding(secret, folder="."):
    files = [path for path in Path(folder).rglob("*") if path.is_file()]
    assert files
    return [path for path in files if secret.encode() in path.read_bytes()]
