"""Who plays against a solo learner."""

import numpy as np

from dsm_agents.config import Config, is_run_path
from dsm_baselines.core.blind import RandomPolicy
from dsm_baselines.core.episodes import default_rivals
from dsm_baselines.core.protocol import AnyBaselines
from dsm_envs.core.policy import StatePolicy, as_state_policy
from dsm_envs.support.errors import InputError, require_extra, unknown_name
from dsm_envs.support.seeds import Stream, generator


def rivals_of(
    config: Config, toolkit: AnyBaselines, rng: np.random.Generator | None = None
) -> StatePolicy | None:
    """What the other households play, or None where all learn. `rng` serves `random` rivals."""
    if config.rivals is None:
        return default_rivals(toolkit, config.scored_as)
    if is_run_path(config.rivals):
        require_extra("stable_baselines3", "train", "playing against a trained model")
        from dsm_agents.policies.archives import rebuilt_policy

        return as_state_policy(toolkit.mechanism, rebuilt_policy(config.rivals, toolkit.mechanism))
    if config.rivals == "random":
        rng = rng or generator(config.evaluation.seed, Stream.RANDOM_POLICY, part=1)
        return RandomPolicy(toolkit.mechanism, rng)
    # A bound knows more than a household can, so it is no rival.
    offered = {name: b.policy for name, b in toolkit.baselines("solo").items() if not b.is_bound}
    if config.rivals not in offered:
        raise InputError(
            f"rivals: {unknown_name('rival', config.rivals, [*offered, 'random'])} "
            f"For a run folder, write ./{config.rivals}"
        )
    return offered[config.rivals]
