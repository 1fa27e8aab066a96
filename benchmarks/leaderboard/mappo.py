"""BenchMARL's MAPPO on the real-time game, with the game's own reward and observation.

docs/libraries.md says how to install BenchMARL. Its PettingZoo task steps one market at a time, so
this gives it a batch of them, and about as many steps a second as our own learners get.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.environments import PettingZooClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from tensordict import TensorDict
from torchrl.data import Categorical, Composite, Unbounded
from torchrl.envs import EnvBase, ExplorationType, set_exploration_type

import dsm_envs
from dsm_agents.policies.threads import one_thread

GAME, GROUP = "dsm/TCLRealTime-v1", "household"
_COPIES, _SLOTS, _ITERATIONS = 192, 96, 80


class Markets(EnvBase):
    """All copies end their day together."""

    def __init__(self, copies: int, seed: int) -> None:
        super().__init__(batch_size=[copies])
        self.rules = dsm_envs.make_mechanism(GAME)
        self._set_seed(seed)
        homes = (copies, self.rules.n_households)
        self.group_map = {GROUP: [f"{GROUP}_{home}" for home in range(homes[1])]}

        def by_household(**specs: Any) -> Composite:
            return Composite({GROUP: Composite(specs, shape=homes)}, shape=[copies])

        seen = Unbounded((*homes, self.rules.observation_layout.size))
        self.observation_spec = by_household(observation=seen)
        self.observation_spec["state"] = Unbounded((copies, self.rules.state_layout.size))
        self.action_spec = by_household(action=Categorical(2, shape=homes))
        self.reward_spec = by_household(reward=Unbounded((*homes, 1)))

    def _set_seed(self, seed: int | None) -> None:
        self._rng = np.random.default_rng(seed)

    def _reset(self, tensordict: Any = None, **options: Any) -> TensorDict:
        self._day = self.rules.draw(self._rng, self.batch_size[0])
        return self._seen()

    def _step(self, tensordict: TensorDict) -> TensorDict:
        wishes = 2.0 * tensordict[GROUP, "action"].numpy()[..., None] - 1
        transition = self.rules.step(self._day, wishes)
        self._day = transition.state
        step = self._seen()
        rewards = sum(transition.reward_parts.values())
        step[GROUP, "reward"] = torch.as_tensor(rewards, dtype=torch.float32)[..., None]
        step["done"] = step["terminated"] = torch.as_tensor(transition.terminated)[:, None]
        return step

    def _seen(self) -> TensorDict:
        seen = torch.as_tensor(self.rules.observe(self._day))
        whole = torch.as_tensor(self.rules.global_view(self._day))
        group = TensorDict({"observation": seen}, seen.shape[:2])
        return TensorDict({GROUP: group, "state": whole}, self.batch_size)


class RealTimeTask(PettingZooClass):
    def get_env_fun(self, num_envs: int, continuous_actions: bool, seed: int, device: Any) -> Any:
        return lambda: Markets(num_envs, seed)

    def supports_discrete_actions(self) -> bool:
        return True

    def max_steps(self, env: Any) -> int:
        return _SLOTS

    # BenchMARL wants the specs of one copy.
    def observation_spec(self, env: Any) -> Composite:
        return Composite({GROUP: env.full_observation_spec_unbatched[GROUP]})

    def state_spec(self, env: Any) -> Composite:
        return Composite(state=env.full_observation_spec_unbatched["state"])

    def action_spec(self, env: Any) -> Composite:
        return env.full_action_spec_unbatched


def train(seed: int, path: Path, iterations: int = _ITERATIONS, rate: float = 3e-3) -> None:
    """Writes the actor's weights, and what they cost."""
    config, frames = ExperimentConfig.get_from_yaml(), _COPIES * _SLOTS
    config.max_n_iters, config.max_n_frames, config.lr, config.gamma = iterations, None, rate, 1.0
    config.on_policy_collected_frames_per_batch, config.on_policy_minibatch_size = frames, 768
    config.on_policy_n_envs_per_worker, config.on_policy_n_minibatch_iters = _COPIES, 2
    config.evaluation, config.loggers, config.create_json = False, [], False
    network, algorithm = MlpConfig.get_from_yaml(), MappoConfig.get_from_yaml()
    network.num_cells, algorithm.entropy_coef = [64, 64], 0.003
    with one_thread(), tempfile.TemporaryDirectory() as config.save_folder:
        experiment = Experiment(RealTimeTask("market", {}), algorithm, network, seed, config)
        started_s = time.process_time()
        experiment.run()
    weights = [parameter.detach().numpy() for parameter in experiment.policy.parameters()]
    homes = len(experiment.group_map[GROUP])
    cost = {"steps": iterations * frames * homes, "cpu_s": time.process_time() - started_s}
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, *weights, **cost)
    _check_actor(experiment.policy, path)


def _check_actor(trained: Any, path: Path) -> None:
    from benchmarks.leaderboard.measure import saved_actor

    seen = Markets(64, 0).reset()
    with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
        chosen = trained(seen)[GROUP, "action"].flatten().numpy()
    saved = saved_actor(path)(seen[GROUP, "observation"].flatten(0, 1).numpy())
    assert np.array_equal(saved[:, 0] > 0, chosen), "the saved actor is not the trained one"
