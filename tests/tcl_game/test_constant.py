"""The search for `constant` translates each household's action only once."""

import numpy as np
import pytest

import dsm_envs
from dsm_baselines.core.blind import ConstantPolicy, _Constants
from dsm_baselines.core.episodes import play_episodes


@pytest.mark.parametrize("wrap", ["preferences", "precooling"])
def test_that_plays_the_same_days(wrap):
    game = dsm_envs.make_mechanism("tcl_game", n_households=3, n_tcls=2, n_slots=24, wrap=wrap)
    rng = np.random.default_rng(0)
    days, actions = game.draw(rng, 6), rng.uniform(-1, 1, (6, game.action_size))
    actions[0] = -1  # behind `precooling` the thermostat, whose episode ends a round early
    once, every_time = (
        play_episodes(game.unwrapped, days, policy, None).final_state.schedules
        for policy in (_Constants(game, actions), lambda rows: ConstantPolicy(game, actions[rows]))
    )
    assert np.array_equal(once, every_time)
