"""The libraries' own checkers, and what every view promises. Any warning fails a test."""

import copy
import pickle

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import api_test, parallel_api_test, seed_test
from pettingzoo.test.state_test import state_test

import dsm_envs
from dsm_envs import InputError
from variants import every_mechanism, every_variant, reward_parts


def sampled_actions(env, rng):
    return {agent: rng.uniform(-1, 1, env.action_space(agent).shape) for agent in env.agents}


@every_variant
def test_pettingzoo_checkers(spec, settings):
    parallel_api_test(dsm_envs.parallel_env(spec.name, **settings), num_cycles=50)
    api_test(dsm_envs.env(spec.name, **settings), num_cycles=50)
    seed_test(lambda: dsm_envs.env(spec.name, **settings), num_cycles=50)
    state_test(dsm_envs.env(spec.name, **settings), dsm_envs.parallel_env(spec.name, **settings))


@every_variant
def test_gymnasium_checker(spec, settings):
    check_env(gymnasium.make(spec.env_id, **settings).unwrapped)


@every_variant
def test_stable_baselines3_checker(spec, settings):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(gymnasium.make(spec.env_id, **settings))


@every_mechanism
def test_ids_work_in_pettingzoos_registry(spec):
    for kind, view in (("aec", pettingzoo.AECEnv), ("parallel", pettingzoo.ParallelEnv)):
        env = pettingzoo.make(kind, spec.env_id, n_households=2)
        assert isinstance(env, view)
        assert env.possible_agents == ["household_0", "household_1"]


@every_variant
@pytest.mark.parametrize("extreme", [False, True])
def test_observations_stay_in_their_space_and_reward_parts_add_up(spec, settings, extreme):
    env, rng = dsm_envs.parallel_env(spec.name, **settings), np.random.default_rng(0)
    for seed in range(5):
        observations, _ = env.reset(seed=seed)
        while env.agents:
            assert all(env.observation_space(a).contains(o) for a, o in observations.items())
            actions = sampled_actions(env, rng)
            if extreme:
                actions = {agent: np.sign(action) for agent, action in actions.items()}
            observations, rewards, _, _, infos = env.step(actions)
            assert env.state_space.contains(env.state())
            for agent, reward in rewards.items():
                assert np.isfinite(reward)
                assert sum(reward_parts(infos[agent])) == pytest.approx(reward)
        assert all(env.observation_space(a).contains(o) for a, o in observations.items())


@every_variant
def test_observations_unpack_by_name(spec, settings):
    env = dsm_envs.parallel_env(spec.name, **settings)
    observation = env.reset(seed=0)[0]["household_0"]
    parts = env.observation_layout.unpack(observation)
    assert np.array_equal(np.concatenate(list(parts.values())), observation)
    per_action = [part for part in env.observation_layout.parts if part.per_action]
    assert all(part.size == env.mechanism.action_size for part in per_action)


@every_variant
def test_step_is_pure_and_copies_do_not_touch(spec, settings):
    mechanism, rng = dsm_envs.make_mechanism(spec.name, **settings), np.random.default_rng(0)
    state = mechanism.draw(rng, 4)
    before = pickle.dumps(state)
    actions = rng.uniform(-1, 1, (4, 3, mechanism.action_size)) * mechanism.movers(state)[..., None]
    together = mechanism.step(state, actions)
    assert pickle.dumps(state) == before
    for index in np.arange(4)[:, None]:
        alone = mechanism.step(state.take(index), actions[index])
        np.testing.assert_allclose(alone.rewards, together.rewards[index], atol=1e-12)
        assert np.allclose(mechanism.observe(alone.state), mechanism.observe(together.state)[index])


@every_variant
def test_every_view_pickles_in_mid_episode(spec, settings, tmp_path, monkeypatch):
    size = dsm_envs.make_mechanism(spec.name, **settings).action_size
    action = np.full(size, 0.3, dtype=np.float32)
    views = [
        (
            dsm_envs.parallel_env(spec.name, **settings),
            {f"household_{i}": action for i in range(3)},
        ),
        (dsm_envs.env(spec.name, **settings), action),
        (gymnasium.make(spec.env_id, **settings), action),
        (gymnasium.make_vec(spec.env_id, 2, **settings), np.stack([action, action])),
    ]
    monkeypatch.chdir(tmp_path)
    for env, actions in views:
        env.reset(seed=1)
        results = [
            (twin.step(actions), twin.unwrapped.state(), twin.reset(), twin.unwrapped.state())
            for twin in (pickle.loads(pickle.dumps(env)), copy.deepcopy(env), env)
        ]
        assert data_equivalence(results[0], results[2], exact=True)
        assert data_equivalence(results[1], results[2], exact=True)


