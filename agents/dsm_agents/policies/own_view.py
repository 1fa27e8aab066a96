"""The wrappers that a trained policy brings along."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.registry import find_mechanism
from dsm_envs.core.wrapper import behind
from dsm_envs.support.errors import InputError


@dataclass(frozen=True)
class OwnView:
    """Puts a market behind the wrappers that a policy was trained with."""

    mechanism: str
    wrap: Mapping[str, Any]

    def __call__(self, market: AnyMechanism) -> AnyMechanism:
        spec, view = find_mechanism(self.mechanism), market.unwrapped
        if not isinstance(view, spec.rules_type()):
            raise InputError(
                f"the policy was trained on {spec.name}, and this market is a "
                f"{type(view).__name__}. Use a run of the same mechanism."
            )
        return behind(market, spec.layers(self.wrap))
