"""A rebate on a group's bill, shared by Shapley values (Vo, Frank, Haunschmied et al.)."""

from dsm_envs.rebate_game.mechanism import RebateGame
from dsm_envs.rebate_game.settings import RebateSettings
from dsm_envs.rebate_game.settlement import Settlement, settle

__all__ = ["RebateGame", "RebateSettings", "Settlement", "settle"]
