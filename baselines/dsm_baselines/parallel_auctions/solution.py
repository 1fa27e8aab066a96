"""What `dsm solve parallel_auctions` says about an instance."""

from typing import Any

import numpy as np

from dsm_baselines.parallel_auctions.independent import IndependentProblem
from dsm_baselines.parallel_auctions.planner import least_backup_kwh
from dsm_baselines.parallel_auctions.regret import ex_post_regret
from dsm_baselines.parallel_auctions.root_finder import find_root
from dsm_baselines.parallel_auctions.scenarios import ScenarioProblem, hindsight_costs
from dsm_envs.core.milp import SolveResult, SolverOptions
from dsm_envs.parallel_auctions import AuctionSettings, ParallelAuctions
from dsm_envs.parallel_auctions.clearing import bids_to_actions
from dsm_envs.parallel_auctions.instance import (
    AuctionInstance,
    Household,
    NormalPrices,
    UniformPrices,
)
from dsm_envs.support.arrays import Bools, Floats

MAX_ROOT_FINDER_SLOTS = 200

_Problem = IndependentProblem | ScenarioProblem
_SUMMED = ("cost", "cost_on_the_day", "lower_bound")


def solve_instance(instance: AuctionInstance, options: SolverOptions) -> dict[str, Any]:
    if instance.units_per_slot:
        return _price_makers(instance)
    first, *others = instance.members
    solutions = [_price_taker(instance, first, instance.bids, options)]
    if instance.households is None:
        return solutions[0]
    solutions += [_price_taker(instance, home, None, options) for home in others]
    totals: dict[str, Any] = {
        name: {key: sum(own[name][key] for own in solutions) for key in _SUMMED if key in entry}
        for name, entry in solutions[0].items()
        if name in ("optimal", "uniform", "cheapest_slots", "hindsight")
    }
    result = SolveResult.between(totals["optimal"]["cost"], totals["optimal"]["lower_bound"])
    totals["optimal"] |= {"status": str(result.status), "gap": result.gap}
    notes = dict.fromkeys(note for own in solutions for note in own.pop("notes"))
    return {**totals, "households": solutions, "notes": list(notes)}


def _problem(instance: AuctionInstance, window: Bools, needed: int) -> _Problem:
    prices, scale = instance.prices, instance.backup_price
    if isinstance(prices, UniformPrices):
        return IndependentProblem.uniform(int(window.sum()), needed)
    if isinstance(prices, NormalPrices):
        mean, std = np.array([prices.mean, prices.std])[:, window] / scale
        return IndependentProblem.normal(mean, std, needed)
    return ScenarioProblem(np.array(prices.days)[:, window] / scale, needed)


def _optimum(problem: _Problem, options: SolverOptions) -> tuple[Floats, SolveResult, str]:
    """The bids, what is proven of them, and the method in words."""
    if isinstance(problem, ScenarioProblem):
        method = f"the scenario MILP on {options.solver}, for the days given"
        return *problem.optimal(options), method
    best, method = problem.best_known(), "the single bid, by Theorem 2 of the paper"
    if not problem.is_uniform:
        method = "coordinate descent; the bound lets a bidder see each result before its next bid"
    return best, SolveResult.between(problem.cost(best), problem.lower_bound()), method


def _price_taker(
    instance: AuctionInstance, home: Household, given: list[float] | None, options: SolverOptions
) -> dict[str, Any]:
    assert home.slots_needed
    assert home.energy_per_slot_kwh
    window, needed = home.window(instance.prices.slots), home.slots_needed
    problem, scale = _problem(instance, window, needed), instance.backup_price
    money, day = scale * home.energy_per_slot_kwh, None
    if instance.day_prices is not None:
        day = ScenarioProblem(np.array([instance.day_prices])[:, window] / scale, needed)

    def entry(bids: Floats, **facts: Any) -> dict[str, Any]:
        on_the_day = {"cost_on_the_day": money * day.cost(bids)} if day else {}
        by_slot = np.zeros(len(window))
        by_slot[window] = scale * bids
        return {"cost": money * problem.cost(bids), **on_the_day, **facts, "bids": by_slot.tolist()}

    best, result, method = _optimum(problem, options)
    assert result.bound is not None
    solution: dict[str, Any] = {
        "optimal": entry(
            best, status=str(result.status), lower_bound=money * result.bound, gap=result.gap
        ),
        "uniform": entry(problem.single_bid()),
        "cheapest_slots": entry(problem.cheapest_slots()),
    }
    if isinstance(instance.prices, NormalPrices) and len(best) <= MAX_ROOT_FINDER_SLOTS:
        assert isinstance(problem, IndependentProblem)
        root = find_root(problem)
        solution["root_finder"] = entry(root.bids, converged=root.converged)
    if day:
        least = hindsight_costs(day.days[0], np.array(needed))
        solution["hindsight"] = {"cost_on_the_day": money * float(least)}
    proven = result.status == "optimal"
    verdict = "proven" if proven else "the best known point, not a proven optimum"
    solution["notes"] = [f"'optimal' is {verdict}. Method: {method}."]
    if given is None:
        return solution
    cost = money * problem.cost(np.array(given)[window] / scale)
    return {**solution, "cost_of_bids": cost, "regret_of_bids": cost - solution["optimal"]["cost"]}


def _price_makers(instance: AuctionInstance) -> dict[str, Any]:
    values = {"market": "price_maker", "instance": instance}
    rules = ParallelAuctions(settings := AuctionSettings.checked(values, "instance"))
    state = rules.draw(np.random.default_rng(0), 1)
    actions = rules.status_quo(state)
    day = rules.step(state, actions)
    costs, regrets = -day.rewards[0], ex_post_regret(settings, state, actions, day.rewards)[0]
    figures = {name: float(value[0]) for name, value in rules.system_figures(day.state).items()}
    solution: dict[str, Any] = {
        "cheapest_slots": {
            **{name: figures[name] for name in ("total_cost", "payments", "backup_kwh")},
            "clearing_prices": day.state.ledger.clearing_prices[0].tolist(),
        },
        "least_backup": {"backup_kwh": float(least_backup_kwh(settings, state)[0])},
        "households": [
            {"cheapest_slots": {"cost_on_the_day": cost}, "hindsight": {"cost_on_the_day": least}}
            for cost, least in zip(costs.tolist(), (costs - regrets).tolist(), strict=True)
        ],
        "notes": ["All is exact. A household's 'hindsight' answers the others' 'cheapest_slots'."],
    }
    if instance.bids is None:
        return solution
    actions[0, 0] = bids_to_actions(np.array(instance.bids), instance.backup_price)
    cost = -float(rules.step(state, actions).rewards[0, 0])
    return {**solution, "cost_of_bids": cost, "regret_of_bids": cost - float(costs[0] - regrets[0])}
