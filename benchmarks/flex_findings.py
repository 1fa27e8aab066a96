"""The figures on the flexibility auction's page: `python -m benchmarks.flex_findings`."""

import sys
from typing import Any

import numpy as np

import dsm_envs
from dsm_agents.output.console import format_table
from dsm_baselines import Rule, make_policy
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import StatePolicy
from dsm_envs.support.arrays import Bools, Floats

_GAMES = ("dsm/FlexAuction-v0", "dsm/FlexAuction-v1")
_DAYS, _DAYS_WITH_REGRET = 1000, 100


def asking_the_most(auction: AnyMechanism, name: str) -> StatePolicy:
    """A baseline's plans, with the highest eligible ask."""
    planner = make_policy(auction, name)

    def actions(state: Any, seats: Bools) -> Floats:
        bids = planner.act(state, seats, auction.status_quo(state))
        bids[:, -1] = 1.0
        return bids

    return Rule(actions)


def market_row(game: str, is_cartel: bool) -> dict[str, Any]:
    auction = dsm_envs.make_mechanism(game, split="test", n_slots=24, diagnostics=True)
    policy = asking_the_most(auction, "weighted") if is_cartel else make_policy(auction, "selfish")
    days = auction.draw(np.random.default_rng(0), _DAYS)
    figures = play_episodes(auction, days, policy, None).figures
    few, regret = days.take(np.arange(_DAYS_WITH_REGRET)), baselines_of(auction).regret
    return {
        "game": game,
        "everyone": "asks the most" if is_cartel else "selfish",
        **{name: figures[name].mean() for name in ("progress", "rounds", "payments")},
        "harmful share": figures["harmful_payments"].sum() / figures["payments"].sum(),
        "days with harm": np.mean(figures["harmful_payments"] > 0),
        "worse days": np.mean(figures["progress"] < -1e-9),
        "regret": play_episodes(auction, few, policy, None, regret).regrets.mean(),
    }


def practice_row(every_round: bool) -> dict[str, Any]:
    wrap = {"practice": {"every_round": every_round}}
    shaped = dsm_envs.make_mechanism(_GAMES[1], split="test", wrap=wrap)
    auction, days = shaped.unwrapped, shaped.draw(np.random.default_rng(0), _DAYS)
    selfish = make_policy(auction, "selfish")
    bidders = {"selfish": selfish, "loses on purpose": asking_the_most(auction, "selfish")}
    return {"every_round": every_round} | {
        name: play_episodes(shaped, days, bidder, selfish).payoffs[:, 0].mean()
        for name, bidder in bidders.items()
    }


if __name__ == "__main__":
    markets = [market_row(game, is_cartel) for game in _GAMES for is_cartel in (False, True)]
    tables = (markets, [practice_row(True), practice_row(False)])
    sys.stdout.write("\n\n".join(map(format_table, tables)) + "\n")
