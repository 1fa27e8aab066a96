"""Hands trials to Ray Tune, and hears how they end."""

import contextlib
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Any
from unittest.mock import patch

from ray import tune

from dsm_agents.sweep.plan import Trial
from dsm_agents.sweep.trial import Context, run_trial
from dsm_envs.support.errors import InputError

Ended = Callable[[Trial, str | None], None]
"""Takes a trial and, if it failed, a text whose first line is the cause."""

_TUNE_OPTIONS = {
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",  # the run folders have the curves
    "RAY_AIR_NEW_OUTPUT": "0",  # the new output prints even when it is told to be silent
}


def schedule(
    trials: Sequence[Trial],
    context: Context,
    jobs: int | None,
    ended: Ended,
    tick: Callable[[], None],
) -> None:
    """Returns when every trial has ended, or soon after Ctrl-C.

    The run folders say what is left to do, so Tune's own record is never needed again.
    """
    trainable = tune.with_parameters(_attempt, trials=trials, context=context)
    with patch.dict(os.environ, _TUNE_OPTIONS), contextlib.redirect_stdout(sys.stderr):
        tune.Tuner(
            tune.with_resources(trainable, {"cpu": 1}),
            param_space={"index": tune.grid_search(list(range(len(trials))))},
            # A new process would spend seconds on importing torch.
            tune_config=tune.TuneConfig(max_concurrent_trials=jobs, reuse_actors=True),
            run_config=tune.RunConfig(
                name=".tune",
                storage_path=str(context.folder),
                callbacks=[_Listener(trials, ended, tick)],
                verbose=0,
            ),
        ).fit()


def _attempt(choice: dict[str, int], trials: Sequence[Trial], context: Context) -> dict[str, str]:
    try:
        run_trial(trials[choice["index"]], context)
    except InputError as error:
        return {"failure": " ".join(str(error).split())}
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        return {"failure": f"{cause}\n\n{traceback.format_exc()}"}
    return {"failure": ""}


class _Listener(tune.Callback):
    def __init__(self, trials: Sequence[Trial], ended: Ended, tick: Callable[[], None]) -> None:
        self._trials, self._ended, self._tick = trials, ended, tick

    def __reduce__(self) -> tuple[Any, ...]:
        # Tune pickles its callbacks, to restore them. This one holds a live progress bar.
        return tune.Callback, ()

    def on_step_end(self, iteration: int, trials: Any, **info: Any) -> None:
        self._tick()

    def on_trial_complete(self, iteration: int, trials: Any, trial: Any, **info: Any) -> None:
        self._ended(self._trials[trial.config["index"]], trial.last_result["failure"] or None)

    def on_trial_error(self, iteration: int, trials: Any, trial: Any, **info: Any) -> None:
        details = str(trial.get_error())
        if "Unable to set up cluster storage" in details:
            cause = "its node cannot see the sweep's folder. Put --out on a shared file system."
        elif "ModuleNotFoundError" in details:
            cause = "its node lacks a package. Install dsm-envs, with the same extras, on each."
        else:
            cause = "its process died. If memory ran out, lower --jobs."
        self._ended(self._trials[trial.config["index"]], f"{cause}\n\n{details}")
