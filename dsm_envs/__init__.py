"""Household electricity markets as PettingZoo and Gymnasium environments.

Importing this package registers every environment id with both libraries.
"""

from typing import Any

from dsm_envs.core.arrays import Batch
from dsm_envs.core.errors import InputError
from dsm_envs.core.layout import Layout, Part
from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.core.policy import ByHousehold, Policy, StatePolicy, StatusQuo, one_at_a_time
from dsm_envs.core.registry import MechanismSpec, make_mechanism, mechanisms, register
from dsm_envs.core.settings import Model, Range, Settings
from dsm_envs.core.sources import Source, source_or
from dsm_envs.core.views.aec import AECView
from dsm_envs.core.views.parallel import ParallelView
from dsm_envs.core.wrapper import Wrapper

__all__ = [
    "Batch",
    "ByHousehold",
    "InputError",
    "Layout",
    "Mechanism",
    "MechanismSpec",
    "Model",
    "Part",
    "Policy",
    "Range",
    "Settings",
    "Source",
    "StatePolicy",
    "StatusQuo",
    "Transition",
    "Wrapper",
    "env",
    "make_mechanism",
    "mechanisms",
    "one_at_a_time",
    "parallel_env",
    "register",
    "source_or",
]


def parallel_env(name: str, /, *, render_mode: str | None = None, **settings: Any) -> ParallelView:
    """A PettingZoo Parallel environment: all households act at once."""
    return ParallelView(name, render_mode=render_mode, **settings)


def env(name: str, /, *, render_mode: str | None = None, **settings: Any) -> AECView:
    """A PettingZoo AEC environment: households act one at a time."""
    return AECView(name, render_mode=render_mode, **settings)


register(
    MechanismSpec(
        name="parallel_auctions",
        env_id="dsm/ParallelAuctions-v0",
        summary="Buy any s of a day's slots in simultaneous second-price auctions",
        rules="dsm_envs.parallel_auctions:ParallelAuctions",
        baselines="dsm_baselines.parallel_auctions:AuctionBaselines",
        policies=(
            "cheapest_slots",
            "uniform",
            "optimal",
            "paper_condition",
            "forecast",
            "forecast_scenarios",
            "hindsight",
            "least_backup",
        ),
        papers=("saur",),
        wrappers={
            "ranking": "dsm_envs.parallel_auctions.wrappers:Ranking",
            "price_shapes": "dsm_envs.parallel_auctions.wrappers:PriceShapes",
        },
    )
)
register(
    MechanismSpec(
        name="tcl_game",
        env_id="dsm/TCLGame-v0",
        summary="Schedule coolers or heaters under a bill that the community shares",
        rules="dsm_envs.tcl_game:ThermalGame",
        baselines="dsm_baselines.tcl_game:ThermalBaselines",
        policies=("thermostat", "best_response", "equilibrium_from_empty", "central"),
        papers=("marques",),
        wrappers={
            "precooling": "dsm_envs.tcl_game.wrappers:PreCooling",
            "preferences": "dsm_envs.tcl_game.wrappers:Preferences",
            "difference_reward": "dsm_envs.tcl_game.wrappers:DifferenceReward",
        },
    )
)

register(
    MechanismSpec(
        name="plan_auction",
        env_id="dsm/PlanAuction-v0",
        summary="Bid for daily allowances of renewable energy, under VCG or pay-as-bid",
        rules="dsm_envs.plan_auction:PlanAuction",
        baselines="dsm_baselines.plan_auction:PlanBaselines",
        policies=("no_bid", "truthful", "shaded", "best_response"),
        papers=("borges",),
        wrappers={"value_share": "dsm_envs.plan_auction.wrappers:ValueShare"},
    )
)
register(
    MechanismSpec(
        name="flex_auction",
        env_id="dsm/FlexAuction-v0",
        summary="Sell changes to a day's device plans to a grid operator, in sealed rounds",
        rules="dsm_envs.flex_auction:FlexAuction",
        baselines="dsm_baselines.flex_auction:FlexBaselines",
        policies=(
            "no_bid",
            "selfish",
            "weighted",
            "estimating",
            "best_response",
            "profile_steering",
        ),
        papers=("bleij",),
        wrappers={
            "per_entry": "dsm_envs.flex_auction.wrappers:PerEntry",
            "practice": "dsm_envs.flex_auction.wrappers:Practice",
            "frontier": "dsm_baselines.flex_auction.wrappers:OnFrontier",
        },
    )
)

register(
    MechanismSpec(
        name="rebate_game",
        env_id="dsm/RebateGame-v0",
        summary="Cut load together for a rebate that is shared by Shapley values",
        rules="dsm_envs.rebate_game:RebateGame",
        baselines="dsm_baselines.rebate_game:RebateBaselines",
        policies=(
            "passive",
            "half_active",
            "full_effort",
            "diffusion",
            "equilibrium_from_none",
            "equilibrium_from_all",
            "better_equilibrium",
            "best_response",
            "planner",
        ),
        papers=("vo",),
    )
)
