"""Baselines of the parallel auctions."""

from dsm_baselines.parallel_auctions.baselines import AuctionBaselines
from dsm_baselines.parallel_auctions.models import ScenarioModel

__all__ = ["AuctionBaselines", "ScenarioModel"]
