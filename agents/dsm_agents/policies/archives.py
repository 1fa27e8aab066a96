"""Saving and loading Stable-Baselines3 models."""

import copy
import io
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import torch

from dsm_agents.config import Config
from dsm_agents.output.commands import dsm_command
from dsm_agents.policies.architectures import MODEL_TYPES, network_of
from dsm_agents.policies.groups import by_group
from dsm_agents.policies.own_view import OwnView
from dsm_agents.policies.tries import MOST_LEARNING_RATE, ORDINARY_ROLLOUT, ordinary_attributes
from dsm_agents.runs import Run
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy
from dsm_envs.support.errors import InputError

# A member of the model's archive, so that one atomic write covers both.
_NORMALISATION = "normalisation.json"
WEIGHTS = "policy.pth"


def archive_of(model: Any, members: Mapping[str, bytes] | None = None) -> bytes:
    """An archive that the algorithm's `load` opens as it is, with further `members`."""
    archive, statistics = io.BytesIO(), {}
    if "tries" in model.policy_kwargs:
        model = copy.copy(model)
        vars(model).update(ordinary_attributes(model))
    model.save(archive, exclude=["_last_obs", "_last_original_obs"])
    if (env := model.get_vec_normalize_env()) is not None:
        names = ("mean", "var", "count")
        statistics["returns"] = {name: float(getattr(env.ret_rms, name)) for name in names}
    with zipfile.ZipFile(archive, "a") as opened:
        opened.writestr(_NORMALISATION, json.dumps(statistics))
        for name, content in (members or {}).items():
            opened.writestr(name, content)
    return archive.getvalue()


@contextmanager
def _loading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zipfile, pickle and torch each raise their own
        raise InputError(
            f"{path}: cannot be loaded ({error}). Restore it from a copy. To train it again in a "
            f"new folder, run: {dsm_command('train', path.parent)}"
        ) from None


def load_model(source: Path | IO[bytes], config: Config) -> Any:
    model_type = MODEL_TYPES[config.train.algorithm]
    # With its seed, loading a model would reseed the caller's global generators.
    return model_type.load(source, device="cpu", custom_objects={"seed": None})


def restore_model(model: Any, archive: bytes, config: Config) -> None:
    """Give a new model the weights, the optimisers, the counters and the reward statistics."""
    saved = load_model(io.BytesIO(archive), config)
    model.set_parameters(saved.get_parameters())
    model.num_timesteps, model._n_updates = saved.num_timesteps, saved._n_updates
    if getattr(saved, "log_ent_coef", None) is not None:
        model.log_ent_coef.data.copy_(saved.log_ent_coef.data)
    if (env := model.get_vec_normalize_env()) is not None:
        with zipfile.ZipFile(io.BytesIO(archive)) as opened:
            vars(env.ret_rms).update(json.loads(opened.read(_NORMALISATION))["returns"])


def trained_policy(run: Run) -> Policy:
    config, models = run.config, []
    for path in run.finished_model_paths():
        with _loading(path):
            is_whole = not run.record.get("weights_only")
            models.append(load_model(path, config) if is_whole else _model_of_weights(path, config))
        models[-1].view_of = OwnView(config.mechanism, config.wrap)
    return by_group(config.learning_households(), models)


def read_weights(path: Path) -> dict[str, torch.Tensor]:
    """Of a saved model's policy. No code can run."""
    with _loading(path), zipfile.ZipFile(path) as opened:
        return torch.load(io.BytesIO(opened.read(WEIGHTS)), weights_only=True)


def _model_of_weights(path: Path, config: Config) -> Any:
    """A PPO model that can learn on, on one environment."""
    view, ppo = config.make_mechanism("train"), config.train.ppo
    network_type, options = network_of(config.train, view.observation_layout)
    arguments = ppo.model_dump(include={"gamma", "gae_lambda", "ent_coef"}) | ORDINARY_ROLLOUT
    arguments |= {"learning_rate": MOST_LEARNING_RATE, "policy_kwargs": options, "device": "cpu"}
    model = MODEL_TYPES["ppo"](network_type, None, **arguments, _init_setup_model=False)
    model.observation_space, model.n_envs = view.observation_layout.space(), 1
    model.action_space = view.action_space()
    with torch.random.fork_rng(devices=[]):
        model._setup_model()
    model.policy.load_state_dict(read_weights(path))
    return model


def rebuilt_policy(folder: str | os.PathLike[str], market: AnyMechanism) -> Policy:
    """A run's policy from its config and its weights alone.

    A config can name a run as its rivals, and a config must not run code. So nothing is unpickled.
    """
    run = Run.open(folder)
    config, networks = run.config, []
    view_of = OwnView(config.mechanism, config.wrap)
    view = view_of(market)
    network_type, options = network_of(config.train, view.observation_layout)
    for path in run.finished_model_paths():
        weights = read_weights(path)
        if getattr(config.train.chosen, "use_sde", False):
            options["use_sde"] = True
        with torch.random.fork_rng(devices=[]):
            spaces = view.observation_layout.space(), view.action_space()
            networks.append(network_type(*spaces, lambda _: 0.0, **options))
        try:
            networks[-1].load_state_dict(weights)
        except RuntimeError:
            raise InputError(
                f"rivals: the model in {run.path} has other observations or actions than these "
                "settings give. Use the settings that it was trained with."
            ) from None
        networks[-1].view_of = view_of
    return by_group(config.learning_households(), networks)
