"""Baselines of the usage-plan auction."""

from dsm_baselines.plan_auction.baselines import PlanBaselines

__all__ = ["PlanBaselines"]
