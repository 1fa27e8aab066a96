"""Baselines of the flexibility auction."""

from dsm_baselines.flex_auction.baselines import FlexBaselines
from dsm_baselines.flex_auction.frontier import Frontier, frontier_of
from dsm_baselines.flex_auction.models import CuttingPlaneModel
from dsm_envs.flex_auction.households import FlexInstance

__all__ = ["CuttingPlaneModel", "FlexBaselines", "FlexInstance", "Frontier", "frontier_of"]
