"""What every game with an id of its own promises, in every view."""

import json

import gymnasium
import numpy as np
import pytest

import dsm_baselines
import dsm_envs
from dsm_agents import episode_instance, evaluate, load_config
from dsm_baselines import Deviations
from dsm_baselines.core.lookup import baselines_of
from dsm_envs.core.actions import play_round
from dsm_envs.core.settings import SPLITS

IDS = [game.env_id for spec in dsm_envs.mechanisms() for game in spec.games]
every_game = pytest.mark.parametrize("env_id", IDS)


def later_state(mechanism, copies=4):
    """After one step, where the episode has more than one."""
    state = mechanism.draw(np.random.default_rng(0), copies)
    step = play_round(mechanism, state, mechanism.status_quo(state) + 0.5)
    return state if step.ended.any() else step.state


@every_game
def test_an_id_is_the_same_game_in_every_view(env_id):
    made = dsm_envs.make_mechanism(env_id).settings
    views = [
        gymnasium.make(env_id),
        gymnasium.make_vec(env_id, 2),
        dsm_envs.env(env_id),
        dsm_envs.parallel_env(env_id),
    ]
    assert all(view.unwrapped.mechanism.settings == made for view in views)
    assert load_config(env_id).settings() == made
    assert made.hold_out_validation


@every_game
def test_info_is_flat_and_keeps_its_keys_and_types(env_id):
    def kinds(info):
        return {name: (np.asarray(v).dtype, np.shape(v)) for name, v in info.items()}

    for env in (gymnasium.make(env_id), gymnasium.make_vec(env_id, 2)):
        first = kinds(env.reset(seed=0)[1])
        assert all(dtype.kind in "biuf" for dtype, _ in first.values())
        assert kinds(env.step(env.unwrapped.actions_of())[-1]) == first
    assert kinds(env.step(env.actions_of())[-1]) == first  # where copies restart
    env = dsm_envs.parallel_env(env_id)
    first = kinds(env.reset(seed=0)[1]["household_0"])
    assert kinds(env.step(env.actions_of())[-1]["household_0"]) == first


@every_game
def test_an_environment_pays_what_its_evaluation_reports(env_id):
    env, few = gymnasium.make(env_id, split="test"), {"evaluation.episodes": 2}

    def policy(observations):
        return np.full((len(observations), *env.action_space.shape), 0.4)

    # The generator of the evaluation's days.
    days = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(3, 0)))
    vector = gymnasium.make_vec(env_id, 2, split="test")
    vector.np_random = days
    observations, paid, running = vector.reset()[0], np.zeros(2), np.ones(2, dtype=bool)
    while running.any():
        observations, rewards, terminated, truncated, _ = vector.step(policy(observations))
        paid, running = paid + rewards * running, running & ~(terminated | truncated)
    for game in (env_id, env):
        result = evaluate(game, policy, overrides=few, baselines=[])
        assert str(result).startswith(f"{env_id}, solo against ")
        rows = result.to_frame().query("policy == 'policy'")
        assert rows["payoff"].tolist() == pytest.approx(paid, abs=1e-6)


@every_game
def test_the_splits_share_no_date(env_id):
    views = []
    for split in SPLITS:
        mechanism = dsm_envs.make_mechanism(env_id, split=split)
        views.append(mechanism.playable_dates)
    if views[0] is not None:
        assert len(np.unique(np.concatenate(views))) == sum(map(len, views))
    else:
        assert views == [None] * 3


@every_game
def test_a_redrawn_future_changes_nothing_that_a_household_sees(env_id):
    mechanism = dsm_envs.make_mechanism(env_id)
    state = later_state(mechanism)
    redrawn = mechanism.redraw_future(np.random.default_rng(1), state)
    assert np.array_equal(mechanism.observe(redrawn), mechanism.observe(state))


@every_game
def test_a_deviators_draws_keep_what_it_sees(env_id):
    mechanism = dsm_envs.make_mechanism(env_id)
    deviations, household = baselines_of(mechanism).deviations(), mechanism.n_households - 1
    if not isinstance(deviations, Deviations):
        pytest.skip("nothing is drawn again in this game")
    state = later_state(mechanism)
    drawn = deviations.redraw(np.random.default_rng(1), state, household)
    assert np.array_equal(*(mechanism.observe(each)[:, household] for each in (drawn, state)))


@every_game
def test_an_episode_written_as_an_instance_is_a_game_of_that_instance(env_id):
    instance = json.loads(json.dumps(episode_instance(env_id, 1)))
    env = dsm_envs.parallel_env(env_id, instance=instance)
    written = []
    for seed in (0, 1):
        env.reset(seed=seed)
        written.append(dsm_baselines.instance_of(env))
    assert written[0] == written[1]
    resolved = load_config(env_id, {"instance": instance}).resolved()
    assert load_config(json.loads(json.dumps(resolved))).settings() == env.mechanism.settings
