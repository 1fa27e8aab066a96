"""From a mechanism's name or environment to its baselines."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dsm_baselines.core.blind import BLIND_POLICIES, RandomPolicy, tune_constant
from dsm_baselines.core.protocol import AnyBaselines, Arrangement
from dsm_envs.core.mechanism import AnyMechanism, Mechanism
from dsm_envs.core.plug_ins import import_class
from dsm_envs.core.policy import StatePolicy
from dsm_envs.core.registry import find_game, find_mechanism, make_mechanism, spec_of
from dsm_envs.support.documents import read_json
from dsm_envs.support.errors import InputError, shortened, unknown_name
from dsm_envs.support.seeds import Stream, generator

STATUS_QUO = "status_quo"
"""A name for it as rivals, in any mechanism."""


def baselines_type(name: str) -> type[AnyBaselines]:
    return import_class(name, find_mechanism(name).baselines)


def baselines_of(mechanism: AnyMechanism) -> AnyBaselines:
    return baselines_type(spec_of(mechanism).name)(mechanism.unwrapped)


def make_policy(
    env: Any, name: str, *, arrangement: Arrangement = "solo", seed: int = 0
) -> StatePolicy:
    """A baseline for an environment or a mechanism, to pass as `rivals` or to `actions_of`."""
    mechanism, view = _mechanism_of(env), getattr(env, "unwrapped", env)
    baselines = baselines_of(mechanism)
    if arrangement == "solo" and hasattr(view, "rivals"):
        # A baseline that answers the rivals' distribution must answer this environment's.
        baselines.learner = view.learner
        baselines.given_rivals = view.rival_policy()
    if name == "random":
        return RandomPolicy(mechanism, generator(seed, Stream.RANDOM_POLICY))
    if name == "constant":
        return tune_constant(mechanism, baselines, arrangement, generator(seed, Stream.TUNING))
    offered = baselines.baselines(arrangement)
    playable = {key: baseline.policy for key, baseline in offered.items() if baseline.policy}
    if name not in playable:
        raise InputError(
            unknown_name("policy for these settings,", name, [*playable, *BLIND_POLICIES])
        )
    return playable[name]


def instance_of(env: Any) -> dict[str, Any]:
    """The episode that an environment was just reset to, as an instance that `solve` takes."""
    mechanism, view = _mechanism_of(env), getattr(env, "unwrapped", env)
    if view is mechanism:
        raise InputError("a mechanism holds no episode. Pass an environment, after its reset.")
    return baselines_of(mechanism).instance_of(view.episode())


def _mechanism_of(env: Any) -> AnyMechanism:
    mechanism = getattr(getattr(env, "unwrapped", env), "mechanism", env)
    if not isinstance(mechanism, Mechanism):
        raise InputError(f"{shortened(env)} is not one of our environments. Make one, and pass it.")
    return mechanism


def solve(
    mechanism: str,
    instance: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    solver: str = "highs",
    time_limit_s: float | None = None,
) -> dict[str, Any]:
    """The exact baselines on an instance: a JSON file, its content, or one drawn from `seed`."""
    from dsm_envs.core.milp import SolverOptions

    baselines = baselines_type(mechanism)
    options = SolverOptions.checked({"solver": solver, "time_limit_s": time_limit_s}, "solve")
    if instance is None:
        rng, game = generator(seed, Stream.INSTANCES), find_game(mechanism)
        if game and game.env_id == mechanism:
            rules = make_mechanism(mechanism)
            drawn = baselines(rules).instance_of(rules.draw(rng, 1))
        else:
            drawn = baselines.draw_instance(rng)
        checked = baselines.instance_type.checked(drawn, "the drawn instance")
        return {**baselines.solve(checked, options), "instance": drawn}
    if isinstance(instance, str | os.PathLike):
        content, source = read_json(Path(instance)), os.fspath(instance)
    else:
        content, source = instance, "instance"
    return baselines.solve(baselines.instance_type.checked(content, source), options)
