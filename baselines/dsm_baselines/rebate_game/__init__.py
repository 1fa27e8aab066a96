"""Baselines of the rebate game, and Shapley values of any game."""

from dsm_baselines.rebate_game.any_game import enumerated_shapley, sampled_shapley
from dsm_baselines.rebate_game.baselines import RebateBaselines
from dsm_baselines.rebate_game.shares import ShareChoice, choose_shares

__all__ = [
    "RebateBaselines",
    "ShareChoice",
    "choose_shares",
    "enumerated_shapley",
    "sampled_shapley",
]
