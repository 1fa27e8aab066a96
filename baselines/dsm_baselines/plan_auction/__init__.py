"""Baselines of the usage-plan auction."""

from dsm_baselines.plan_auction.baselines import PlanBaselines
from dsm_baselines.plan_auction.models import BidModel

__all__ = ["BidModel", "PlanBaselines"]
