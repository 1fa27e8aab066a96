"""A rebate on a group's bill, shared by Shapley values (Vo, Frank, Haunschmied et al.)."""

from typing import TYPE_CHECKING

from dsm_envs.support.lazy import on_first_use

if TYPE_CHECKING:
    from dsm_envs.rebate_game.mechanism import RebateGame
    from dsm_envs.rebate_game.settings import RebateSettings
    from dsm_envs.rebate_game.settlement import Settlement, settle

__all__ = ["RebateGame", "RebateSettings", "Settlement", "settle"]

__getattr__ = on_first_use(
    __name__,
    {
        "RebateGame": "mechanism",
        "RebateSettings": "settings",
        "Settlement": "settlement",
        "settle": "settlement",
    },
)
