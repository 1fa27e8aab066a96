"""From a config to its environment, and back."""

from collections.abc import Mapping
from typing import Any

import gymnasium

from dsm_agents.config.experiment import Config
from dsm_agents.config.loading import as_its_id_plays, load_config, usual_evaluation
from dsm_baselines.core.lookup import baselines_of
from dsm_envs import parallel_env
from dsm_envs.core.adapters import surroundings_of
from dsm_envs.core.mechanism import Mechanism
from dsm_envs.core.registry import find_game, find_mechanism, spec_of
from dsm_envs.core.settings import Split


def env_of(config: Config, split: Split, render_mode: str | None) -> Any:
    """Gymnasium's for a solo learner, and PettingZoo's Parallel where all learn."""
    spec, game = find_mechanism(config.mechanism), find_game(config.mechanism)
    arguments = {**config.env, "split": split, "wrap": config.wrap, "render_mode": render_mode}
    if config.arrangement != "solo":
        return parallel_env(config.mechanism, **arguments)
    rivals = config.rivals
    if rivals is None and game is None:
        rivals = baselines_of(config.make_mechanism(split)).yardstick("solo").rivals
    registered = gymnasium.spec(game.env_id if game else spec.env_id)
    return gymnasium.make(registered, rivals=rivals, learner=config.learner, **arguments)


def our_view(env: Any) -> Any:
    """The environment under all other libraries' wrappers. None if it is not one of ours."""
    base = surroundings_of(env).base
    return base if isinstance(getattr(base, "mechanism", None), Mechanism) else None


def config_of(view: Any, overrides: Mapping[str, Any] | None = None) -> Config:
    """The game that one of our views plays, as it was made."""
    rules, spec = view.mechanism.unwrapped, spec_of(view.mechanism)
    name, settings = rules.game.env_id if rules.game else spec.env_id, rules.settings
    is_solo = getattr(view, "arrangement", "solo" if hasattr(view, "rivals") else None) == "solo"
    content: dict[str, Any] = {
        "mechanism": name,
        "arrangement": "solo" if is_solo else "self_play",
        "env": {key: value for key, value in settings if key in settings.model_fields_set},
        "wrap": spec.wrap_of(view.mechanism),
        "evaluation": usual_evaluation(name),
    }
    content["env"].pop("split", None)
    if is_solo and (overrides or {}).get("arrangement", "solo") == "solo":
        content |= {"rivals": view.rivals, "learner": view.learner}
    config = as_its_id_plays(load_config(content, overrides))
    if type(rules) is not spec.rules_type():
        config._rules_type = type(rules)
    return config
