"""TensorBoard's event files, written without torch or TensorFlow."""

# mypy: disable-error-code="import-untyped"

import os
import struct
import textwrap
import time
from collections.abc import Mapping
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.custom_scalar import layout_pb2, metadata
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.plugins.text.summary_v2 import text_pb
from tensorboard.summary.writer.record_writer import RecordWriter
from tensorboard.util.tensor_util import make_tensor_proto

from dsm_agents.config.trackers import TensorBoardOptions
from dsm_agents.tracking.gathering import MEASURES
from dsm_agents.tracking.protocol import Results, RunInfo, Tracker

_PNG_SIZE_OFFSET = 16


class TensorBoardTracker(Tracker):
    def __init__(self, options: TensorBoardOptions) -> None:
        """It has no options."""

    def start(self, run: RunInfo) -> None:
        folder = run.folder / "tensorboard"
        folder.mkdir(parents=True, exist_ok=True)
        # TensorBoard reads a folder's files in the order of their names.
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        path = folder / f"events.out.tfevents.{seconds}.{nanoseconds:09}.{os.getpid()}"
        self._records = RecordWriter(path.open("xb"))
        self._write(file_version="brain.Event:2")
        # Hides what an earlier attempt logged after its last checkpoint.
        first_step = run.steps_done + 1 if run.steps_done else 0
        self._write(step=first_step, session_log=SessionLog(status=SessionLog.START))
        settings = run.flat_config() | ({"group": run.group} if run.group else {})
        for summary in (
            _text("config", run.config_yaml()),
            hparams_pb(settings, trial_id=str(run.folder)),
            _charts_with_baselines(),
        ):
            self._write(step=first_step, summary=summary)

    def log_metrics(self, metrics: Mapping[str, float], step: int) -> None:
        values = [Summary.Value(tag=name, simple_value=value) for name, value in metrics.items()]
        self._write(step=step, summary=Summary(value=values))

    def log_results(self, results: Results) -> None:
        texts = {"evaluation": results.text, "model": "\n".join(map(str, results.model_paths))}
        for tag, text in texts.items():
            if text:
                self._write(step=results.step, summary=_text(tag, text))
        for name, png in results.figures.items():
            width, height = struct.unpack_from(">II", png, _PNG_SIZE_OFFSET)
            image = Summary.Image(height=height, width=width, encoded_image_string=png)
            value = Summary.Value(tag=f"figures/{name}", image=image)
            self._write(step=results.step, summary=Summary(value=[value]))

    def close(self, error: BaseException | None) -> None:
        self._records.close()

    def _write(self, **fields: Any) -> None:
        self._records.write(Event(wall_time=time.time(), **fields).SerializeToString())
        self._records.flush()


def _text(tag: str, text: str) -> Any:
    """Indented, because TensorBoard reads anything else as Markdown."""
    return text_pb(tag, textwrap.indent(text, "    "))


def _charts_with_baselines() -> Any:
    """For the tab Custom Scalars, the only one that draws several names in one chart."""
    charts = [
        layout_pb2.Chart(
            title=measure,
            multiline=layout_pb2.MultilineChartContent(tag=[f"^(eval|baseline/.+)/{measure}$"]),
        )
        for measure in MEASURES
    ]
    category = layout_pb2.Category(title="Learner and baselines", chart=charts)
    value = Summary.Value(
        tag=metadata.CONFIG_SUMMARY_TAG,
        metadata=metadata.create_summary_metadata(),
        tensor=make_tensor_proto(layout_pb2.Layout(category=[category]).SerializeToString()),
    )
    return Summary(value=[value])
