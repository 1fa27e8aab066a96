"""Parallel second-price auctions for a shiftable load (Saur, La Poutré and Yorke-Smith, 2020)."""

from dsm_envs.parallel_auctions.mechanism import ParallelAuctions
from dsm_envs.parallel_auctions.settings import AuctionSettings

__all__ = ["AuctionSettings", "ParallelAuctions"]
