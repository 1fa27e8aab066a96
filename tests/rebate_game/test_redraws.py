"""The future and the others' secrets, drawn again, and the bracket that rests on them."""

from itertools import product

import numpy as np
import pytest

import dsm_envs
from dsm_agents import evaluate
from dsm_baselines import make_policy
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from rebate_game.playing import GAME, MIXED, everyone, meters, opened

NOISY_KW = np.random.default_rng(0).uniform(0.5, 2, (8, 40, 24))
VARIANTS = [
    {"forecast_error": 0.1, "event_starts": [7, 17]},
    {"households": MIXED, "levels": 3, "community_battery": {"credit": "shares"}},
    {"bound_kw": 1.2, "event_hours": 1.5},
    {"load": meters(NOISY_KW), "forecast_error": 0.1, "baseline_kw": 1.0},
]
every_variant = pytest.mark.parametrize("settings", VARIANTS)


def after(steps, game, state):
    for _ in range(steps):
        state = state.take(np.flatnonzero(state.played + 1 < state.n_events))
        state = game.step(state, everyone(state, *[0.6] * game.action_size)).state
    return state


@every_variant
@pytest.mark.parametrize("steps", [0, 2])
def test_a_redrawn_future_keeps_all_that_is_known_and_nothing_else(settings, steps):
    game, state = opened(12, **settings)
    state = after(steps, game, state)
    other = game.redraw_future(np.random.default_rng(1), state)
    assert np.array_equal(game.global_view(other), game.global_view(state))
    known = np.arange(state.called.shape[1]) <= steps
    both = state.called & other.called & ~known
    for name in ("use_kwh", "discomfort"):
        old, new = getattr(state.events, name), getattr(other.events, name)
        assert np.array_equal(old[:, known], new[:, known])
        assert (old != new)[both].any(axis=1).mean() > 0.3
    assert (other.n_events > steps).all()
    assert ((other.events.fee_days * other.called).sum(axis=1) == 5).all()
    slots = np.arange(48) - other.events.first_slot[..., None]
    by_event_kw = other.group_load_kw[np.arange(len(other))[:, None], other.events.day]
    kwh = (by_event_kw * ((slots >= 0) & (slots < game.settings.event_slots))).sum(axis=2) / 2
    np.testing.assert_allclose(kwh[other.called], other.events.use_kwh.sum(axis=2)[other.called])


def test_a_redrawn_future_is_distributed_like_the_true_one():
    game, state = opened(300)
    true, drawn = state.events, game.redraw_future(np.random.default_rng(1), state).events

    def moments(events):
        use_kwh, busy = events.use_kwh[:, 1:], events.discomfort[:, 1:] > 0.1
        habit = np.corrcoef(use_kwh.ravel(), events.baseline_kwh[:, 1:].ravel())[0, 1]
        return use_kwh.mean(), use_kwh.std(), habit, busy.mean()

    assert moments(drawn) == pytest.approx(moments(true), rel=0.07)
    assert set((drawn.discomfort / true.discomfort).round(3).ravel()) == {0.033, 1, 30}


def test_a_files_redrawn_days_are_the_homes_own_earlier_ones():
    kw = 100 * np.arange(3)[:, None, None] + np.arange(1.0, 41)[:, None] + np.zeros(24)
    game, state = opened(20, load=meters(kw), n_households=3, event_hours=1)
    use_kwh = game.redraw_future(np.random.default_rng(1), state).events.use_kwh
    days_back = use_kwh[:, :1] - use_kwh[:, 1:]
    assert 1 <= days_back.min() < days_back.max() < 20
    assert not np.ptp(days_back, axis=2).any()


