"""Parallel second-price auctions for a shiftable load (Saur, La Poutré and Yorke-Smith, 2020)."""

from typing import TYPE_CHECKING

from dsm_envs.support.lazy import on_first_use

if TYPE_CHECKING:
    from dsm_envs.parallel_auctions.mechanism import ParallelAuctions
    from dsm_envs.parallel_auctions.settings import AuctionSettings

__all__ = ["AuctionSettings", "ParallelAuctions"]

__getattr__ = on_first_use(
    __name__, {"ParallelAuctions": "mechanism", "AuctionSettings": "settings"}
)
