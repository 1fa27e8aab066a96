import gymnasium
import numpy as np
import pytest
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from dsm_agents.evaluation.monitor import Monitor
from dsm_agents.tracking import track
from dsm_agents.tracking.callback import TrackingCallback
from dsm_envs import InputError
from read_back import Recorder

CONFIG = {"mechanism": "parallel_auctions"}


def make_env():
    return gymnasium.make("dsm/ParallelAuctions-v0")


def make_ppo(env=None):
    return PPO("MlpPolicy", env or make_env(), n_steps=16, batch_size=16, n_epochs=1, seed=0)


def test_it_logs_the_models_metrics_and_measures_from_start_to_end():
    tracker, model, monitor = Recorder(), make_ppo(), Monitor(CONFIG, 30)
    with track(tracker, "run") as log:
        model.learn(64, TrackingCallback(log, monitor, every_steps=32))
    assert [step for step, _ in tracker.curve("rollout/ep_rew_mean")] == [16, 32, 48, 64]
    assert tracker.curve("train/n_updates")[-1] == (64, 4)
    assert [step for step, _ in tracker.curve("eval/score")] == [0, 32, 64]
    assert tracker.curve("eval/score")[-1][1] == monitor.measure(model)["eval/score"]
    assert tracker.curve("baseline/optimal/score") == [(0, 1), (32, 1), (64, 1)]


def test_measuring_does_not_change_what_is_learned():
    plain = make_ppo().learn(48).policy.parameters_to_vector()
    model = make_ppo()
    with track([], "run") as log:
        model.learn(48, TrackingCallback(log, Monitor(CONFIG, 4), every_steps=5))
    np.testing.assert_array_equal(model.policy.parameters_to_vector(), plain)


@pytest.mark.parametrize("frames", [1, 2])
@pytest.mark.parametrize("by_id", [False, True])
def test_the_monitor_shows_the_model_what_its_wrappers_would(frames, by_id):
    game = "dsm/ParallelAuctions-v1"
    normalised = VecNormalize(make_vec_env(lambda: gymnasium.make(game)))
    env = VecFrameStack(normalised, frames) if frames > 1 else normalised
    tracker, model, monitor = Recorder(), make_ppo(env), Monitor(game if by_id else env, 4)
    # A new network's actions are too near 0 to tell its inputs apart.
    model.policy.action_net.weight.data *= 100
    with track(tracker, "run") as log:
        model.learn(16, TrackingCallback(log, monitor))
    assert normalised.obs_rms.count == pytest.approx(1 + 16, abs=0.01)

    def payoff(prepare):
        def act(seen):
            # An episode is one step, so the earlier frames are blank.
            stacked = np.pad(prepare(seen), [(0, 0), ((frames - 1) * seen.shape[1], 0)])
            return model.predict(stacked, deterministic=True)[0]

        return Monitor(game, 4).measure(act)["eval/payoff"]

    logged = tracker.curve("eval/payoff")[-1][1]
    assert logged == payoff(normalised.normalize_obs) != payoff(np.asarray)


def test_an_off_policy_model_with_its_own_logger_can_learn_twice():
    tracker, model = Recorder(), SAC("MlpPolicy", make_env(), buffer_size=100)
    model.set_logger(Logger(None, []))
    with track(tracker, "run") as log:
        callback = TrackingCallback(log)
        model.learn(8, callback).learn(8, callback, reset_num_timesteps=False)
    assert [step for step, _ in tracker.curve("time/episodes")] == [4, 8, 12, 16]
    assert model.logger.output_formats == []


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="with track"):
        TrackingCallback("mlflow")
    with track([], "run") as log, pytest.raises(InputError, match="every_steps"):
        TrackingCallback(log, every_steps=0)
