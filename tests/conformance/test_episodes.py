"""Whole episodes are the same in every view, and in every run with one seed."""

import gymnasium
import numpy as np
import pytest

import dsm_envs
from dsm_baselines import Rule
from dsm_baselines.core.episodes import play_episodes
from dsm_envs.core.policy import as_state_policy
from variants import every_variant, reward_parts

EPISODES = 6


def policy_for(env):
    """Depends on every observed value, so that any difference between views spreads."""
    frequencies = 1.0 + np.arange(env.unwrapped.mechanism.action_size)

    def policy(observations):
        total = np.sum(observations, axis=-1, keepdims=True, dtype=np.float64)
        return np.clip(0.4 + np.sin(37 * total * frequencies), -1, 1).astype(np.float32)

    return policy


def parallel_episodes(spec, settings, seed):
    """For each episode and household: the observations at its moves, and its return."""
    env = dsm_envs.parallel_env(spec.name, **settings)
    policy, episodes = policy_for(env), []
    for episode in range(EPISODES):
        observations, infos = env.reset(seed=None if episode else seed)
        seen, returns = {a: [] for a in env.agents}, dict.fromkeys(env.agents, 0.0)
        while env.agents:
            movers = [agent for agent in env.agents if infos[agent]["moves"]]
            for agent in movers:
                seen[agent].append(observations[agent].tolist())
            actions = {agent: policy(observations[agent]) for agent in movers}
            observations, rewards, terminated, truncated, infos = env.step(actions)
            returns = {agent: returns[agent] + rewards[agent] for agent in returns}
        episodes.append({a: (seen[a], returns[a], terminated[a], truncated[a]) for a in returns})
    return episodes


def assert_same(got, expected):
    # A learner whose episode ends before its turn still gets one step.
    assert got[0] == expected[0] or (not expected[0] and len(got[0]) == 1)
    assert got[1] == pytest.approx(expected[1], abs=1e-12)
    assert got[2:] == expected[2:]


@every_variant
def test_one_seed_decides_everything(spec, settings):
    episodes = parallel_episodes(spec, settings, 3)
    assert episodes == parallel_episodes(spec, settings, 3)
    assert episodes != parallel_episodes(spec, settings, 4)
    assert episodes[0] != episodes[1]


@every_variant
def test_later_days_do_not_depend_on_earlier_actions(spec, settings):
    states = []
    for level in (-0.5, 0.5):
        env = dsm_envs.parallel_env(spec.name, **settings)
        env.reset(seed=0)
        while env.agents:
            env.step(dict.fromkeys(env.agents, np.full(env.mechanism.action_size, level)))
        states.append(env.reset()[0]["household_0"])
    assert np.array_equal(*states)


def test_a_learner_whose_turn_never_comes_still_gets_its_step_and_its_money():
    def generous(observations):
        return np.ones((len(observations), 1))

    env = gymnasium.make("test/Relay-v0", n_households=2, max_steps=1, rivals=generous)
    rewards = set()
    for seed in range(8):
        env.reset(seed=seed)
        _, reward, _, truncated, _ = env.step(np.zeros(1))
        assert truncated
        rewards.add(reward)
    assert rewards == {0.0, 0.5}


@every_variant
def test_aec_view(spec, settings):
    env = dsm_envs.env(spec.name, **settings)
    policy = policy_for(env)
    for episode, expected in enumerate(parallel_episodes(spec, settings, 3)):
        env.reset(seed=None if episode else 3)
        seen, returns = {a: [] for a in env.agents}, dict.fromkeys(env.agents, 0.0)
        for agent in env.agent_iter():
            observation, reward, terminated, truncated, _ = env.last()
            returns[agent] += reward
            if terminated or truncated:
                assert_same(
                    (seen[agent], returns[agent], terminated, truncated), expected.pop(agent)
                )
                env.step(None)
            else:
                seen[agent].append(observation.tolist())
                env.step(policy(observation))
        assert not expected


