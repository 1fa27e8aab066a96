"""The learning loop, with its measurements, checkpoints and progress."""

import time
from collections.abc import Mapping
from contextlib import suppress

from dsm_agents.evaluation.monitor import Monitor
from dsm_agents.output.files import Dispensable, WriteError, write_atomically
from dsm_agents.policies.archives import archive_of
from dsm_agents.policies.threads import one_thread
from dsm_agents.runs import Run
from dsm_agents.runs.metrics_file import MetricsFile
from dsm_agents.tracking import RunLog
from dsm_agents.training.checkpoints import save_checkpoint
from dsm_agents.training.learners import Learners
from dsm_baselines.core.reproduction import Progress

MAX_LOG_ROWS = 200


def learn(
    learners: Learners, run: Run, monitor: Monitor | None, log: RunLog, progress: Progress
) -> None:
    """Train from where the learners stand to the end, and save their models."""
    train, rounds = learners.config.train, learners.rounds
    metrics_file, saved_at = MetricsFile(run.metrics_path, learners.steps_done), time.monotonic()
    checkpointing = Dispensable("Training goes on, and tries again at the next checkpoint.")

    def record(metrics: Mapping[str, float]) -> None:
        metrics_file.add(metrics, learners.steps_done)
        log.metrics(metrics, learners.steps_done)

    def is_due(times: int) -> bool:
        return learners.rounds_done * times // rounds > (learners.rounds_done - 1) * times // rounds

    with one_thread():
        if monitor and not learners.rounds_done:
            record(monitor.measure(learners.policy))
        while learners.rounds_done < rounds:
            learners.learn_one_round()
            metrics = learners.take_metrics() if is_due(MAX_LOG_ROWS) else {}
            if monitor and is_due(train.evaluations):
                metrics |= monitor.measure(learners.policy)
            if metrics:
                record(metrics)
            if time.monotonic() - saved_at >= train.checkpoint_every_s:
                with checkpointing.attempt():
                    save_checkpoint(learners, run.checkpoint_path)
                saved_at = time.monotonic()
            progress(learners.rounds_done / rounds)
    learners.check_updated()
    metrics_file.catch_up()
    try:
        # The first model's file marks the end of training, so it is written last.
        for path, model in reversed(list(zip(run.model_paths, learners.models, strict=True))):
            write_atomically(path, archive_of(model))
    except WriteError:
        with suppress(WriteError):
            save_checkpoint(learners, run.checkpoint_path)
        raise
