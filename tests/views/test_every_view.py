"""What all five views offer beside `reset` and `step`."""

import copy
import datetime
import pickle

import gymnasium
import matplotlib
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from pettingzoo.utils import aec_to_parallel

import dsm_envs
from by_hand import RELAY, VIEWS, every_view, market, reset, rewards_of, scored_payoffs, step
from dsm_baselines import make_policy
from dsm_envs import InputError

REBATE = "dsm/RebateGame-v1"


def pickled(env):
    return pickle.loads(pickle.dumps(env))


@every_view
@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy])
def test_copies_play_other_days_until_a_seed_is_given(view, duplicate):
    def next_days():
        return {market(reset(each)).tobytes() for each in (duplicate(env), duplicate(env), env)}

    env = VIEWS[view](RELAY)
    assert len(next_days()) == 3
    assert np.array_equal(market(duplicate(env)), market(env))  # the running episode stays
    assert len(next_days()) == 3
    reset(env, 0)
    assert len(next_days()) == 1


@pytest.mark.parametrize("view", ["single", "vector"])
def test_random_rivals_follow_the_seed_and_not_whether_actions_were_asked(view):
    def rewards(seed, asks):
        env, paid = reset(VIEWS[view](RELAY, rivals="random", in_turn=False), seed), []
        actions = np.full(env.action_space.shape, 0.5)
        for _ in range(8):
            for _ in range(asks):
                env.actions_of()
            paid += step(env, actions)
        return paid

    assert rewards(0, 0) == rewards(0, 2) != rewards(1, 0)


@pytest.mark.parametrize("view", ["single", "vector", "rows"])
def test_a_best_response_answers_the_moves_that_random_rivals_then_play(view):
    solo = {"arrangement": "solo"} if view == "rows" else {}
    env = reset(VIEWS[view](REBATE, rivals="random", n_households=3, **solo), 0)
    best = make_policy(env, "best_response")
    for _ in range(3):
        actions = env.actions_of(best)
        assert np.array_equal(actions, env.actions_of(best))
        others = [np.full_like(actions, level) for level in env.mechanism.action_levels[0]]
        paid = [step(copy.deepcopy(env, {id(env.mechanism): env.mechanism}), a) for a in others]
        assert step(env, actions) == pytest.approx(np.max(paid, axis=0), abs=1e-6)


@every_view
@pytest.mark.parametrize("wrap", [None, "discrete"])
def test_actions_of_gives_members_of_the_action_space(view, wrap):
    env = VIEWS[view](REBATE, n_households=3, wrap=wrap)
    with pytest.raises(ResetNeeded):
        env.actions_of()
    actions = reset(env, 0).actions_of(make_policy(env, "random"))
    space = env.action_space("household_0") if callable(env.action_space) else env.action_space
    each = {"parallel": lambda: actions.values(), "rows": lambda: actions}.get(
        view, lambda: [actions]
    )
    assert all(space.contains(action) for action in each())


@every_view
def test_a_choice_pays_what_its_level_does(view):
    def rewards(policy, **wrap):
        return rewards_of(reset(VIEWS[view](REBATE, n_households=3, **wrap), 0), policy, 6)

    def choice(observations):
        return (np.abs(observations).sum(axis=1) * 1000).astype(int) % 11

    levels = dsm_envs.make_mechanism(REBATE).action_levels[0]
    chosen = rewards(choice, wrap="discrete")
    assert chosen == pytest.approx(rewards(lambda seen: levels[choice(seen), None]))
    assert len(set(chosen)) > 2


@pytest.mark.parametrize("action", [11, -1, 0.5, np.nan, "3", [1, 2], None])
def test_a_wrong_choice_is_refused(action):
    with pytest.raises(InputError, match=r"household_0.*Discrete\(11\)"):
        reset(VIEWS["single"](REBATE, n_households=3, wrap="discrete"), 0).step(action)


class Halved(dsm_envs.Wrapper):
    def translate(self, state, seats, actions):
        return actions / 2


@every_view
def test_a_users_own_wrapper_class(view):
    env = pickled(reset(VIEWS[view](RELAY, wrap=Halved), 0))
    plain = rewards_of(reset(VIEWS[view](RELAY), 0), lambda seen: seen[:, :1] / 2, 6)
    assert rewards_of(env, lambda seen: seen[:, :1], 6) == pytest.approx(plain)
    assert any(plain)


