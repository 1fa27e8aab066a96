"""One household's bids in the parallel auctions."""

from collections.abc import Callable

import numpy as np

import dsm_envs
from benchmarks.page import Table, duration
from benchmarks.race import Race
from benchmarks.timing import Effort, call_seconds, timed
from dsm_baselines.parallel_auctions.experience import Seen, experience
from dsm_baselines.parallel_auctions.independent import IndependentProblem
from dsm_baselines.parallel_auctions.optimal_bid import PriceScenarios
from dsm_baselines.parallel_auctions.root_finder import find_root
from dsm_baselines.parallel_auctions.scenario_search import bounded_bids, searched_bids
from dsm_baselines.parallel_auctions.scenarios import ScenarioProblem, hindsight_costs
from dsm_envs.core.policy import StatusQuo
from dsm_envs.data import synthetic_prices
from dsm_envs.support.arrays import Floats

_PROBLEMS, _SLOTS, _NEEDED, _BACKUP_PRICE, _MONTH = 50, 24, 5, 0.15, 28
_SCENARIOS = 64


def races(effort: Effort) -> list[Race]:
    days = _months(effort)[:, 0]

    def fast() -> list[Floats]:
        return [hindsight_costs(day, np.array(_NEEDED)) for day in days]

    results, model_s = timed(lambda: [ScenarioProblem(d[None], _NEEDED).optimal()[1] for d in days])
    name = "Parallel auctions: a day's bids in hindsight"
    hindsight = Race(name, call_seconds(fast, effort), model_s, fast(), results, maximises=False)
    return [hindsight, *_price_maker_races(effort)]


def _price_maker_races(effort: Effort) -> list[Race]:
    """On the first of the days that `optimal_bid` predicts, as many as the MILP proves quickly."""
    rules = dsm_envs.make_mechanism("dsm/PriceMakers-v1", n_slots=effort.pick(_SLOTS, 4))
    state = rules.draw(np.random.default_rng(0), effort.pick(2, 1))
    seen = Seen.at(rules, state, rules.movers(state))
    scenarios = PriceScenarios(*experience(rules, StatusQuo(rules), 0)).days(seen)
    problems = [
        ScenarioProblem(days[: effort.pick(_SCENARIOS, 4), window], int(needed))
        for days, window, needed in zip(scenarios, seen.window, seen.slots_needed, strict=True)
    ]
    results, model_s = timed(lambda: [problem.optimal()[1] for problem in problems])

    def race(method: str, bids: Callable[[Floats, int], Floats]) -> Race:
        def fast() -> list[float]:
            return [p.cost(bids(p.days, p.slots_needed)) for p in problems]

        name = f"Price makers: bids for {len(problems[0].days)} days, by {method}"
        return Race(name, call_seconds(fast, effort), model_s, fast(), results, maximises=False)

    return [
        race("local search", searched_bids),
        race("branch and bound", lambda days, needed: bounded_bids(days, needed, 10_000)[0]),
    ]


def tables(effort: Effort) -> list[Table]:
    rng, months = np.random.default_rng(0), _months(effort)
    stds = rng.uniform(0.1, 0.5, len(months))
    normal = [IndependentProblem.normal(rng.random(_SLOTS), std, _NEEDED) for std in stds]
    seconds = {
        f"The scenario MILP on {_MONTH} days": timed(
            lambda: [ScenarioProblem(days, _NEEDED).optimal() for days in months]
        )[1],
        "Coordinate descent": call_seconds(lambda: [p.best_known() for p in normal], effort),
        "The paper's root finder": call_seconds(lambda: list(map(find_root, normal)), effort),
    }
    gaps = [1 - problem.lower_bound() / problem.cost(problem.best_known()) for problem in normal]
    results = {task: duration(all_s / len(months)) for task, all_s in seconds.items()} | {
        "The bound below the descent's cost": f"{np.mean(gaps):.0%}, and at most {max(gaps):.0%}"
    }
    return [[{"One household": task, f"Mean of {len(months)}": x} for task, x in results.items()]]


def _months(effort: Effort) -> Floats:
    prices = synthetic_prices(_MONTH * effort.pick(_PROBLEMS, 1)).values
    return prices.reshape(-1, _MONTH, _SLOTS) / _BACKUP_PRICE
