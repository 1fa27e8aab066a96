"""How many shares of the community battery households come to hold."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from dsm_baselines.core.lookup import make_policy
from dsm_baselines.rebate_game.games import menu_games
from dsm_baselines.rebate_game.regret import chosen
from dsm_envs.core.actions import no_actions
from dsm_envs.core.policy import Policy, as_state_policy, fill_seats
from dsm_envs.core.settings import Count, Model, Number, Seed
from dsm_envs.rebate_game import RebateGame, RebateSettings
from dsm_envs.rebate_game.responses import respond, to_levels
from dsm_envs.rebate_game.state import RebateState
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.errors import InputError

Method = Literal["regret_matching", "fictitious_play"]


class _Options(Model):
    method: Method
    rounds: Annotated[Count, Field(le=100_000)]
    inertia: Annotated[Number, Field(gt=0, lt=1)]
    seed: Seed


@dataclass(frozen=True, eq=False)
class ShareChoice:
    """Money is per day."""

    shares_held: Ints
    """`[households]`, after the last round."""
    rewards: Floats
    regrets: Floats
    """The exact gain from the best other holding. All 0 at a Nash equilibrium."""
    average_regrets: Floats
    """The largest gain from always swapping one holding for another, as a mean over rounds.
    Near 0, the rounds together are near a correlated equilibrium."""
    history: Ints
    """`[rounds, households]`"""


def choose_shares(
    method: Method,
    efforts: str | Policy = "full_effort",
    *,
    rounds: int = 300,
    inertia: float = 0.7,
    seed: int = 0,
    **settings: Any,
) -> ShareChoice:
    """Let the households of `reset(seed=seed)` revise their holdings, from random ones.

    Each round replays that episode, with the efforts fixed at what a baseline or a policy does
    under `settings`. `regret_matching` is Hart and Mas-Colell's. `fictitious_play` is the joint
    strategy form of Marden, Arslan and Shamma, where a household stays with chance `inertia`.
    """
    given = {"method": method, "rounds": rounds, "inertia": inertia, "seed": seed}
    options = _Options.checked(given, "choose_shares")
    game = RebateGame(RebateSettings.checked(settings, "rebate_game settings"))
    battery = game.settings.community_battery
    if battery is None or battery.credit != "shares":
        raise InputError("community_battery: there are no shares. Pass {'credit': 'shares'}.")
    rng = np.random.default_rng(options.seed)
    state = game.draw(rng, 1)
    events, holdings = state.events.pick(state.called), np.arange(battery.shares_each + 1)
    levels = _played_levels(game, state, efforts)
    every_holding = respond(game.settings, events, levels, holdings[:, None, None])
    games = menu_games(game.settings, events, every_holding)

    def daily_utilities(held: Ints) -> Floats:
        by_event = games.utilities(np.tile(held, (len(events), 1)))
        return by_event.sum(axis=0) / game.settings.days_per_episode

    homes = np.arange(game.n_households)
    held = rng.choice(holdings, len(homes))
    utilities, history = daily_utilities(held), []
    # What each other holding would have gained, in the rounds in which each holding was played.
    gains, spread = np.zeros((len(homes), len(holdings), len(holdings))), np.zeros(len(homes))
    for played in range(1, options.rounds + 1):
        history.append(held)
        gains[homes, held] += utilities - chosen(utilities, held)[:, None]
        spread = np.maximum(spread, np.ptp(utilities, axis=1))
        if options.method == "regret_matching":
            revised = _match_regrets(rng, held, gains[homes, held] / played, spread)
        else:
            revised = _best_reply(rng, held, gains.sum(axis=1), options.inertia)
        if (revised != held).any():
            held, utilities = revised, daily_utilities(revised)
    rewards, average_regrets = chosen(utilities, held), gains.max(axis=(1, 2)) / options.rounds
    regrets = utilities.max(axis=1) - rewards
    return ShareChoice(held, rewards, regrets, average_regrets, np.array(history))


def _match_regrets(rng: np.random.Generator, held: Ints, regrets: Floats, spread: Floats) -> Ints:
    """Switch with chances in proportion to the regrets, scaled so that staying keeps a chance."""
    scale = regrets.shape[1] * np.where(spread > 0, spread, 1.0)
    passed = rng.random((len(held), 1)) < np.maximum(regrets, 0.0).cumsum(axis=1) / scale[:, None]
    return np.where(passed.any(axis=1), passed.argmax(axis=1), held)


def _best_reply(rng: np.random.Generator, held: Ints, totals: Floats, inertia: float) -> Ints:
    """To the others' joint holdings of all rounds so far."""
    could_gain = totals.max(axis=1) > chosen(totals, held)
    return np.where(could_gain & (rng.random(len(held)) >= inertia), totals.argmax(axis=1), held)


def _played_levels(game: RebateGame, state: RebateState, efforts: str | Policy) -> Ints:
    """`[events, households, action size]` of a single episode."""
    named = make_policy(game, efforts) if isinstance(efforts, str) else efforts
    policy, levels = as_state_policy(game, named), []
    for _ in range(state.n_events[0]):
        actions = no_actions(game, 1)
        fill_seats(policy, state, game.movers(state), actions)
        state = game.step(state, actions.clip(-1.0, 1.0, out=actions)).state
        levels.append(to_levels(actions[0], game.settings.levels))
    return np.array(levels)