@every_variant
@pytest.mark.parametrize("learner", [0, 2])
def test_gymnasium_view(spec, settings, learner):
    policy = policy_for(gymnasium.make(spec.env_id, **settings))
    env = gymnasium.make(spec.env_id, rivals=policy, learner=learner, **settings)
    for episode, expected in enumerate(parallel_episodes(spec, settings, 3)):
        observation, _ = env.reset(seed=None if episode else 3)
        seen, total, ends = [], 0.0, (False, False)
        while not any(ends):
            seen.append(observation.tolist())
            observation, reward, *ends, info = env.step(policy(observation))
            assert sum(reward_parts(info)) == pytest.approx(reward)
            total += reward
        assert_same((seen, total, *ends), expected[f"household_{learner}"])


@every_variant
@pytest.mark.parametrize("mode", ["SameStep", "NextStep"])
def test_vector_view(spec, settings, mode):
    policy = policy_for(gymnasium.make(spec.env_id, **settings))
    env = gymnasium.make_vec(spec.env_id, 1, rivals=policy, autoreset_mode=mode, **settings)
    assert env.metadata["autoreset_mode"].value == mode
    observations, _ = env.reset(seed=3)
    for expected in parallel_episodes(spec, settings, 3):
        seen, total, ends = [], 0.0, (False, False)
        while not any(ends):
            seen.append(observations[0].tolist())
            observations, rewards, terminated, truncated, info = env.step(policy(observations))
            total, ends = total + rewards[0], (terminated[0], truncated[0])
        assert_same((seen, total, *ends), expected["household_0"])
        if mode == "SameStep":
            assert info["_final_obs"][0]
            assert env.single_observation_space.contains(info["final_obs"][0])
        else:
            observations, rewards, terminated, truncated, _ = env.step(policy(observations))
            assert (rewards[0], terminated[0], truncated[0]) == (0, False, False)


@every_variant
@pytest.mark.parametrize("mode", ["SameStep", "NextStep"])
def test_copies_of_a_batch_play_as_they_would_in_the_evaluation_loop(spec, settings, mode):
    mechanism = dsm_envs.make_mechanism(spec.name, **settings)
    policy = policy_for(gymnasium.make(spec.env_id, **settings))
    player = as_state_policy(mechanism, policy)
    opening = mechanism.draw(np.random.default_rng(5), 16)
    expected = play_episodes(mechanism.unwrapped, opening, player, player).payoffs[:, 0]
    if "wrap" in settings:
        # Shaping changes the rewards, so these are the wrapper's own.
        own = Rule(lambda state, seats: policy(mechanism.observe(state)[seats]))
        expected = play_episodes(mechanism, opening, own, own).payoffs[:, 0]

    env = gymnasium.make_vec(spec.env_id, 16, rivals=policy, autoreset_mode=mode, **settings)
    observations, _ = env.reset(seed=5)
    returns, running = np.zeros(16), np.ones(16, dtype=bool)
    while running.any():
        observations, rewards, terminated, truncated, _ = env.step(policy(observations))
        assert env.observation_space.contains(observations)
        returns += rewards * running
        running &= ~(terminated | truncated)
    np.testing.assert_allclose(returns, expected, atol=1e-12)


@every_variant
def test_stable_baselines3_view(spec, settings):
    vec_env = pytest.importorskip("dsm_agents.vec_env", exc_type=ImportError)
    env = vec_env.HouseholdVecEnv(spec.name, 1, **settings)
    parallel = dsm_envs.parallel_env(spec.name, **settings)
    policy = policy_for(parallel)
    env.seed(3)
    rows, (observations, _) = env.reset(), parallel.reset(seed=3)
    for _ in range(EPISODES):
        while parallel.agents:
            agents = parallel.movers() if env.mechanism.in_turn else parallel.agents
            assert np.array_equal(rows, [observations[agent] for agent in agents])
            rows, row_rewards, done, infos = env.step(policy(rows))
            observations, rewards, _, truncated, _ = parallel.step(parallel.actions_of(policy))
            assert row_rewards == pytest.approx([rewards[agent] for agent in agents], abs=1e-6)
            assert done.tolist() == [not parallel.agents] * len(agents)
        assert infos[0]["TimeLimit.truncated"] == truncated["household_0"]
        assert any(
            np.array_equal(infos[0]["terminal_observation"], o) for o in observations.values()
        )
        observations, _ = parallel.reset()
