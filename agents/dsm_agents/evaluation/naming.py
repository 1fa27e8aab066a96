"""Which game a config is, and whether a model comes from another."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dsm_agents.config import Config, load_config
from dsm_agents.config.environments import config_of, our_view
from dsm_agents.evaluation.wording import game_in_words
from dsm_agents.policies.rivals import rivals_name
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.core.protocol import AnyBaselines
from dsm_envs.core.adapters import training_env
from dsm_envs.core.policy import ByHousehold, Policy
from dsm_envs.core.registry import find_game, find_mechanism, game_settings, make_mechanism
from dsm_envs.core.sources import Source
from dsm_envs.support.errors import InputError


@dataclass(frozen=True)
class GameName:
    env_id: str
    changes: Mapping[str, Any]
    """The settings that differ from the id's, as plain data."""
    arrangement: str
    rivals: str | None
    learner: int

    @classmethod
    def of(cls, config: Config, toolkit: AnyBaselines) -> "GameName":
        game = find_game(config.mechanism)
        env_id = game.env_id if game else find_mechanism(config.mechanism).env_id
        settings, usual = toolkit.mechanism.settings, game_settings(env_id, {})
        differing = {
            key: value
            for key, value in settings
            if key != "split" and (isinstance(value, Source) or value != getattr(usual, key))
        }
        if "instance" in differing:
            implied = settings.implied_by(differing["instance"])
            differing = {key: value for key, value in differing.items() if key not in implied}
        changes = settings.model_dump(mode="json", include=set(differing))
        rivals = rivals_name(config, toolkit)
        return cls(env_id, changes, config.scored_as, rivals, config.learner)

    def __str__(self) -> str:
        return game_in_words(self.env_id, self.changes, self.arrangement, self.rivals, self.learner)


def other_game(name: str, policy: Policy, played: GameName) -> str | None:
    """A sentence with the right call, if the model shows that it was trained on another game."""
    model: Any = policy.policies[0] if isinstance(policy, ByHousehold) else policy
    try:
        if (view := our_view(training_env(model))) is not None:
            config, call = config_of(view), "evaluate(model.get_env(), model)"
            rules = view.mechanism
        elif isinstance(getattr(model, "trained_on", None), str):
            config, call = load_config(json.loads(model.trained_on)), "evaluate(RUN_FOLDER)"
            rules = config.make_mechanism(split="test")
        else:
            return None
        trained = GameName.of(config, baselines_of(rules))
    except InputError:
        return None  # its data has moved, or its mechanism is not installed
    if trained == played:
        return None
    return (
        f"{name} was trained on {trained}, which is not this game. To score it on its own, "
        f"call {call}."
    )


def fitting_games(policy: Policy, mechanism: str) -> str | None:
    """For a model that holds no environment: the mechanism's ids whose spaces it fits."""
    spaces = [getattr(policy, name, None) for name in ("observation_space", "action_space")]
    calls = []
    for env_id in find_mechanism(mechanism).env_ids if all(spaces) else ():
        for wrap in (None, *find_mechanism(mechanism).wrappers):
            try:
                view = make_mechanism(env_id, wrap=wrap)
            except InputError:
                continue
            if spaces == [view.observation_layout.space(), view.action_space()]:
                overrides = f', overrides={{"wrap": "{wrap}"}}' if wrap else ""
                calls.append(f'evaluate("{env_id}", model{overrides})')
                break
    return f"Its spaces are those of another game: call {' or '.join(calls)}." if calls else None
