"""The round that Bleij (2018) simulates, and the thesis's claims, from our code."""

from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.reproduction import Claim, PaperOptions, Progress, Reproduction, Row
from dsm_baselines.flex_auction.bidders import Bidders, Offers
from dsm_baselines.flex_auction.policies import Weighted
from dsm_baselines.flex_auction.regret import round_regret
from dsm_envs.flex_auction import FlexAuction, FlexSettings
from dsm_envs.flex_auction.households import THESIS_PAYOFF_WEIGHT
from dsm_envs.flex_auction.planning import assess
from dsm_envs.flex_auction.settings import THESIS_HOUSEHOLDS
from dsm_envs.flex_auction.thesis import BATTERY_WEIGHTS, WEIGHT_MEAN, WEIGHT_VARIANCE, thesis_round
from dsm_envs.support.plotting import BLUE, COLOURS, ORANGE, label, new_figure
from dsm_envs.support.seeds import Stream, generator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

THESIS_REWARDS = (26.55, 39.375, 47.2, 114.35)
BUDGETS = (60.0, 120.0, 240.0)
NEIGHBOURHOODS = (8, 32)
_NO_REGRET = 1e-4
_WEIGHT_DRAWS = 100


def reproduce_bleij(options: PaperOptions, progress: Progress) -> Reproduction:
    seed, quick = options.seed, options.quick
    bidders = Bidders.opening(thesis_round().homes(), thesis_round().signal_array)
    weighted = bidders.best_that_breaks_even(THESIS_PAYOFF_WEIGHT)
    bids = _bid_rows(bidders, weighted)
    drawn = _drawn_weight_rows(1 if quick else _WEIGHT_DRAWS, seed)
    rules = [("best_profile", budget) for budget in BUDGETS] + [("net_value", None)]
    regrets = [_regret_row(rule, budget, seed) for rule, budget in rules]
    sizes = NEIGHBOURHOODS[:1] if quick else NEIGHBOURHOODS
    cases, levels, differences = list(product(sizes, (1, None))), [], []
    for done, (households, rounds) in enumerate(cases, start=1):
        rows, difference = _level_rows(households, rounds, 2 if quick else 100, seed)
        levels += rows
        differences.append(difference)
        progress(done / len(cases))
    return Reproduction(
        title="Bleij (2018): an auction for profile steering",
        tables={
            "The first round's rewards in kWh, and our discomfort for the weighted bid": bids,
            "The weighted bid's reward in kWh, with weights drawn as in the thesis": drawn,
            "Ex post regret in that round, when everyone sends the weighted bid": regrets,
            "Three and five signal levels, with weighted bids under best_profile": levels,
        },
        claims=_claims(bids, drawn, regrets, differences),
        figures={
            "changes": _changes(bidders, weighted),
            "frontiers": _frontiers(bidders, weighted),
        },
        data={
            "bids": bids,
            "drawn_weights": drawn,
            "regrets": regrets,
            "levels": levels,
            "differences": differences,
        },
        notes=[
            "Households are numbered from 1 here, as in the thesis. It draws discomfort weights "
            "with a mean of 1 and a variance of 0.25, and does not list the draws. We take 1, and "
            "also draw them, again where one is not positive. It gives no course of the weather or "
            "gains and no budget, and stops within 1% of a term that is mostly constant, so its "
            "rewards are not optima and ours need not match. Ours are exact.",
            "The signal levels are compared on the same drawn neighbourhoods, by the hour, since "
            "the thesis has no target. Their batteries have the thesis's weights, 1.6, 1.2e-7 and "
            "1 for each quarter of an hour, times 0.5 to 2. The other devices and their weights "
            "are ours. Overshoot is the energy that awards carry past the target.",
        ],
    )


def _bid_rows(bidders: Bidders, weighted: Offers) -> list[Row]:
    selfish, largest = bidders.best(1.0), bidders.best(0.0)
    return [
        {
            "household": row + 1,
            "thesis": reported,
            "weighted": float(weighted.reward_kwh[row]),
            "discomfort": float(weighted.rise[row]),
            "selfish": float(selfish.reward_kwh[row]),
            "largest": float(largest.reward_kwh[row]),
        }
        for row, reported in enumerate(THESIS_REWARDS)
    ]


def _drawn_weight_rows(draws: int, seed: int) -> list[Row]:
    rng = generator(seed, Stream.INSTANCES, part=1)
    weights = np.zeros((draws, THESIS_HOUSEHOLDS, 3))
    while (again := weights <= 0).any():
        weights[again] = rng.normal(WEIGHT_MEAN, np.sqrt(WEIGHT_VARIANCE), again.sum())
    bidders = (Bidders.opening(r.homes(), r.signal_array) for r in map(thesis_round, weights))
    rewards = np.array([b.best_that_breaks_even(THESIS_PAYOFF_WEIGHT).reward_kwh for b in bidders])
    return [
        {
            "household": row + 1,
            "thesis": reported,
            "lowest": float(rewards[:, row].min()),
            "median": float(np.median(rewards[:, row])),
            "highest": float(rewards[:, row].max()),
            "share of wins": float(np.mean(rewards.argmax(axis=1) == row)),
        }
        for row, reported in enumerate(THESIS_REWARDS)
    ]


