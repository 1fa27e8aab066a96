"""Short seeded runs of the configs as they ship."""

import numpy as np
import pytest

from dsm_agents import load_config
from dsm_agents.evaluation.arena import Arena
from dsm_agents.policies.rivals import rivals_of
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_envs.core.policy import as_state_policy

pytest.importorskip("stable_baselines3")

from dsm_agents.training.learners import Learners

OFF_POLICY = {"steps": 16_000, "copies": 2, "learning_starts": 2000, "hidden": [32, 32]}


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("parallel_auctions", {"steps": 80_000}),
        ("parallel_auctions", {"steps": 60_000, "prices": "synthetic"}),
        ("tcl_game", {"steps": 10_000, "evaluation.episodes": 30}),
        ("plan_auction", {"steps": 60_000, "copies": 64}),
        ("flex_auction", {"steps": 50_000, "evaluation.episodes": 300}),
        ("rebate_game", {"steps": 60_000, "copies": 16}),
        ("rebate_game", {"steps": 60_000, "copies": 16, "arrangement": "independent", "groups": 2}),
        ("rebate_game", {"algorithm": "sac", **OFF_POLICY}),
        ("rebate_game", {"algorithm": "td3", **OFF_POLICY, "steps": 40_000, "policy_delay": 1}),
    ],
    ids=lambda value: value if isinstance(value, str) else "-".join(map(str, value.values())),
)
def test_a_short_run_beats_the_untrained_policy_on_unseen_days(name, overrides):
    config = load_config(name, {"evaluation.episodes": 100, **overrides})
    wrapped, learners = config.make_mechanism("test"), Learners(config)
    toolkit, days = baselines_of(wrapped), Arena(config, "test", config.evaluation.episodes).days
    yardstick, rivals = toolkit.yardstick(config.scored_as), rivals_of(config, toolkit)

    def merits():
        policy = as_state_policy(wrapped, learners.policy)
        quantities = yardstick.measure(play_episodes(wrapped.unwrapped, days, policy, rivals))
        return -quantities if yardstick.lower_is_better else quantities

    untrained = merits()
    while learners.rounds_done < learners.rounds:
        learners.learn_one_round()
    gains = merits() - untrained
    assert gains.mean() > 3 * gains.std() / np.sqrt(len(gains)) > 0
