"""The instance format of `dsm solve rebate_game`, and its solution."""

from typing import Any

import numpy as np

from dsm_baselines.rebate_game.games import Equilibria, EventGames, equilibria_of
from dsm_baselines.rebate_game.planner import SupplyCurve, best_total
from dsm_baselines.rebate_game.policies import full_effort
from dsm_baselines.rebate_game.regret import MAX_SWEEPS, Ending, MenuGames
from dsm_envs.rebate_game import RebateGame, RebateSettings, settle
from dsm_envs.rebate_game.instance import MAX_GAME_HOUSEHOLDS as MAX_GAME_HOUSEHOLDS
from dsm_envs.rebate_game.instance import EffortGame as EffortGame
from dsm_envs.rebate_game.instance import RebateInstance as RebateInstance
from dsm_envs.rebate_game.responses import respond, settle_response
from dsm_envs.rebate_game.state import RebateState
from dsm_envs.support.arrays import Ints

_STARTS = ("none", "all")


def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
    """An event of the default environment, with random efforts."""
    settings = RebateSettings()
    event = RebateGame(settings).draw(rng, 1).events.pick((0, 0))
    return {
        "price": round(float(event.price), 4),
        "scheme": settings.scheme.model_dump(exclude_none=True),
        "baseline": event.baseline_kwh.round(3).tolist(),
        "consumption": event.use_kwh.round(3).tolist(),
        "game": {
            "levels": settings.levels,
            "flexible": event.flexible_kwh.round(3).tolist(),
            "discomfort": event.discomfort.round(4).tolist(),
            "efforts": rng.integers(settings.levels, size=settings.n_households).tolist(),
        },
    }


def episode_as_instance(settings: RebateSettings, state: RebateState) -> dict[str, Any]:
    """The first copy, with each busy day written into the discomfort."""
    events, batteries = state.events.pick((0, state.called[0])), settings.home_batteries
    households = [
        {
            "consumption": events.use_kwh[:, home].tolist(),
            "baseline": events.baseline_kwh[:, home].tolist(),
            "flexible": events.flexible_kwh[:, home].tolist(),
            "discomfort": events.discomfort[:, home].tolist(),
        }
        | ({"battery": battery.model_dump()} if (battery := batteries[place]) else {})
        for home, place in enumerate(state.origins.listed[0])
    ]
    instance = {
        "price": events.price.tolist(),
        "scheme": settings.scheme.model_dump(exclude_none=True),
        "levels": settings.levels,
        "households": households,
    }
    if community := settings.community_battery:
        instance["community_battery"] = community.model_dump(mode="json", exclude_none=True)
        instance["fee_days"] = events.fee_days.tolist()
    return instance


def solve_instance(instance: RebateInstance) -> dict[str, Any]:
    if instance.households:
        return _solve_episode(RebateSettings.checked({"instance": instance}, "the game"))
    scheme = instance.scheme.model_dump()
    settled = settle(instance.baseline, instance.consumption, instance.price[0], scheme)
    solution = {name: values.tolist() for name, values in vars(settled).items()}
    solution["cut"] = sum(instance.baseline) - sum(instance.consumption)
    notes = [
        "The Shapley values are exact. "
        + (
            "The game is convex, so they are in the core."
            if settled.convex
            else "The conditions that prove the game convex fail, so they may be outside the core."
        )
    ]
    if instance.game:
        solution["game"], game_notes = _solve_game(instance, instance.game)
        notes += game_notes
    return {**solution, "notes": notes}


