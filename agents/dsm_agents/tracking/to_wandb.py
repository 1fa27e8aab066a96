"""Weights & Biases. Its own files go where it keeps them, and never into the run folder."""

import io
import math
import uuid
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import wandb
from PIL import Image

from dsm_agents.config.trackers import DEFAULT_PROJECT, WandBOptions
from dsm_agents.output.redaction import has_login
from dsm_agents.tracking.protocol import Results, RunInfo, Tracker, parameters_of
from dsm_agents.tracking.worker import attempt_all, cause_of, wait_limit_s
from dsm_envs.support.errors import InputError

_CHECK_TIMEOUT_S = 20
# It becomes part of a file's name.
_MAX_FIGURE_NAME_BYTES = 200
_LOCAL_MODES = ("offline", "dryrun", "disabled")
# The console, the command line and the address of a git remote can each hold a secret.
_DISCREET: dict[str, Any] = {"console": "off", "x_disable_meta": True, "disable_git": True}


class WandBTracker(Tracker):
    def __init__(self, options: WandBOptions) -> None:
        self._options = options
        self._users_run = wandb.run

    def check(self) -> None:
        # What the WANDB_ variables and W&B's settings files say.
        self._ambient = wandb.setup().settings
        if self._users_run:
            return
        wandb.Settings(project=self._options.project, entity=self._options.entity)
        if has_login(self._ambient.base_url):
            raise InputError(
                "WANDB_BASE_URL holds a login, which W&B would write to its logs. Take it out, "
                "and set WANDB_API_KEY."
            )
        if self._is_online:
            try:
                wandb.Api(timeout=min(_CHECK_TIMEOUT_S, math.ceil(wait_limit_s())))
            except Exception as error:
                raise InputError(
                    f"cannot log in to {self._ambient.base_url} ({cause_of(error)}). Run `wandb "
                    "login`, set WANDB_API_KEY, or set WANDB_MODE=offline."
                ) from None

    def start(self, run: RunInfo) -> str:
        # Trials that shared the user's run would draw over each other.
        self._run = self._users_run if self._users_run and run.group is None else self._open(run)
        config: Any = self._run.config
        config.setdefaults(parameters_of(run.config))
        self._run.define_metric("step", hidden=True)
        self._defined: set[str] = set()
        return self._run.id

    def log_metrics(self, metrics: Mapping[str, float], step: int) -> None:
        # W&B's own step may only rise, and belongs to the user in a run of theirs. A resumed run
        # goes back to its checkpoint, so ours is a metric, which the others are drawn against.
        for name in metrics.keys() - self._defined:
            self._run.define_metric(name, step_metric="step")
        self._defined.update(metrics)
        self._run.log({**metrics, "step": step})

    def log_results(self, results: Results) -> None:
        attempt_all(
            [partial(self._log_media, results), partial(self._log_model, results.model_paths)]
        )

    def close(self, error: BaseException | None) -> None:
        if self._run is not self._users_run:
            self._run.finish(exit_code=1 if error else 0)

    def _log_media(self, results: Results) -> None:
        media: dict[str, Any] = {}
        for name, png in results.figures.items():
            short = name.encode()[:_MAX_FIGURE_NAME_BYTES].decode(errors="ignore")
            media[f"figures/{short}"] = wandb.Image(Image.open(io.BytesIO(png)))
        if results.table:
            rows = [list(row.values()) for row in results.table]
            media["evaluation"] = wandb.Table(columns=list(results.table[0]), data=rows)
        if media:
            self._run.log({**media, "step": results.step})

    def _log_model(self, paths: Sequence[Path]) -> None:
        if paths:
            model = wandb.Artifact(f"model-{self._run.id}", type="model")
            for path in paths:
                if path.is_dir():
                    model.add_dir(str(path), name=path.name)
                else:
                    model.add_file(str(path))
            self._run.log_artifact(model)

    @property
    def _is_online(self) -> bool:
        return (self._options.mode or self._ambient.mode) not in _LOCAL_MODES

    def _open(self, run: RunInfo) -> "wandb.Run":
        options, ambient, settings = self._options, self._ambient, dict(_DISCREET)
        # Or W&B would hold up the end of the process for as long as its server is away. Older
        # versions have no such setting.
        if getattr(ambient, "finish_timeout", None) == 0:
            settings["finish_timeout"] = wait_limit_s()
        # A WANDB_RUN_ID cannot serve every trial of a sweep.
        fresh_id = None if run.group is None else uuid.uuid4().hex[:8]
        return wandb.init(
            project=options.project or ambient.project or DEFAULT_PROJECT,
            entity=options.entity,
            mode=options.mode,
            tags=[*(ambient.run_tags or ()), *options.tags] or None,
            name=ambient.run_name or run.name,
            group=run.group,
            id=run.resume_id or fresh_id,
            resume="allow" if run.resume_id and self._is_online else None,
            reinit="create_new",
            settings=wandb.Settings(**settings),
        )
