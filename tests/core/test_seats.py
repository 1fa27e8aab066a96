"""A mechanism that observes single seats by a shorter way must show them the same."""

import numpy as np

import dsm_envs
from dsm_envs.core.actions import play_round
from variants import every_variant


@every_variant
def test_any_seats_see_their_rows_of_the_whole_observation(spec, settings):
    mechanism, rng = dsm_envs.make_mechanism(spec.name, **settings), np.random.default_rng(0)
    opening, homes = mechanism.draw(rng, 4), mechanism.n_households
    actions = rng.uniform(-1, 1, (4, homes, mechanism.action_size))
    for state in (opening, play_round(mechanism, opening, actions).state):
        whole, in_order = mechanism.observe(state), np.arange(4 * homes)
        for seats in (in_order, in_order[::-1], rng.choice(in_order, 3), in_order[:1]):
            copies, households = np.divmod(seats, homes)
            rows = mechanism.observe_seats(state, copies, households)
            np.testing.assert_allclose(rows, whole[copies, households], atol=1e-6)
