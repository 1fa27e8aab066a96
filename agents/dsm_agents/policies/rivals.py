"""Who plays against a solo learner."""

import os
from pathlib import Path

import numpy as np

from dsm_agents.config import Config, is_pretrained, is_run_path
from dsm_agents.config.experiment import UNSTORED_RIVALS
from dsm_baselines.core.blind import RandomPolicy, tune_constant
from dsm_baselines.core.lookup import STATUS_QUO, baselines_of
from dsm_baselines.core.protocol import AnyBaselines
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import StatePolicy, StatusQuo, as_state_policy
from dsm_envs.core.registry import find_mechanism, wrapped
from dsm_envs.support.errors import InputError, require_extra, unknown_name
from dsm_envs.support.seeds import Stream, generator
from dsm_envs.views.rivals import rival_policy


def rivals_of(
    config: Config, toolkit: AnyBaselines, rng: np.random.Generator | None = None
) -> StatePolicy | None:
    """What the other households play, or None where all learn. `rng` serves `random` rivals."""
    if config.arrangement != "solo":
        return None
    rng = rng or generator(config.evaluation.seed, Stream.RANDOM_POLICY, part=1)
    if config.rivals is None:
        return toolkit.solo_rivals()
    if isinstance(config.rivals, str):
        return _named(toolkit, config.rivals, rng)
    view = wrapped(find_mechanism(config.mechanism), toolkit.mechanism, config.wrap)
    return as_state_policy(view, rival_policy(view, config.rivals, rng))


def named_rivals(
    mechanism: AnyMechanism, rivals: str | os.PathLike[str] | None, rng: np.random.Generator
) -> StatePolicy | None:
    """For the views: a baseline, a run, or with None the game's own. None is the status quo."""
    if rivals == STATUS_QUO:
        return None
    toolkit = baselines_of(mechanism)
    if isinstance(rivals, os.PathLike):
        rivals = os.fspath(Path(rivals).absolute())
    return toolkit.solo_rivals() if rivals is None else _named(toolkit, rivals, rng)


def rivals_name(config: Config, toolkit: AnyBaselines) -> str | None:
    """For output. None where all learn."""
    if config.arrangement != "solo":
        return None
    yardstick = toolkit.game_yardstick("solo")
    name = yardstick.rivals if config.rivals is None else config.rivals
    if name is None or name == STATUS_QUO:
        return yardstick.status_quo
    return name if isinstance(name, str) else UNSTORED_RIVALS


def _named(toolkit: AnyBaselines, name: str, rng: np.random.Generator) -> StatePolicy:
    market = toolkit.mechanism
    if name == UNSTORED_RIVALS:
        raise InputError(
            "rivals: they were a Python object, which a run cannot store. Pass it again as "
            'overrides={"rivals": policy}, or name others with --set rivals=NAME.'
        )
    if is_run_path(name) or is_pretrained(name):
        require_extra("stable_baselines3", "train", "playing against a trained model")
        from dsm_agents.policies.archives import rebuilt_policy

        return as_state_policy(market, rebuilt_policy(name, market))
    if name == "constant":
        return tune_constant(market, toolkit, "solo", generator(0, Stream.TUNING))
    rows = toolkit.baselines("solo")
    offered = {key: row.policy for key, row in rows.items() if row.policy}
    offered |= {"random": RandomPolicy(market, rng), STATUS_QUO: StatusQuo(market)}
    bounds = [key for key, row in rows.items() if row.is_bound]
    usable = [key for key in offered if not (offered[key].reads_rival_actions or key in bounds)]
    if name in offered and name not in usable:
        raise InputError(
            f"rivals: {name} answers the others' sealed actions, which no rival can see. "
            f"Choose from: {', '.join(usable)}."
        )
    if name not in offered:
        raise InputError(
            f"rivals: {unknown_name('rival', name, usable)} For a run folder, write ./{name}"
        )
    return offered[name]
