"""One day's auction as text and as a picture."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_envs.plan_auction.clearing import of_plan
from dsm_envs.plan_auction.models import NO_PLAN
from dsm_envs.plan_auction.plans import SLOTS, allowances, plan_names
from dsm_envs.plan_auction.settings import PlanSettings
from dsm_envs.plan_auction.settlement import EnergyFlows
from dsm_envs.plan_auction.state import PlanState
from dsm_envs.support.arrays import Floats
from dsm_envs.support.plotting import COLOURS, label, show_hours

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_HOUSEHOLDS_SHOWN = 10


def describe(settings: PlanSettings, state: PlanState, figures: Mapping[str, Floats]) -> str:
    capacity, clearing = state.capacity[0], state.ledger.clearing
    lines = [
        f"Usage-plan auction ({settings.payment_rule}): {settings.n_households} households, "
        f"{len(settings.plans)} plans, {capacity.min():.2f} to {capacity.max():.2f} kWh a slot."
    ]
    if not state.ledger.cleared[0]:
        return f"{lines[0]}\nThe bids are sealed."
    names = [*plan_names(settings.plans), "none"]
    money = (
        of_plan(state.values, clearing.allocation)[0],
        clearing.winning_bids[0],
        clearing.payments(settings.payment_rule)[0],
    )
    lines.append(
        "".join(f"{word:>11}" for word in ("household", "plan", "value", "bid", "payment"))
    )
    for home, plan in enumerate(clearing.allocation[0, :MAX_HOUSEHOLDS_SHOWN]):
        lines.append(f"{home:>11}{names[plan]:>11}" + "".join(f"{x[home]:>11.2f}" for x in money))
    if settings.n_households > MAX_HOUSEHOLDS_SHOWN:
        lines.append(f"and {settings.n_households - MAX_HOUSEHOLDS_SHOWN} more")
    gap, wasted = clearing.gap[0], figures["wasted_kwh"][0]
    lines.append(
        f"Welfare {figures['welfare'][0]:.2f}, payments {figures['payments'][0]:.2f}"
        + (". " if np.isnan(wasted) else f", {wasted:.1f} kWh wasted. ")
        + (f"Proven to {gap:.3%} for these bids." if gap else "Optimal for these bids.")
    )
    return "\n".join(lines)


def plot(settings: PlanSettings, state: PlanState, flows: EnergyFlows, figure: "Figure") -> None:
    slots = state.capacity.shape[1]
    axes, edges = figure.subplots(), np.arange(slots + 1)
    plans, names = allowances(settings.plans), plan_names(settings.plans)
    allocation, below = state.ledger.clearing.allocation[0], np.zeros(slots)
    winners = np.flatnonzero(allocation != NO_PLAN)
    # Flat plans go at the bottom, where they keep their shape.
    for place, home in enumerate(sorted(winners, key=lambda i: np.ptp(plans[allocation[i]]))):
        above = below + plans[allocation[home]]
        name = (
            f"#{home} {names[allocation[home]]}" if len(winners) <= MAX_HOUSEHOLDS_SHOWN else None
        )
        # The palette's second round is hatched.
        lap, colour = divmod(place, len(COLOURS))
        look: dict[str, Any] = {"facecolor": COLOURS[colour], "hatch": "//" if lap % 2 else None}
        axes.stairs(above, edges, baseline=below, fill=True, lw=0, ec="white", label=name, **look)
        below = above
    axes.stairs(state.capacity[0], edges, baseline=None, color="black", lw=2, label="capacity")
    if state.ledger.cleared[0] and np.isfinite(flows.load[0]).all():
        axes.stairs(flows.load[0], edges, baseline=None, color="black", ls="--", label="load")
    axes.set_ylim(bottom=0)
    unit = "hour" if slots == SLOTS else "slot"
    if slots == SLOTS:
        show_hours(axes)
    label(axes, unit, f"energy (kWh per {unit})", "Plans won, stacked against the capacity")
    figure.legend(loc="outside right upper", frameon=False)