def _solve_game(instance: RebateInstance, game: EffortGame) -> tuple[dict[str, Any], list[str]]:
    baseline, use = np.array(instance.baseline), np.array(instance.consumption)
    flexible, discomfort = np.array(game.flexible), np.array(game.discomfort)
    moved = flexible[:, None] * (np.arange(game.levels) / (game.levels - 1))
    games = MenuGames(
        instance.scheme,
        np.array(instance.price),
        baseline[None],
        (use[:, None] - moved)[None],
        (discomfort[:, None] * moved**2)[None],
    )
    efforts = np.array([game.efforts])
    regrets = games.regrets(efforts)[0]
    solution = {
        "utilities": games.rewards(efforts)[0].tolist(),
        "regrets": regrets.tolist(),
        "nash_conv": float(regrets.sum()),
        "participation": float(np.mean(efforts > 0)),
    }
    notes = ["Regrets are exact, and ex post: each knows the others' efforts."]
    found = equilibria_of(games)
    solution |= _ends(games, found, np.arange(game.levels))[0]
    for start, ending in zip(_STARTS, found.endings[:, 0], strict=True):
        if ending != Ending.SETTLED:
            fate = "cycle" if ending == Ending.CYCLE else f"still move after {MAX_SWEEPS} sweeps"
            notes.append(f"Best responses from {start} {fate}, so they give no equilibrium.")
    solution["planner_total"], solution["planner_cut"] = best_total(
        instance.scheme,
        instance.price[0],
        baseline.sum(),
        (baseline - use).sum(),
        SupplyCurve.of(use, flexible, discomfort),
    )
    return solution, [*notes, "The planner's efforts are continuous, so its total is a bound."]


def _solve_episode(settings: RebateSettings) -> dict[str, Any]:
    events = RebateGame(settings).draw(np.random.default_rng(0), 1).events.pick(0)
    games = EventGames(settings)
    menus, found = games.menus(events), games.equilibria(events)
    everyone = np.ones(events.use_kwh.shape, dtype=bool)
    profiles = {
        "passive": menus.everyone_at(0),
        "full_effort": games.options(full_effort(settings, everyone)),
        "equilibrium_from_none": found.from_none,
        "equilibrium_from_all": found.from_all,
        "better_equilibrium": found.better,
    }
    rewards = {name: menus.rewards(profile).sum(axis=0) for name, profile in profiles.items()}
    idle = settle_response(settings, events, respond(settings, events, np.zeros(1, dtype=int)))
    planner_totals = games.planner_totals(events)
    levels = games.levels[:, 0] if settings.action_size == 1 else games.levels
    notes = ["Each event's pot and payouts are with no effort. The planner's total is a bound."]
    if unsettled := np.count_nonzero(~found.settled):
        notes.append(
            f"In {unsettled} event(s), best responses from one start or both do not settle. The "
            "rewards count their last profile, as the baselines do."
        )
    return {
        "total_reward": {name: float(each.sum()) for name, each in rewards.items()}
        | {"planner": float(planner_totals.sum())},
        "household_rewards": [
            {name: float(each[home]) for name, each in rewards.items()}
            for home in range(settings.n_households)
        ],
        "events": [
            {
                "pot": float(idle.pot[event]),
                "shapley": idle.shapley[event, :-1].tolist(),
                "payouts": idle.payouts[event, :-1].tolist(),
                "convex": bool(idle.convex[event]),
                **ends,
                "planner_total": float(planner_totals[event]),
            }
            for event, ends in enumerate(_ends(menus, found, levels))
        ],
        "notes": notes,
    }


def _ends(games: MenuGames, found: Equilibria, levels: Ints) -> list[dict[str, Any]]:
    """Where best responses end in each event. `levels` holds those of each option."""
    rows: list[dict[str, Any]] = [{} for _ in games.price]
    profiles = (found.from_none, found.from_all)
    for start, profile, endings in zip(_STARTS, profiles, found.endings, strict=True):
        totals = games.rewards(profile).sum(axis=1)
        for row, options, ending, total in zip(rows, profile, endings, totals, strict=True):
            settled = ending == Ending.SETTLED
            row[f"equilibrium_from_{start}"] = levels[options].tolist() if settled else None
            row[f"dynamics_from_{start}"] = Ending(ending).name.lower()
            row[f"total_from_{start}"] = float(total) if settled else None
    return rows
