"""The plan auction's winner determination, valuation and pay-as-bid bracket."""

import json
from functools import partial

import numpy as np

from benchmarks.page import Row, Table, duration, figure
from benchmarks.race import Race
from benchmarks.timing import Effort, call_seconds, run_python, timed
from dsm_envs.core.milp import SolveResult, SolverOptions
from dsm_envs.plan_auction import PlanAuction, PlanSettings, ValuationModel
from dsm_envs.plan_auction.appliances import Household, draw_households
from dsm_envs.plan_auction.clearing import Auctioneer, clear_by_solver, whole_model_solver
from dsm_envs.plan_auction.narrowing import NarrowedSolver
from dsm_envs.plan_auction.valuation import value_plans
from dsm_envs.support.arrays import Floats, Ints

_AUCTIONS, _HOMES = 15, 5
_BIDS = {"truthful": 0.0, "within 5% of the values": 0.05}
_BRACKET = """
import json
import dsm_envs
from benchmarks.timing import peak_mb
from dsm_agents import evaluate

env = dsm_envs.parallel_env("dsm/PayAsBid-v1")
def shaded(seen):
    return 0.675 * (env.observation_layout.unpack(seen)["value"] + 1) - 1
result = evaluate(env, shaded, overrides={overrides!r}, baselines=[], exploitability=True)
found = result["policy"].exploitability
print(json.dumps([found.payoff, vars(found.at_least), vars(found.at_most), peak_mb()]))
"""


def tables(effort: Effort) -> list[Table]:
    sizes = effort.pick({100: 100, 1000: 10}, {2: 1})
    return [[_bracket(effort)], [_large(*size, kind) for size in sizes.items() for kind in _BIDS]]


def races(effort: Effort) -> list[Race]:
    small = PlanSettings(n_households=2, pool_size=2, plans=("FLAT_0.1",))
    mechanism = PlanAuction(effort.pick(PlanSettings(), small))
    return [*_auctions(mechanism, effort), _valuations(mechanism, effort)]


def drawn_homes(settings: PlanSettings, count: int) -> list[Household]:
    rng = np.random.default_rng(0)
    return draw_households(rng, count, settings.appliance_share, 0, settings.household_storage)


def _one_by_one(bids: Floats, capacity: Floats, order: Ints) -> list[tuple[Floats, Floats, Ints]]:
    return [(bids[[copy]], capacity[[copy]], order[[copy]]) for copy in range(len(bids))]


def _auctions(mechanism: PlanAuction, effort: Effort) -> list[Race]:
    state = mechanism.draw(np.random.default_rng(0), effort.pick(_AUCTIONS, 1))
    plans, homes = mechanism.plans, mechanism.n_households
    given = state.values, state.capacity, state.tie_order
    days = _one_by_one(*given)
    solvers = [whole_model_solver(plans, kwh, None, SolverOptions()) for kwh in state.capacity]
    with_pivots = partial(clear_by_solver, pivots=np.ones(homes, dtype=bool))
    slow, model_s = timed(lambda: list(map(with_pivots, solvers, state.values)))
    fast = mechanism.auctioneer.clear(*given)
    # One number stands for an auction: its total, plus the totals without each household.
    values = fast.total + fast.without.sum(axis=1)
    results = [
        SolveResult.between(c.total[0] + c.without.sum(), c.total_bound[0] + c.without_bound.sum())
        for c in slow
    ]
    ways = {
        "Plan auction: an auction with every pivot": lambda: mechanism.auctioneer.clear(*given),
        "The same, alone and building its graph of loads": lambda: [
            Auctioneer(plans, homes, day[1][0]).clear(*day) for day in days
        ],
    }
    return [
        Race(name, call_seconds(way, effort), model_s, values, results, maximises=True)
        for name, way in ways.items()
    ]


def _valuations(mechanism: PlanAuction, effort: Effort) -> Race:
    plans, price = mechanism.plans, mechanism.settings.price
    homes = drawn_homes(mechanism.settings, effort.pick(_HOMES, 1))
    fast = partial(value_plans, homes, plans, price)
    results, model_s = timed(
        lambda: [ValuationModel(home, plan, price).solve() for home in homes for plan in plans]
    )
    name, values = "Plan auction: a plan's gross value, by local search", fast().gross[:, :-1]
    return Race(name, call_seconds(fast, effort), model_s, values, results, maximises=True)


def _bracket(effort: Effort) -> Row:
    """In a process of its own, whose time includes the imports and the ordinary evaluation."""
    code = _BRACKET.format(overrides=effort.pick({}, {"evaluation.episodes": 2}))
    printed, seconds = run_python(code, OMP_NUM_THREADS="1")
    payoff, least, most, peak = json.loads(printed)
    return {
        "Pay-as-bid, self-play": "all bid 0.675 of each value",
        "Payoff": figure(payoff),
        "Exploitability": f"{least['mean']:.2f} to {most['mean']:.2f}",
        "Width, of the payoff": f"{(most['mean'] - least['mean']) / payoff:.1%}",
        "With both intervals": f"{(most['high'] - least['low']) / payoff:.1%}",
        "CPU time": duration(seconds),
        "Memory": f"{peak} MB",
    }


def _large(households: int, auctions: int, kind: str) -> Row:
    """With every pivot. The MILP that it replaces is timed on the first allocation alone."""
    mechanism, rng = PlanAuction(PlanSettings(n_households=households)), np.random.default_rng(0)
    state = mechanism.draw(rng, auctions)
    shares = 1 + _BIDS[kind] * rng.uniform(-1, 1, state.values.shape)
    bids = mechanism.bids_of(mechanism.actions_of(shares * state.values).astype(np.float32))
    days = _one_by_one(bids, state.capacity, state.tie_order)
    mechanism.auctioneer.clear(*days[0])
    cleared, seconds = zip(
        *(timed(partial(mechanism.auctioneer.clear, *day)) for day in days), strict=True
    )
    gaps = [max(c.gap[0], (c.without_bound - c.without).max() / c.total[0]) for c in cleared]
    solver = NarrowedSolver(mechanism.plans, state.capacity[0], None, mechanism.settings.solver)
    model_s = timed(partial(solver, bids[0]))[1]
    solves = 1 + int((cleared[0].winning_bids > 0).sum())
    return {
        "Households": f"{households:,}",
        "Bids": kind,
        "Median": duration(float(np.median(seconds))),
        "Slowest": duration(max(seconds)),
        "All proven": f"{gaps.count(0)} of {auctions}",
        "Largest gap": f"{max(gaps):.4%}",
        "Times faster than a MILP for each winner": figure(model_s * solves / seconds[0]),
    }
