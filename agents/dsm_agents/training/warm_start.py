"""Begins a run with another's weights."""

from itertools import cycle
from typing import Any

from dsm_agents.config import Config
from dsm_agents.policies.archives import read_weights
from dsm_agents.runs import Run
from dsm_envs.core.registry import find_mechanism
from dsm_envs.core.wrapper import Wrapper, layers_of
from dsm_envs.support.errors import InputError

_OF_THE_NETWORK = {"algorithm", "network", "hidden", "critic_hidden", "activation", "neighbours"}


def start_from(source: str, config: Config, models: list[Any]) -> None:
    """Each model takes the weights of the source's in its place. The optimisers begin anew."""
    run = Run.open(source)
    theirs, mine = _meaning_of_weights(run.config), _meaning_of_weights(config)
    if differing := [key for key in mine if mine[key] != theirs[key]]:
        raise InputError(
            f"train.start_from: {source} has another {' and '.join(differing)}, so its weights "
            f"would mean something else here. Begin from its config, {run.config_path}."
        )
    for model, path in zip(models, cycle(run.finished_model_paths())):
        try:
            model.policy.load_state_dict(read_weights(path))
        except RuntimeError:
            raise InputError(
                f"train.start_from: {source} has other observations or actions than these "
                "settings give. Use the settings that it was trained with."
            ) from None


def _meaning_of_weights(config: Config) -> dict[str, Any]:
    layers = layers_of(config.make_mechanism("train"))
    return {
        "mechanism": find_mechanism(config.mechanism).name,
        "wrap": [layer for layer in layers if not _only_shapes_rewards(layer[0])],
        **config.train.model_dump(include=_OF_THE_NETWORK),
    }


def _only_shapes_rewards(wrapper: type[Wrapper[Any, Any]]) -> bool:
    changed = [
        method
        for method in ("shape", "observe", "translate")
        if getattr(wrapper, method) is not getattr(Wrapper, method)
    ]
    return changed == ["shape"]
