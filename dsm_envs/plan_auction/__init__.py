"""A sealed-bid auction of daily energy allowances (Borges, Schouery, Miyazawa and others)."""

from typing import TYPE_CHECKING

from dsm_envs.support.lazy import on_first_use

if TYPE_CHECKING:
    from dsm_envs.plan_auction.appliances import Alternative, Household
    from dsm_envs.plan_auction.mechanism import PlanAuction
    from dsm_envs.plan_auction.models import AllocationModel, ValuationModel
    from dsm_envs.plan_auction.settings import PlanSettings
    from dsm_envs.plan_auction.storage import Storage

__all__ = [
    "AllocationModel",
    "Alternative",
    "Household",
    "PlanAuction",
    "PlanSettings",
    "Storage",
    "ValuationModel",
]

__getattr__ = on_first_use(
    __name__,
    {
        "Alternative": "appliances",
        "Household": "appliances",
        "PlanAuction": "mechanism",
        "AllocationModel": "models",
        "ValuationModel": "models",
        "PlanSettings": "settings",
        "Storage": "storage",
    },
)