@every_variant
@pytest.mark.parametrize("steps", [0, 2])
def test_a_deviators_draws_keep_what_it_knows_and_pay_as_step_does(settings, steps):
    game, state = opened(12, **settings)
    state, deviations = after(steps, game, state), baselines_of(game).deviations()
    state = state.take(np.arange(len(state)).repeat(4))
    drawn = deviations.redraw(np.random.default_rng(1), state, 1)
    assert (deviations.scope, deviations.keeps_secrets) == ("round", True)
    assert np.array_equal(game.observe(drawn)[:, 1], game.observe(state)[:, 1])
    assert np.array_equal(drawn.events.discomfort[:, :steps], state.events.discomfort[:, :steps])
    # Once an event is played its results hint at the usual discomforts, so only busy days change.
    ratios = set((drawn.event.discomfort / state.event.discomfort).round(3).ravel())
    assert ratios == {0.033, 1, 30} if steps else len(ratios) > 20

    actions = np.random.default_rng(2).uniform(0, 1, (*state.reluctance.shape, game.action_size))
    draws, means = deviations.against(drawn, actions, 1, 4), []
    for own in product(*game.action_levels):
        actions[:, 1] = own
        means.append(game.step(drawn, actions).rewards[:, 1].reshape(-1, 4).mean(axis=1))
        np.testing.assert_allclose(draws.payoffs(actions[::4, 1]), means[-1], atol=1e-12)
    best = draws.best(actions[::4, 1])
    np.testing.assert_allclose(best.bound, np.max(means, axis=0), atol=1e-12)
    np.testing.assert_allclose(draws.payoffs(best.actions), best.bound)


def test_the_bracket_holds_the_gain_that_enumeration_finds():
    home = {"consumption": 4, "baseline": 4, "flexible": 2.4, "discomfort": 0.03}
    settings = {"levels": 5, "days_per_episode": 1, "forecast_error": 0}
    env = dsm_envs.parallel_env(GAME, households=[home] * 3, busy_chance=0.4, **settings)
    rewards, chances = np.empty((5, 2, 4)), np.array([0.6, 0.4])
    for place, (first, *others) in enumerate(product((0, 1), repeat=3)):
        homes = [{**home, "discomfort": 0.03 * 30**busy} for busy in (first, *others)]
        game, state = opened(5, households=homes, busy_chance=0, **settings)
        actions = everyone(state, 1) - 2 * np.array([first, *others])[:, None]
        actions[:, 0, 0] = game.action_levels[0]
        rewards[:, first, place % 4] = game.step(state, actions).rewards[:, 0]
    of_others, played = np.outer(chances, chances).ravel(), rewards[[4, 0], [0, 1]]
    exact = chances @ ((rewards @ of_others).max(axis=0) - played @ of_others)
    regret = chances @ (rewards.max(axis=0) - played) @ of_others

    def unless_busy(seen):
        return np.where(env.observation_layout.unpack(seen)["discomfort"] < 0.5, 1.0, -1.0)

    many = {"evaluation.episodes": 1000, "evaluation.redrawn_episodes": 1000}
    row = evaluate(env, unless_busy, overrides=many, baselines=[], exploitability=True)["policy"]
    assert 0 < exact < 0.8 * regret
    assert row.regret.mean == pytest.approx(regret, rel=0.1)
    assert row.exploitability.at_least.mean == pytest.approx(exact, rel=0.1)
    assert row.exploitability.at_most.mean == pytest.approx(exact, rel=0.1)


def test_a_best_response_is_no_bound_against_rivals_who_can_be_led():
    game, state = opened(100, n_households=2, days_per_episode=20, discomfort=0.01, busy_chance=0)
    toolkit = baselines_of(game)
    assert toolkit.baselines("solo")["best_response"].is_bound
    toolkit.learner, toolkit.given_rivals = 0, make_policy(game, "diffusion")
    rows = toolkit.baselines("solo")
    assert (rows["best_response"].is_bound, rows["best_response"].is_informed) == (False, True)
    led, myopic = (
        play_episodes(game, state, rows[name].policy, toolkit.given_rivals).payoffs[:, 0]
        for name in ("full_effort", "best_response")
    )
    assert (led > myopic + 0.1).any()


@pytest.mark.parametrize(("arrangement", "least"), [("solo", 0.9), ("self_play", 1.08)])
def test_the_rule_keeps_its_score_on_the_validation_days(arrangement, least):
    config = {"mechanism": GAME, "arrangement": arrangement, "evaluation": {"episodes": 40}}
    assert evaluate(config, split="validation", baselines=["rule"])["rule"].score.mean > least
