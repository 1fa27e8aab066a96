"""Exact Shapley values by size, beside sampling."""

from functools import partial

import numpy as np

from benchmarks.page import Row, Table, duration, figure
from benchmarks.timing import Effort, call_seconds, peak_mb, run_python, timed
from dsm_baselines.rebate_game import sampled_shapley
from dsm_baselines.rebate_game.games import EventGames
from dsm_envs import make_mechanism
from dsm_envs.rebate_game import settle
from dsm_envs.support.arrays import Floats

_PRICE, _SEEDS, _GROUP, _EVENTS = 0.25, 20, 100, 20
_SIZES = ((100, 3), (10**4, 3), (10**5, 3), (10**6, 3), (10**6, 8))


def tables(effort: Effort) -> list[Table]:
    exact = [_exact_row(count, power, effort) for count, power in effort.pick(_SIZES, _SIZES[:1])]
    sampled = [_sampling_row(samples, effort) for samples in effort.pick((2, 20, 200), (2,))]
    game = make_mechanism("rebate_game", n_households=effort.pick(_GROUP, 2))
    games = EventGames(game.settings).menus(game.draw(np.random.default_rng(0), _EVENTS).event)
    regrets_s = call_seconds(lambda: games.regrets(games.everyone_at(-1)), effort) / _EVENTS
    results = {f"All regrets of an event with {game.n_households} households": duration(regrets_s)}
    if not effort.quick:
        code = f"from {__name__} import settling_mb; print(settling_mb(10**6))"
        results["Peak memory of a process that settles 1,000,000"] = (
            f"{int(run_python(code)[0])} MB"
        )
    return [exact, sampled, [{"Task": task, "Result": result} for task, result in results.items()]]


def settling_mb(count: int) -> int:
    settle(*_households(count), _PRICE)
    return peak_mb()


def _households(count: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    baseline = rng.uniform(1.5, 5.0, count)
    return baseline, baseline * rng.uniform(0.4, 1.1, count)


def _exact_row(count: int, power: int, effort: Effort) -> Row:
    work = partial(settle, *_households(count), _PRICE, {"power": power})
    settled = work()
    return {
        "Households": count,
        "Power": power,
        "Exact Shapley values": duration(call_seconds(work, effort)),
        "Relative error of their sum": f"{abs(settled.shapley.sum() / settled.value - 1):.0e}",
    }


def _sampling_row(samples: int, effort: Effort) -> Row:
    count, seeds = effort.pick((_GROUP, _SEEDS), (4, 1))
    baseline, use = _households(count)
    exact = settle(baseline, use, _PRICE).shapley

    def value(members: Floats) -> Floats:
        return _PRICE * (2 * (members @ (baseline - use)) / baseline.sum()) ** 3 * (members @ use)

    def share(errors: Floats) -> str:
        return f"{figure(100 * np.sqrt(np.mean(errors**2)) / np.abs(exact).mean())}%"

    runs, seconds = timed(
        lambda: np.array([sampled_shapley(value, count, samples, seed) for seed in range(seeds)])
    )
    exact_s = call_seconds(partial(settle, baseline, use, _PRICE), effort)
    return {
        "Samples for each size of coalition": samples,
        "Time": duration(seconds / seeds),
        "Times the exact method's": seconds / seeds / exact_s,
        "Error": share(runs[:, 0] - exact),
        "Its own standard error": share(runs[:, 1]),
    }
