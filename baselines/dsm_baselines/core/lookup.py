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
from dsm_envs.core.registry import find_mechanism, spec_of
from dsm_envs.support.documents import read_json
from dsm_envs.support.errors import InputError, shortened, unknown_name
from dsm_envs.support.seeds import Stream, generator


def baselines_type(name: str) -> type[AnyBaselines]:
    return import_class(name, find_mechanism(name).baselines)


def baselines_of(mechanism: AnyMechanism) -> AnyBaselines:
    return baselines_type(spec_of(mechanism).name)(mechanism.unwrapped)


def make_policy(
    env: Any, name: str, *, arrangement: Arrangement = "solo", seed: int = 0
) -> StatePolicy:
    """A baseline for an environment or a mechanism, to pass as `rivals` or to `actions_of`."""
    mechanism = getattr(getattr(env, "unwrapped", env), "mechanism", env)
    if not isinstance(mechanism, Mechanism):
        raise InputError(f"{shortened(env)} is not one of our environments. Make one, and pass it.")
    baselines = baselines_of(mechanism)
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
        drawn = baselines.draw_instance(generator(seed, Stream.INSTANCES))
        checked = baselines.instance_type.checked(drawn, "the drawn instance")
        return {**baselines.solve(checked, options), "instance": drawn}
    if isinstance(instance, str | os.PathLike):
        content, source = read_json(Path(instance)), os.fspath(instance)
    else:
        content, source = instance, "instance"
    return baselines.solve(baselines.instance_type.checked(content, source), options)
