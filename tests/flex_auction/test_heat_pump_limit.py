import numpy as np
import pytest

import dsm_envs
from dsm_baselines.flex_auction.bidders import Bidders
from dsm_baselines.flex_auction.heat_pump import MAX_PIECES, heat_pump_plans
from dsm_envs.flex_auction.devices import HEAT_PUMP


def heat_pump(seed, slots):
    auction = dsm_envs.make_mechanism("flex_auction", n_households=1, n_slots=slots)
    homes = Bidders.seated(
        auction.draw(np.random.default_rng(seed), 1), np.ones((1, 1), bool)
    ).homes
    store, kwh, original, states = (array[0, 0] for array in homes.store_arrays)
    assert store["kind"] == HEAT_PUMP
    return store, kwh[1], original, states


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("whole_frontier", [False, True])
def test_meeting_an_enumeration_at_any_slot_gives_the_same_plans(seed, whole_frontier):
    pump, signals = heat_pump(seed, 16), np.random.default_rng(seed).integers(-1, 2, 16)
    problem = (*pump, -pump[1] * signals * (not whole_frontier), signals * whole_frontier, 0.5)
    costs, plans = heat_pump_plans(*problem, MAX_PIECES)
    for limit in (0, 30, 100, 300):
        cut_costs, cut_plans = heat_pump_plans(*problem, limit)
        np.testing.assert_allclose(cut_costs, costs, atol=1e-9)
        assert np.array_equal(cut_plans, plans)


def test_too_many_slots_to_enumerate_give_no_answer():
    costs, _ = heat_pump_plans(*heat_pump(0, 96), np.zeros(96), np.zeros(96, dtype=int), 1.0, 0)
    assert not len(costs)