@every_variant
@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_rendering_follows_the_market(spec, settings, mode):
    env = dsm_envs.parallel_env(spec.name, render_mode=mode, **settings)
    env.reset(seed=0)
    before = env.render()
    env.step(sampled_actions(env, np.random.default_rng(0)))
    after = env.render()
    assert not np.array_equal(before, after)
    if mode == "rgb_array":
        assert (after.shape, after.dtype) == ((480, 800, 3), np.uint8)
    turns = dsm_envs.env(spec.name, render_mode=mode, **settings)
    turns.reset(seed=0)
    assert np.array_equal(turns.render(), before)
    vector = gymnasium.make_vec(spec.env_id, 2, render_mode=mode, **settings)
    vector.reset(seed=0)
    assert [type(frame) for frame in vector.render()] == [type(before)] * 2


@every_variant
def test_bids_stay_sealed_until_the_round_is_complete(spec, settings):
    env = dsm_envs.env(spec.name, render_mode="ansi", **settings)
    _, infos = dsm_envs.parallel_env(spec.name, **settings).reset(seed=0)
    env.reset(seed=0)

    def visible():
        return [env.observe(agent) for agent in env.agents], env.state(), env.render(), env.infos

    before = copy.deepcopy(visible())
    for _ in range(sum(info["moves"] for info in infos.values()) - 1):
        env.step(np.ones(env.mechanism.action_size))
        assert data_equivalence(visible(), before, exact=True)
    env.step(np.ones(env.mechanism.action_size))
    assert not data_equivalence(visible(), before, exact=True)


@every_mechanism
@pytest.mark.parametrize("fault", ["nan", "inf", "shape", "text", "none"])
def test_a_bad_action_names_its_agent_and_loses_nothing(spec, fault):
    env = dsm_envs.parallel_env(spec.name, n_households=3)
    env.reset(seed=0)
    agent, good = env.movers()[-1], np.zeros(env.mechanism.action_size)
    bad = {"nan": good * np.nan, "inf": good + np.inf, "shape": [good], "text": "1", "none": None}
    untouched = copy.deepcopy(env)
    actions = dict.fromkeys(env.agents, good)
    with pytest.raises(InputError, match=agent):
        env.step({**actions, agent: bad[fault]})
    assert data_equivalence(env.step(actions), untouched.step(actions), exact=True)

    for view in (dsm_envs.env(spec.name), gymnasium.make(spec.env_id).unwrapped):
        view.reset(seed=0)
        with pytest.raises(InputError, match=getattr(view, "agent_selection", "household_0")):
            view.step(bad[fault])


@every_mechanism
def test_misuse_is_explained(spec):
    env = dsm_envs.parallel_env(spec.name)
    with pytest.raises(ResetNeeded):
        env.step({})
    env.reset(seed=0, options={"unheard_of": 1})
    with pytest.raises(InputError, match=f"{env.movers()[0]}: it moves"):
        env.step({})
    with pytest.raises(InputError, match="unknown agent 'household0'. Did you mean 'household_0'"):
        env.step({"household0": 0})
    with pytest.raises(InputError, match="Did you mean 'n_households'"):
        gymnasium.make(spec.env_id, n_household=2)
    with pytest.raises(InputError, match="n_households: must be greater than or equal to 1, not 0"):
        dsm_envs.env(spec.name, n_households=0)
    with pytest.raises(InputError, match="render_mode"):
        dsm_envs.env(spec.name, render_mode="humane")
    vector = gymnasium.make_vec(spec.env_id, 3)
    vector.reset(seed=0)
    actions = np.zeros(vector.action_space.shape)
    actions[2, 0] = np.nan
    with pytest.raises(InputError, match="household_0 in copy 2"):
        vector.step(actions)


@every_variant
def test_an_action_outside_the_box_is_clipped_and_reported(spec, settings):
    results = []
    for size in (1.0, 7.0):
        env = dsm_envs.parallel_env(spec.name, **settings)
        env.reset(seed=0)
        mover = env.movers()[0]
        results.append(
            env.step(dict.fromkeys(env.agents, np.full(env.mechanism.action_size, size)))
        )
    assert results[0][1] == results[1][1]
    assert results[1][4][mover]["shielded"]
