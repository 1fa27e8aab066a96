"""Profile steering as an auction of households' flexibility (Bleij, 2018)."""

from dsm_envs.flex_auction.mechanism import FlexAuction
from dsm_envs.flex_auction.settings import FlexSettings

__all__ = ["FlexAuction", "FlexSettings"]
