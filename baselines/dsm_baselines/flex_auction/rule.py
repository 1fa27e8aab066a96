"""The best short rule that we know, on the observation and action of the wrapper `frontier`."""

from functools import partial

import numpy as np

from dsm_baselines.flex_auction.wrappers import SHARES, OnFrontier
from dsm_envs.core.layout import Layout
from dsm_envs.core.policy import StatePolicy, as_state_policy
from dsm_envs.core.settings import Model
from dsm_envs.flex_auction import FlexAuction
from dsm_envs.support.arrays import Floats

# Chosen for a solo learner's payoff on the validation days of dsm/FlexAuction-v1. A margin on the
# ask gained nothing there, whether fixed or made to depend on the observation.
RISE_WEIGHT = 0.55


def rule_policy(auction: FlexAuction) -> StatePolicy:
    view = OnFrontier(auction, Model())
    return as_state_policy(view, partial(_bid, view.observation_layout))


def _bid(layout: Layout, observations: Floats) -> Floats:
    """The point with the largest `R − RISE_WEIGHT·rise`. At a `value` of 2 it asks for the rise."""
    seen = layout.unpack(observations)["rise_per_reward"]
    rise_per_reward = seen / np.maximum(1 - np.abs(seen), 1e-6)
    merit = SHARES * (1 - RISE_WEIGHT * rise_per_reward)
    point = merit.argmax(axis=1)
    ask = rise_per_reward[np.arange(len(point)), point] - 1
    share = SHARES[point] * (merit.max(axis=1) > 0)
    return np.column_stack([2 * share - 1, ask.clip(-1, 1)])