def _regret_row(rule: str, budget: float | None, seed: int) -> Row:
    chosen = {"households": "thesis", "n_households": THESIS_HOUSEHOLDS, "max_rounds": 1}
    settings = FlexSettings.checked({**chosen, "winner_rule": rule, "budget": budget}, "thesis")
    auction = FlexAuction(settings)
    opening = auction.draw(generator(seed, Stream.INSTANCES), 1)
    policy, regret = Weighted(settings, THESIS_PAYOFF_WEIGHT), partial(round_regret, auction)
    regrets = play_episodes(auction, opening, policy, None, regret).regrets[0]
    by_household = {f"household {row + 1}": float(gain) for row, gain in enumerate(regrets)}
    return {"rule": rule, "budget": budget, **by_household, "NashConv": float(regrets.sum())}


def _level_rows(households: int, rounds: int | None, days: int, seed: int) -> tuple[list[Row], Row]:
    rows, overshoots, span = [], [], "first round" if rounds else "whole auction"
    for levels in (3, 5):
        settings = FlexSettings(
            n_households=households,
            n_slots=24,
            max_rounds=rounds,
            signal_levels=levels,
            winner_rule="best_profile",
            budget=BUDGETS[-1],
            **BATTERY_WEIGHTS,
        )
        auction = FlexAuction(settings)
        opening = auction.draw(generator(seed, Stream.INSTANCES), days)
        policy = Weighted(settings, THESIS_PAYOFF_WEIGHT)
        figures = play_episodes(auction, opening, policy, None).figures
        shown = ("overshoot_kwh", "progress", "rounds", "payments")
        means = {name: float(figures[name].mean()) for name in shown}
        rows.append({"over": span, "households": households, "levels": levels, **means})
        overshoots.append(figures["overshoot_kwh"])
    change = overshoots[1] - overshoots[0]
    error = float(change.std(ddof=1) / np.sqrt(days))
    return rows, {
        "over": span,
        "households": households,
        "mean": float(change.mean()),
        "error": error,
    }


def _claims(
    bids: list[Row], drawn: list[Row], regrets: list[Row], differences: list[Row]
) -> list[Claim]:
    winner = max(bids, key=lambda row: row["weighted"])
    wins = drawn[3]["share of wins"]
    own_rule = [row for row in regrets if row["rule"] == "best_profile"]
    return [
        Claim(
            "Household 4 wins the first round",
            winner["household"] == 4,
            f"household {winner['household']} has the largest reward, {winner['weighted']:.2f} "
            f"kWh. With drawn weights, household 4 wins in {wins:.0%} of the draws",
        ),
        Claim(
            "The weighted bids are a Nash equilibrium (Lemma 1)",
            all(row["NashConv"] < _NO_REGRET for row in own_rule),
            "ex post NashConv is "
            + ", ".join(f"{r['NashConv']:.2f} at a budget of {r['budget']:g}" for r in own_rule),
        ),
        Claim(
            "Five signal levels would lessen overshoot",
            all(row["mean"] < -2 * row["error"] for row in differences),
            "they change it, in kWh ± one standard error, by "
            + ", ".join(
                f"{r['mean']:+.2f} ± {r['error']:.2f} "
                f"in the {r['over']} of {r['households']} households"
                for r in differences
            ),
        ),
    ]


def _changes(bidders: Bidders, weighted: Offers) -> "Figure":
    figure, homes = new_figure(), bidders.homes
    changes = assess(homes, weighted.plans)[0] - assess(homes, bidders.plans)[0]
    hours = np.linspace(0, 24, homes.n_slots + 1)
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    for row, axes in enumerate(panels):
        axes.stairs(changes[row], hours, fill=True, color=BLUE, label="change in kWh")
        axes.stairs(
            bidders.signals[row], hours, baseline=None, color=ORANGE, lw=1.5, label="signal"
        )
        title = f"Household {row + 1}: reward {weighted.reward_kwh[row]:.1f} kWh"
        label(axes, "hour" if row > 1 else "", title=title)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure


def _frontiers(bidders: Bidders, weighted: Offers) -> "Figure":
    figure = new_figure()
    axes = figure.subplots()
    for row, colour in enumerate(COLOURS[: len(bidders)]):
        _, reward, discomfort = bidders.frontier(row)
        axes.step(reward, discomfort, where="pre", color=colour, label=f"household {row + 1}")
    axes.plot(weighted.reward_kwh, weighted.rise, "o", color="black", label="weighted bid")
    axes.axline((0, 0), slope=1, color="black", lw=0.8, ls=":", label="break even")
    axes.set(xlim=(0, None), ylim=(0, 2 * weighted.reward_kwh.max()))
    label(axes, "reward in kWh", "least discomfort", "The frontiers of the thesis's first round")
    axes.legend(frameon=False)
    return figure
