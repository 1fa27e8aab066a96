"""Households that share a policy and move in turn cannot look ahead.

Each copy of their game is one row, which passes from mover to mover. A return along that row
would add up different households' rewards.
"""

import logging

from dsm_agents.config import Config
from dsm_envs.support.errors import InputError

_CAUSE = (
    "households that share a policy move in turn here, so with gamma above 0 a household's return "
    "adds up the others' rewards"
)

_log = logging.getLogger("dsm_envs")


def with_sound_gamma(config: Config, given: object) -> Config:
    """For a new run: gamma 0 where it was left out of `given`, from which `config` was loaded."""
    if not _mixes_returns(config):
        return config
    train, chosen = config.train, config.train.chosen
    # Loading a `Config` writes out its defaults.
    original = getattr(given.train, train.algorithm) if isinstance(given, Config) else chosen
    field = f"train.{train.algorithm}.gamma"
    if "gamma" in original.model_fields_set or chosen.gamma != original.gamma:
        raise InputError(
            f"{field}: {_CAUSE}. To look ahead, train solo, or independent with one household in "
            "each group. Otherwise add: --set gamma=0"
        )
    _log.warning("%s is 0 in place of its default: %s.", field, _CAUSE)
    myopic = train.model_copy(update={train.algorithm: chosen.model_copy(update={"gamma": 0.0})})
    return config.model_copy(update={"train": myopic})


def warn_of_mixed_returns(config: Config) -> None:
    """For what an earlier version began."""
    if _mixes_returns(config):
        _log.warning("This goes on as it began, but %s. Train anew with gamma 0.", _CAUSE)


def _mixes_returns(config: Config) -> bool:
    is_shared = any(len(group) > 1 for group in config.learning_households())
    return config.train.chosen.gamma > 0 and is_shared and config.make_mechanism("train").in_turn
