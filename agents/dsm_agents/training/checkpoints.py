"""A checkpoint is the first policy's archive, holding all else that the run needs to go on."""

import logging
import pickle
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from dsm_agents.output.files import set_aside, write_atomically
from dsm_agents.policies.archives import archive_of, restore_model
from dsm_agents.runs import Run
from dsm_agents.runs.folder import resume_advice
from dsm_agents.training.learners import Learners
from dsm_envs.support.errors import InputError

_PROGRESS, _EPISODES = "progress.pkl", "episodes.pkl"
_MODEL_FIELDS = ("_last_obs", "_last_original_obs", "_last_episode_starts", "action_noise")

_log = logging.getLogger("dsm_envs")


def save_checkpoint(learners: Learners, path: Path) -> None:
    first, *others = learners.models
    members = {f"model_{index}.zip": archive_of(m) for index, m in enumerate(others, start=1)}
    progress = [
        {
            "model": {name: getattr(model, name) for name in _MODEL_FIELDS},
            "returns": getattr(model.env, "returns", None),
            "buffer": _filled_part(getattr(model, "replay_buffer", None)),
            "statistics": rows.statistics,
        }
        for model, rows in zip(learners.models, learners.rows, strict=True)
    ]
    members[_PROGRESS] = pickle.dumps({"cpu_s": learners.cpu_s, "learners": progress})
    members[_EPISODES] = pickle.dumps([rows.episodes() for rows in learners.rows])
    write_atomically(path, archive_of(first, members), patience_s=0.0)


def restore_checkpoint(learners: Learners, run: Run) -> None:
    path = run.checkpoint_path
    try:
        _restore(learners, path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, pickle and torch each raise their own
        raise InputError(
            f"{path}: cannot be loaded ({error}), and is now {set_aside(path).name}. Unless you "
            f"put a copy in its place, training starts over. {resume_advice(run.path)}"
        ) from None


def _restore(learners: Learners, path: Path) -> None:
    with zipfile.ZipFile(path) as opened:
        for index, model in enumerate(learners.models):
            archive = opened.read(f"model_{index}.zip") if index else path.read_bytes()
            restore_model(model, archive, learners.config)
        learners.rounds_done = learners.steps_done // learners.steps_per_round
        if _PROGRESS in opened.namelist():
            _restore_progress(learners, pickle.loads(opened.read(_PROGRESS)))
        if not _restore_episodes(learners, opened):
            _log.warning(
                "%s is from another version of dsm-envs. Training goes on with new episodes, so "
                "the result differs from that of an unbroken run.",
                path,
            )
            for model, rows in zip(learners.models, learners.rows, strict=True):
                model._last_obs = None
                rows.statistics["running"][:] = 0.0


def _restore_progress(learners: Learners, saved: dict[str, Any]) -> None:
    learners.cpu_s = saved["cpu_s"]
    for model, rows, each in zip(learners.models, learners.rows, saved["learners"], strict=True):
        vars(model).update(each["model"])
        rows.statistics = each["statistics"]
        if each["returns"] is not None:
            model.env.returns = each["returns"]
        for name, value in each["buffer"].items():
            if isinstance(value, np.ndarray):
                getattr(model.replay_buffer, name)[: len(value)] = value
            else:
                setattr(model.replay_buffer, name, value)


def _restore_episodes(learners: Learners, opened: zipfile.ZipFile) -> bool:
    """They are a mechanism's inner state, which another version may lay out differently."""
    try:
        episodes = pickle.loads(opened.read(_EPISODES))
    except (KeyError, AttributeError, ImportError):
        return False
    return all(rows.go_on_from(each) for rows, each in zip(learners.rows, episodes, strict=True))


def _filled_part(buffer: Any) -> dict[str, Any]:
    if buffer is None:
        return {}
    filled = slice(None if buffer.full else buffer.pos)
    arrays = {name: v[filled] for name, v in vars(buffer).items() if isinstance(v, np.ndarray)}
    return {**arrays, "pos": buffer.pos, "full": buffer.full}
