"""The exact best response, the equilibrium and the planner, and how policies are scored."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from dsm_baselines import Baseline, Baselines, Yardstick, own_payoff, system_figure
from dsm_envs import Model, StatePolicy, StatusQuo, Transition

from .mechanism import Amount, Curtailment, CurtailmentSettings, Market


def best_responses(market: Market) -> tuple[np.ndarray, np.ndarray]:
    """Each household's best cut against the others' cuts, and its payoff: a parabola's top."""
    price_without = market.price + market.slope * market.cut_kwh
    bend = market.slope + market.discomfort
    cut_kwh = np.clip(price_without / (2 * bend), 0, market.max_cut_kwh)
    return cut_kwh, price_without * cut_kwh - bend * cut_kwh**2


def equilibrium(market: Market) -> Market:
    """Each household also counts how its own cut lowers the price."""
    return _cleared(market, 2 * market.discomfort + market.slope)


def planner(market: Market) -> Market:
    """The most welfare: each cuts until its marginal discomfort meets the price."""
    return _cleared(market, 2 * market.discomfort)


def _cleared(market: Market, marginal_cost_per_kwh: np.ndarray) -> Market:
    """Bisects for the one price whose cuts lead to that price, to the precision of a float."""
    low, high = np.zeros(market.top_price.shape), market.top_price
    for _ in range(100):
        price = (low + high) / 2
        market = market.with_cuts(np.minimum(price / marginal_cost_per_kwh, market.max_cut_kwh))
        low, high = np.where(market.price > price, (price, high), (low, price))
    return market


class Cutting(StatePolicy):
    """Sends the cuts that a function finds in the market with the rivals' cuts in it."""

    def __init__(self, cuts_kwh: Callable[[Market], np.ndarray]) -> None:
        self._cuts_kwh = cuts_kwh

    def act(self, state: Market, seats: np.ndarray, rival_actions: np.ndarray) -> np.ndarray:
        shares = (np.clip(rival_actions[..., 0], -1, 1) + 1) / 2
        cut_kwh = self._cuts_kwh(state.with_cuts(shares * state.max_cut_kwh))
        return (2 * cut_kwh / state.max_cut_kwh - 1)[seats][:, None]


class CurtailmentInstance(Model):
    top_price: Amount
    max_cut_kwh: Amount
    discomfort: Annotated[tuple[Amount, ...], Field(min_length=1)]


class CurtailmentBaselines(Baselines[Curtailment]):
    instance_type = CurtailmentInstance
    regret_kind = "ex post and exact: against the best cut that knows the others' cuts"

    def baselines(self, arrangement: str) -> dict[str, Baseline]:
        def bound(description: str, cuts_kwh: Callable[[Market], np.ndarray]) -> Baseline:
            return Baseline(description, Cutting(cuts_kwh), is_bound=True)

        settled = Cutting(lambda market: equilibrium(market).cut_kwh)
        offered = {
            "no_cut": Baseline("cuts nothing", StatusQuo(self.mechanism)),
            "equilibrium": Baseline("knows everyone's discomfort", settled, is_informed=True),
        }
        if arrangement == "solo":
            offered["best_response"] = bound("knows the cuts", lambda m: best_responses(m)[0])
        else:
            offered["planner"] = bound("the most welfare", lambda m: planner(m).cut_kwh)
        return offered

    def yardstick(self, arrangement: str) -> Yardstick:
        solo = arrangement == "solo"
        return Yardstick(
            "payoff" if solo else "welfare",
            own_payoff if solo else system_figure("welfare"),
            lower_is_better=False,
            status_quo="no_cut",
            reference="best_response" if solo else "planner",
            rivals="equilibrium" if solo else None,
        )

    def regret(
        self, state: Market, actions: np.ndarray, transition: Transition[Market]
    ) -> np.ndarray:
        return best_responses(transition.state)[1] - transition.rewards

    def plot_comparison(self, figure: Figure, final_states: Mapping[str, Market]) -> None:
        axes = figure.subplots()
        for name, market in final_states.items():
            axes.scatter(market.discomfort[:, 0], market.cut_kwh[:, 0], label=name)
        axes.set(xscale="log", xlabel="discomfort per kWh²", ylabel="first household's cut (kWh)")
        axes.legend()

    @staticmethod
    def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
        market = Curtailment(CurtailmentSettings()).draw(rng, 1)
        return {
            "top_price": market.top_price.item(),
            "max_cut_kwh": market.max_cut_kwh.item(),
            "discomfort": market.discomfort[0].tolist(),
        }

    @staticmethod
    def solve(instance: CurtailmentInstance, options: object) -> dict[str, Any]:
        market = Market.opening(
            np.array([[instance.top_price]]), np.array([instance.discomfort]), instance.max_cut_kwh
        )
        return {
            name: {
                "price": end.price.item(),
                "welfare": end.welfare.item(),
                "cut_kwh": end.cut_kwh[0].tolist(),
            }
            for name, end in (("equilibrium", equilibrium(market)), ("planner", planner(market)))
        }
