"""The instance format of `dsm solve rebate_game`, and its solution."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from dsm_baselines.rebate_game.planner import SupplyCurve, best_total
from dsm_baselines.rebate_game.regret import MAX_SWEEPS, Ending, MenuGames
from dsm_envs.core.settings import MAX_HOUSEHOLDS, Model, Whole
from dsm_envs.rebate_game import RebateGame, RebateSettings, settle
from dsm_envs.rebate_game.schemes import LEAST_BASELINE_KWH, Scheme
from dsm_envs.rebate_game.settings import Amount, Levels, Rate

MAX_GAME_HOUSEHOLDS = 1000

ByHousehold = Annotated[list[Amount], Field(min_length=1, max_length=MAX_HOUSEHOLDS)]


class EffortGame(Model):
    levels: Levels
    flexible: Annotated[list[Amount], Field(max_length=MAX_GAME_HOUSEHOLDS)]
    discomfort: list[Amount]
    efforts: list[Whole]


class RebateInstance(Model):
    """One event. Energy is in kWh, and `consumption` is with no effort."""

    price: Rate
    scheme: Scheme
    baseline: ByHousehold
    consumption: ByHousehold
    game: EffortGame | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        lists = {"consumption": self.consumption}
        if game := self.game:
            lists |= {f"game.{name}": part for name, part in game if isinstance(part, list)}
        for name, entries in lists.items():
            if len(entries) != len(self.baseline):
                raise ValueError(
                    f"{name}: {len(entries)} entries for the {len(self.baseline)} of baseline. "
                    "Give one per household"
                )
        if sum(self.baseline) < LEAST_BASELINE_KWH:
            raise ValueError("baseline: it adds up to 0, which leaves nothing to cut. Raise it")
        if game is None:
            return self
        for home, use_kwh in enumerate(self.consumption):
            if game.efforts[home] >= game.levels:
                raise ValueError(
                    f"game.efforts[{home}]: there is no level {game.efforts[home]}. "
                    f"Give one from 0 to {game.levels - 1}"
                )
            if game.flexible[home] > use_kwh:
                raise ValueError(
                    f"game.flexible[{home}]: {game.flexible[home]:g} is more than the household's "
                    f"consumption of {use_kwh:g}. Lower it"
                )
        return self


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


def solve_instance(instance: RebateInstance) -> dict[str, Any]:
    scheme = instance.scheme.model_dump()
    settled = settle(instance.baseline, instance.consumption, instance.price, scheme)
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
        np.array([instance.price]),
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
    for start, option in (("none", 0), ("all", -1)):
        profile, endings = games.dynamics(games.everyone_at(option))
        ending = Ending(endings[0])
        settled = ending is Ending.SETTLED
        solution |= {
            f"equilibrium_from_{start}": profile[0].tolist() if settled else None,
            f"dynamics_from_{start}": ending.name.lower(),
            f"total_from_{start}": float(games.rewards(profile).sum()) if settled else None,
        }
        if not settled:
            fate = "cycle" if ending is Ending.CYCLE else f"still move after {MAX_SWEEPS} sweeps"
            notes.append(f"Best responses from {start} {fate}, so they give no equilibrium.")
    solution["planner_total"], solution["planner_cut"] = best_total(
        instance.scheme,
        instance.price,
        baseline.sum(),
        (baseline - use).sum(),
        SupplyCurve.of(use, flexible, discomfort),
    )
    return solution, [*notes, "The planner's efforts are continuous, so its total is a bound."]
