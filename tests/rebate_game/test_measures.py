"""Regrets, equilibria, the planner and the choice of shares, against brute force through `step`."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from dsm_agents import evaluate, load_config, reproduce
from dsm_agents.cli.display import reproduction_text
from dsm_baselines import make_policy, solve
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.rebate_game import choose_shares
from dsm_baselines.rebate_game.games import EventGames
from dsm_baselines.rebate_game.paper import EXPERIMENTS
from dsm_baselines.rebate_game.planner import SupplyCurve
from dsm_envs import InputError
from dsm_envs.rebate_game import RebateSettings, settle
from rebate_game.playing import MIXED, opened

VARIANTS = [
    {},
    {"scheme": {"kind": "linear", "rate": 0.08}},
    {"scheme": {"kind": "rebate_total_base", "power": 4, "scale": 2.5}},
    {"scheme": {"power": 1}, "community_battery": {"capacity_kwh": 1, "credit": "shares"}},
    {"home_battery": {"capacity_kwh": 1.5, "efficiency": 0.8}},
    {"home_battery": {"control": "overuse"}},
    {"community_battery": {"capacity_kwh": 1, "credit": "player"}},
]
every_variant = pytest.mark.parametrize("settings", VARIANTS)


def grid(levels, size):
    return np.array(list(product(np.linspace(-1, 1, levels), repeat=size)))


@every_variant
def test_regret_is_the_best_deviation_through_step(settings):
    game, state = opened(30, n_households=5, levels=4, **settings)
    actions = np.random.default_rng(1).uniform(-1, 1, (30, 5, game.action_size))
    step = game.step(state, actions)
    best = step.rewards
    for home, action in product(range(5), grid(4, game.action_size)):
        changed = actions.copy()
        changed[:, home] = action
        best[:, home] = np.maximum(best[:, home], game.step(state, changed).rewards[:, home])
    regrets = baselines_of(game).regret(state, actions, step)
    np.testing.assert_allclose(regrets, best - step.rewards, atol=1e-12)
    seats = np.tile(np.arange(5) == 2, (30, 1))
    actions[seats] = make_policy(game, "best_response").act(state, seats, actions)
    np.testing.assert_allclose(game.step(state, actions).rewards[:, 2], best[:, 2], atol=1e-11)


@every_variant
def test_settled_dynamics_leave_no_regret(settings):
    game, state = opened(60, **settings)
    games = EventGames(game.settings)
    found, totals = games.equilibria(state.event), []
    assert found.settled.mean() > 0.5
    for profile in (found.from_none, found.from_all, found.better):
        assert games.menus(state.event).regrets(profile)[found.settled].max() <= 1e-12
        totals.append(game.step(state, games.actions(profile)).rewards.sum(axis=1)[found.settled])
    np.testing.assert_allclose(totals[2], np.maximum(*totals[:2]), atol=1e-12)


@every_variant
def test_the_planner_is_the_limit_of_finer_grids(settings):
    levels = 11 if settings.get("home_battery", {}).get("capacity_kwh") else 101
    game, state = opened(8, n_households=2, levels=levels, days_per_episode=1, **settings)
    games, joint = EventGames(game.settings), grid(levels, 2 * game.action_size)
    joint = joint.reshape(len(joint), 2, -1)
    searched = [
        game.step(state.take(np.full(len(joint), copy)), joint).rewards.sum(axis=1).max()
        for copy in range(8)
    ]
    slack = games.planner_totals(state.event) - searched
    assert slack.min() >= -1e-12
    if games.planner_is_exact:
        # At the cap the total has a kink, so a grid can miss it by the price of one step.
        assert (slack < 0.25 * state.event.use_kwh.max(axis=1) / (levels - 1)).all()


def test_regret_and_the_planner_hold_where_batteries_differ():
    game, state = opened(8, households=[MIXED[0], MIXED[2]], levels=11)
    joint, games = grid(11, 3), EventGames(game.settings)
    joint = np.append(joint, np.zeros((len(joint), 1)), axis=1).reshape(-1, 2, 2)
    for copy, bound in enumerate(games.planner_totals(state.event)):
        again = state.take(np.full(len(joint), copy))
        step = game.step(again, joint)
        assert -1e-12 <= bound - step.rewards.sum(axis=1).max() < 0.1
        own = step.rewards[:, 0].reshape(121, 11)
        regrets = baselines_of(game).regret(again, joint, step)[:, 0].reshape(121, 11)
        np.testing.assert_allclose(regrets, own.max(axis=0) - own, atol=1e-12)


def test_the_supply_curve_is_the_least_cost_of_each_relief():
    rng = np.random.default_rng(0)
    for _ in range(20):
        use, discomfort = rng.uniform(1, 3, 3), rng.uniform(0.1, 1, 3) * (rng.random(3) > 0.2)
        flexible = use * rng.random(3)
        supply = SupplyCurve.of(use, flexible, discomfort, 1.0, 0.3)
        relief = rng.random() * np.minimum(use, flexible + 1).sum()
        least = minimize(
            lambda x, d=discomfort: d @ x[:3] ** 2 + 0.3 * x[3:].sum(),
            np.zeros(6),
            bounds=[(0, most) for most in [*flexible, 1, 1, 1]],
            constraints=[
                {"type": "eq", "fun": lambda x, r=relief: x.sum() - r},
                {"type": "ineq", "fun": lambda x, u=use: u - x[:3] - x[3:]},
            ],
            tol=1e-12,
        )
        assert supply.cost(np.array([relief]))[0] == pytest.approx(least.fun, abs=1e-6)


def plain_dynamics(instance, level):
    baseline, use, game = instance["baseline"], instance["consumption"], instance["game"]

    def utility(efforts, home):
        moved = np.array(efforts) / (game["levels"] - 1) * game["flexible"]
        payouts = settle(baseline, use - moved, instance["price"], instance["scheme"]).payouts
        return payouts[home] - game["discomfort"][home] * moved[home] ** 2

    efforts, seen = [level] * len(use), []
    while efforts not in seen:
        seen.append(list(efforts))
        for home in range(len(use)):
            options = [[*efforts[:home], k, *efforts[home + 1 :]] for k in range(game["levels"])]
            utilities = [utility(option, home) for option in options]
            if max(utilities) > utilities[efforts[home]] + 1e-12:
                efforts = options[np.argmax(utilities)]
    return efforts if efforts == seen[-1] else None


def test_dynamics_and_their_cycles_agree_with_a_plain_loop():
    rng, cycles = np.random.default_rng(0), 0
    cycling = np.array([[5, 1, 1], [2, 2, 3], [1, 1.5, 0.5], [0.01, 0.05, 0.05]])
    drawn = rng.uniform([[1], [1], [0], [0]], [[5], [5], [1], [0.1]], (60, 4, 3))
    for baseline, use, flexible, discomfort in [cycling, *drawn]:
        game = {"flexible": flexible.tolist(), "discomfort": discomfort.tolist()}
        instance = {
            "price": 0.25,
            "scheme": {"power": 2},
            "baseline": baseline.tolist(),
            "consumption": use.tolist(),
            "game": {"levels": 3, "efforts": [0] * 3, **game},
        }
        solved = solve("rebate_game", instance)["game"]
        for start, level in (("none", 0), ("all", 2)):
            expected = plain_dynamics(instance, level)
            assert solved[f"equilibrium_from_{start}"] == expected
            assert solved[f"dynamics_from_{start}"] == ("settled" if expected else "cycle")
            cycles += expected is None
    assert cycles


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"efforts": [0, 3]}, r"game.efforts\[1\]: there is no level 3"),
        ({"flexible": [1, 5]}, r"game.flexible\[1\]"),
        ({"discomfort": [1]}, "game.discomfort: 1 entries"),
        ({"discomfort": [1, -1]}, r"game.discomfort\[1\]"),
    ],
)
def test_a_bad_game_is_explained(change, message):
    game = {"levels": 3, "flexible": [1, 1], "discomfort": [1, 1], "efforts": [0, 0], **change}
    instance = {"price": 1, "scheme": {}, "baseline": [2, 2], "consumption": [2, 2], "game": game}
    with pytest.raises(InputError, match=message):
        solve("rebate_game", instance)


def test_the_evaluation_names_the_nearest_equilibrium():
    policies = {
        "idle": lambda seen: -np.ones((len(seen), 1)),
        "willing": lambda seen: np.where(seen[:, 3:4] < 0, 0.8, -0.9),
    }
    result = evaluate("rebate_game", policies, overrides={"evaluation.episodes": 20}, baselines=[])
    assert result.notes[1].startswith("Nearest equilibrium of idle: equilibrium_from_none.")
    assert result.notes[2].startswith("Nearest equilibrium of willing: equilibrium_from_all.")


def test_word_of_mouth_spreads_for_good_from_ten_to_ninety():
    game, state = opened(10, **EXPERIMENTS["diffusion"])
    outcome = play_episodes(game, state, make_policy(game, "diffusion"), None)
    active = outcome.final_state.ledger.active
    assert (active[:, 0].sum(axis=1) == 10).all()
    assert (active[:, 1:] >= active[:, :-1]).all()
    assert active[:, 1].mean() < 0.2
    assert active[:, -1].mean() >= 0.9


@pytest.mark.parametrize("method", ["regret_matching", "fictitious_play"])
def test_chosen_shares_are_an_equilibrium_of_the_environment(method):
    battery = {"capacity_kwh": 4, "credit": "shares", "shares_each": 2, "share_fee": 0.01}
    choice = choose_shares(method, "half_active", rounds=2000, community_battery=battery)

    def daily_rewards(held):
        game, state = opened(1, community_battery={**battery, "shares_held": held})
        return play_episodes(game, state, make_policy(game, "half_active"), None).payoffs[0] / 5

    held = choice.shares_held.tolist()
    assert len(set(held)) > 1
    assert daily_rewards(held) == pytest.approx(choice.rewards)
    for home, other in product(range(8), range(3)):
        deviation = daily_rewards([*held[:home], other, *held[home + 1 :]])[home]
        assert deviation <= choice.rewards[home] + choice.regrets[home] + 1e-12
    assert max(choice.regrets.max(), choice.average_regrets.max()) < 1e-3


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_configs_are_the_papers_experiments(name):
    assert load_config(f"rebate_game_{name}").settings() == RebateSettings(**EXPERIMENTS[name])


def test_the_reproduction_draws_three_figures(tmp_path):
    result = reproduce("vo", {"quick": True}, out=tmp_path)
    assert len(list(tmp_path.glob("figure_*.png"))) == 3
    assert next(c for c in result.claims if c.statement.startswith("Active households")).holds
    fitted = result.claims[0]
    assert "Not a test, since our devices are sized to it: A household" in reproduction_text(result)
    assert not replace(fitted, holds=True).holds
    assert replace(fitted, holds=True, no_test_because=None).holds