def test_a_users_own_wrapper_class_is_scored():
    wrapped = scored_payoffs(gymnasium.make(RELAY, wrap=Halved), lambda seen: seen[:, :1], 3)
    assert wrapped == pytest.approx(scored_payoffs(RELAY, lambda seen: seen[:, :1] / 2, 3))


@pytest.fixture
def dated(price_file):
    """Each day's prices are flat, and tell the day."""
    prices = np.arange(50.0, 250.0)[:, None].repeat(24, axis=1)
    return {"prices": {"path": price_file(prices)}, "n_households": 2}


@every_view
def test_a_chosen_date_is_played(view, dated):
    env = VIEWS[view]("dsm/ParallelAuctions-v1", **dated)
    copies = getattr(env, "copies", getattr(env, "num_envs", None))
    assert env.date == ((None,) * copies if copies else None)
    seen = []
    for day in (datetime.date(2024, 2, 20), datetime.date(2024, 2, 22)):
        seen.append(market(reset(env, 0, date=day.isoformat())))
        assert env.date == ((day,) * copies if copies else day)
    assert not np.array_equal(*seen)
    with pytest.raises(InputError, match="set split to 'test'"):
        reset(env, date="2024-07-15")


def test_a_reset_mask_takes_dates_and_leaves_the_rest(dated):
    env = reset(VIEWS["vector"]("dsm/ParallelAuctions-v1", **dated), 0, date="2024-02-20")
    before, mask = market(env), np.array([False, True, False])
    _, info = env.reset(options={"reset_mask": mask, "date": "2024-02-22"})
    assert [date.day for date in env.date] == [20, 22, 20]
    assert np.array_equal(market(env)[~mask], before[~mask])
    assert info["_shielded"].tolist() == mask.tolist()


@every_view
def test_without_foresight_keeps_what_is_seen_and_draws_the_rest(view):
    def rewards(env):
        return rewards_of(
            env, lambda seen: np.full((len(seen), size), 0.5), 2 if view == "aec" else 1
        )

    env = reset(VIEWS[view]("dsm/ParallelAuctions-v1", n_households=2), 0)
    size, untouched = env.mechanism.action_size, copy.deepcopy(env)
    twins = [env.without_foresight(seed) for seed in (1, 1, 2)]
    assert all(np.array_equal(market(twin), market(env)) for twin in twins)
    first, again, other = map(rewards, twins)
    real = rewards(env)
    assert real == rewards(untouched)
    assert real != first == again != other


def test_without_foresight_forgets_the_moves_that_random_rivals_have_drawn():
    env = reset(VIEWS["vector"](REBATE, rivals="random", n_households=3), 0)
    untouched = copy.deepcopy(env)
    actions = env.actions_of() * 0
    assert step(env.without_foresight(1), actions) == step(untouched.without_foresight(1), actions)


@pytest.mark.parametrize("game", [REBATE, "dsm/FlexAuction-v1"])
def test_aec_to_parallel_is_the_parallel_view(game):
    direct = dsm_envs.parallel_env(game, n_households=4)
    converted = aec_to_parallel(dsm_envs.env(game, n_households=4))
    assert data_equivalence(direct.reset(seed=0), converted.reset(seed=0))
    policy = make_policy(direct, "random")
    while direct.agents:
        actions = direct.actions_of(policy)
        for ours, theirs in zip(direct.step(actions), converted.step(actions), strict=True):
            assert data_equivalence(ours, dict(theirs))
    assert converted.agents == []


@every_view
def test_without_a_screen_human_rendering_prints(view, capsys):
    matplotlib.use("agg")
    env = reset(VIEWS[view](RELAY, render_mode="human"), 0)
    assert capsys.readouterr().out == env.mechanism.describe(env.episode()) + "\n\n"
    rewards_of(env, lambda seen: seen[:, :1], 1)
    assert capsys.readouterr().out.endswith(env.mechanism.describe(env.episode()) + "\n\n")
    assert env.render() is None


def test_with_a_screen_one_window_is_redrawn_and_closed(monkeypatch):
    from matplotlib import pyplot
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    matplotlib.use("agg")
    shown = []
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "headless")
    monkeypatch.setattr(pyplot, "pause", lambda seconds: shown.append(pyplot.gcf()))
    env = reset(VIEWS["parallel"](RELAY, render_mode="human"), 0)
    rewards_of(env, lambda seen: seen[:, :1], 1)
    assert [(figure is shown[0], len(figure.axes)) for figure in shown] == [(True, 1)] * 2
    env.close()
    assert not pyplot.fignum_exists(shown[0].number)
