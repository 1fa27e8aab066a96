"""Profile steering as an auction of households' flexibility (Bleij, 2018)."""

from typing import TYPE_CHECKING

from dsm_envs.support.lazy import on_first_use

if TYPE_CHECKING:
    from dsm_envs.flex_auction.mechanism import FlexAuction
    from dsm_envs.flex_auction.settings import FlexSettings

__all__ = ["FlexAuction", "FlexSettings"]

__getattr__ = on_first_use(__name__, {"FlexAuction": "mechanism", "FlexSettings": "settings"})
