"""The three figures of Vo, Frank, Haunschmied, Kovacevic and Panholzer, from our simulator."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, cast

import numpy as np
from pydantic import Field

from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.protocol import Outcome, Rule
from dsm_baselines.core.reproduction import Claim, PaperOptions, Progress, Reproduction
from dsm_baselines.rebate_game.policies import Diffusion, full_effort
from dsm_baselines.rebate_game.shares import Method, choose_shares
from dsm_envs.core.settings import Number
from dsm_envs.rebate_game import RebateGame, RebateSettings
from dsm_envs.rebate_game.state import RebateState
from dsm_envs.support.arrays import Floats
from dsm_envs.support.plotting import BLUE, GREEN, GREY, RED, label, new_figure
from dsm_envs.support.seeds import Stream, generator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HOUSEHOLDS, HALF, STAGES = 100, 50, (10, 50, 90)
_GROUP = {"n_households": HOUSEHOLDS, "days_per_episode": 21}
_HOME_BATTERY = {"home_battery": {"control": "overuse"}}
EXPERIMENTS: dict[str, dict[str, Any]] = {
    "home_batteries": {**_GROUP, **_HOME_BATTERY},
    "community_battery": {**_GROUP, "community_battery": {"capacity_kwh": 110}},
    "diffusion": {**_GROUP, **_HOME_BATTERY, "community_battery": {"capacity_kwh": 90}},
}
"""The settings of the configs `rebate_game_NAME`."""

_CLEARLY = 1.25
"""The ratio from which we call a payout clearly higher, or a figure different."""


class VoOptions(PaperOptions):
    event_hours: Annotated[Number, Field(ge=0.5, le=24, multiple_of=0.5)] = 4.0
    """The paper does not give it, and it decides how much of a baseline the batteries cover."""


@dataclass(frozen=True, eq=False)
class _Result:
    """Daily means of several groups, in which the first households are the active ones."""

    n_active: int
    payouts: Floats
    """`[groups, households]`"""
    cut_share: float
    convex_share: float
    energy_cost: float

    @property
    def active(self) -> float:
        return float(self.payouts[:, : self.n_active].mean())

    @property
    def passive(self) -> float:
        return float(self.payouts[:, self.n_active :].mean())


def reproduce_vo(options: VoOptions, progress: Progress) -> Reproduction:
    groups = 3 if options.quick else 60
    event = {"event_hours": options.event_hours, "event_starts": min(17, 24 - options.event_hours)}

    def opening(settings: dict[str, Any]) -> tuple[RebateGame, RebateState]:
        game = RebateGame(RebateSettings.checked({**settings, **event}, "options of vo"))
        return game, game.draw(generator(options.seed, Stream.INSTANCES), groups)

    cases = {
        "no battery": (_GROUP, HALF),
        "home batteries": (EXPERIMENTS["home_batteries"], HALF),
        "110 kWh community battery": (EXPERIMENTS["community_battery"], HALF),
        **{f"both kinds, {count} active": (EXPERIMENTS["diffusion"], count) for count in STAGES},
    }
    results = {}
    for name, (settings, n_active) in cases.items():
        results[name] = _with_active(*opening(settings), n_active)
        progress(0.5 * len(results) / len(cases))
    bare, home, community, *stages = results.values()
    game, state = opening(EXPERIMENTS["diffusion"])
    spread = _final(play_episodes(game, state, Diffusion(game.settings), None)).ledger.active
    active_by_day = spread.sum(axis=2).mean(axis=0)
    shares = _share_rows(options, event)
    progress(1.0)
    return Reproduction(
        title="Vo, Frank, Haunschmied, Kovacevic and Panholzer: a rebate-based design",
        tables={
            "Payouts in € per household and day": [_row(*item) for item in results.items()],
            "Shares of the 110 kWh battery, of 4 on offer to each, with 50 active": shares,
        },
        claims=_battery_claims(bare, home, community) + _participation_claims(*stages),
        figures={
            "figure_1_home_batteries": _figure(
                "Home batteries", {"no battery": (bare, RED), "2.2 kWh each": (home, BLUE)}
            ),
            "figure_2_community_battery": _figure(
                "A community battery, credited evenly", {"110 kWh": (community, RED)}
            ),
            "figure_3_diffusion": _figure_3(stages, active_by_day),
        },
        data={
            "payouts": {name: result.payouts for name, result in results.items()},
            "active_by_day": active_by_day,
        },
        notes=[
            f"Means over {groups} groups of {HOUSEHOLDS} households, {_GROUP['days_per_episode']} "
            f"days each, with one event of {options.event_hours:g} hours a day. The dots show the "
            "first group. The paper's rewards are our payouts, since it has no cost of effort. "
            "It gives no device data and no length of an event: try --set event_hours=12."
        ],
    )


def _final(outcome: Outcome) -> RebateState:
    return cast(RebateState, outcome.final_state)


def _with_active(game: RebateGame, opening: RebateState, n_active: int) -> _Result:
    policy = Rule(lambda _, seats: full_effort(game.settings, np.nonzero(seats)[1] < n_active))
    outcome, days = play_episodes(game, opening, policy, None), game.settings.days_per_episode
    return _Result(
        n_active,
        payouts=_final(outcome).ledger.payouts.sum(axis=1) / days,
        cut_share=float(outcome.figures["cut_share"].mean()),
        convex_share=float(outcome.figures["convex_share"].mean()),
        energy_cost=float(outcome.figures["energy_cost"].mean()) / (days * HOUSEHOLDS),
    )


def _row(name: str, result: _Result) -> dict[str, Any]:
    return {
        "case": name,
        "active": round(result.active, 3),
        "passive": round(result.passive, 3),
        "cut": f"{result.cut_share:.0%}",
        "convex events": f"{result.convex_share:.0%}",
    }


def _share_rows(options: VoOptions, event: dict[str, Any]) -> list[dict[str, Any]]:
    methods: tuple[Method, ...] = ("regret_matching", "fictitious_play")
    rows = []
    for method in methods:
        choice = choose_shares(
            method,
            "half_active",
            rounds=20 if options.quick else 300,
            seed=options.seed,
            **{**_GROUP, **event, "community_battery": {"credit": "shares"}},
        )
        rows.append(
            {
                "method": method,
                "held by the active": round(float(choice.shares_held[:HALF].mean()), 2),
                "by the passive": round(float(choice.shares_held[HALF:].mean()), 2),
                "NashConv, € a day": round(float(choice.regrets.sum()), 4),
            }
        )
    return rows


def _about(measured: float, stated: float) -> bool:
    return stated / _CLEARLY <= measured <= stated * _CLEARLY


def _battery_claims(bare: _Result, home: _Result, community: _Result) -> list[Claim]:
    largest = float(home.payouts.max(axis=1).mean())
    gaining = float(np.mean(home.payouts > bare.payouts))
    return [
        Claim(
            "A household's electricity costs about 3.50 € a day",
            False,
            f"{bare.energy_cost:.2f} €",
            no_test_because="our devices are sized to it",
        ),
        Claim(
            "With 50 active and home batteries, rewards reach about 0.35 €",
            False,
            f"a group's largest is {largest:.2f} € a day",
            no_test_because="our choice of devices and of an event's length sets it",
        ),
        Claim(
            "Active households earn clearly more (by over 25%), with and without home batteries",
            all(result.active > _CLEARLY * result.passive for result in (bare, home)),
            f"{home.active:.3f} against {home.passive:.3f} € with them, and {bare.active:.3f} "
            f"against {bare.passive:.3f} € without",
        ),
        Claim(
            "Home batteries raise the rewards of the active and of the passive",
            home.active > bare.active and home.passive > bare.passive,
            f"{gaining:.1%} of households gain",
        ),
        Claim(
            "With a community battery all households are rewarded",
            False,
            f"at least {community.payouts.min():.3f} €",
            no_test_because="the even credit gives every household a cut",
        ),
        Claim(
            "With a community battery the active still earn clearly more (by over 25%)",
            community.active > _CLEARLY * community.passive,
            f"{community.active:.3f} against {community.passive:.3f} €",
        ),
        Claim(
            "Single households exceed their baselines, which voids the proof of convexity",
            False,
            f"the proof applies in {bare.convex_share:.0%} of events, and in "
            f"{home.convex_share:.0%} with home batteries",
            no_test_because="a baseline is a mean, which some days must exceed",
        ),
    ]


def _participation_claims(few: _Result, half: _Result, most: _Result) -> list[Claim]:
    def means(households: slice) -> tuple[float, float]:
        return float(half.payouts[:, households].mean()), float(most.payouts[:, households].mean())

    early, late = means(slice(HALF)), means(slice(HALF, most.n_active))
    return [
        Claim(
            "With 10 active, they earn hardly more than the others (under 25%)",
            few.active < _CLEARLY * few.passive,
            f"{few.active:.3f} against {few.passive:.3f} €",
        ),
        Claim(
            "With 50 active, they earn clearly more (over 25%), and the passive gain as well",
            half.active > _CLEARLY * half.passive and half.passive > few.passive,
            f"{half.active:.3f} against {half.passive:.3f} €, up from {few.passive:.3f} €",
        ),
        Claim(
            "The next 40 to join get about 1.5 times their earlier reward (within 25%)",
            _about(late[1] / late[0], 1.5),
            f"{late[1] / late[0]:.2f} times",
        ),
        Claim(
            "The first 50 gain when those 40 join",
            early[1] > early[0],
            f"from {early[0]:.3f} to {early[1]:.3f} €, as the cut goes from {half.cut_share:.0%} "
            f"to {most.cut_share:.0%}; past 50% the pot is the bill, which shrinks",
        ),
    ]


def _draw_payouts(axes: Any, title: str, lines: dict[str, tuple[_Result, str]]) -> None:
    households = np.arange(1, HOUSEHOLDS + 1)
    for name, (result, colour) in lines.items():
        axes.plot(households, result.payouts[0], ".", color=colour, markersize=4, alpha=0.6)
        axes.plot(households, result.payouts.mean(axis=0), color=colour, label=name)
    axes.set_ylim(bottom=0)
    label(axes, "household, the active first", "payout, € a day", title)


def _figure(title: str, lines: dict[str, tuple[_Result, str]]) -> "Figure":
    figure = new_figure(7.0, 4.2)
    _draw_payouts(figure.subplots(), f"{title} (dots: one group; lines: all groups)", lines)
    figure.legend(loc="outside upper center", ncols=len(lines), frameon=False)
    return figure


def _figure_3(stages: list[_Result], active_by_day: Floats) -> "Figure":
    figure = new_figure(10.0, 4.2)
    payouts, spread = figure.subplots(1, 2, width_ratios=[2, 1])
    colours = (GREEN, RED, BLUE)
    lines = {f"{s.n_active} active": (s, colour) for s, colour in zip(stages, colours, strict=True)}
    _draw_payouts(payouts, "Home batteries and 90 kWh (dots: one group; lines: all groups)", lines)
    spread.plot(np.arange(1, len(active_by_day) + 1), active_by_day, ".-", color=GREY)
    for stage, colour in zip(stages, colours, strict=True):
        spread.axhline(stage.n_active, color=colour, linewidth=0.8, linestyle=":")
    spread.locator_params(axis="x", integer=True)
    label(spread, "day", "active households", "Word of mouth")
    figure.legend(loc="outside upper center", ncols=len(lines), frameon=False)
    return figure
