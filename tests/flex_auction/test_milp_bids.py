"""A bid with a battery that self-discharges is left to the MILP, whose objective has a constant."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from dsm_baselines.flex_auction import CuttingPlaneModel, FlexInstance, models
from dsm_envs.core.milp import SolverOptions, Status, solve
from installed_solvers import INSTALLED

WASHER = {"profile": [9.0], "start": 0, "earliest": 0, "latest": 3, "weight": 0.1}
BATTERY = {
    "rates": [1.0, 2.0],
    "capacity": 6,
    "initial_soc": 0.5,
    "self_discharge": 0.02,
    "depth_weight": 5,
    "power_weight": 0.05,
    "soc_weight": 1,
}


def battery_payoff(load_kwh, signals):
    idle, extra, run, last, payoff = 0.5, 0.0, 0.0, 0, 0.0
    for kwh, signal in zip(load_kwh, signals, strict=True):
        idle, extra = 0.98 * idle, 0.98 * extra + kwh / 6
        run, last = kwh / 6 + (run if kwh * last > 0 else 0), kwh
        if not 0 <= idle + extra <= 1:
            return -np.inf
        payoff += signal * kwh - 5 * run**2 - 0.05 * kwh**2 - extra**2
    return payoff if extra >= 0 else -np.inf


@pytest.mark.parametrize("solver", INSTALLED)
@pytest.mark.parametrize("signals", [[-2, 1, 2, 0], [-2, -1, 1, 2]])
def test_every_solver_finds_the_best_bid(solver, signals):
    best = max(9 * (signal - signals[0]) - 0.1 * slot**2 for slot, signal in enumerate(signals))
    best += max(battery_payoff(load, signals) for load in product(range(-2, 3), repeat=4))
    home = {"shiftables": [WASHER], "batteries": [BATTERY]}
    instance = FlexInstance(signals=signals, households=[home])
    model = CuttingPlaneModel(instance.homes(), instance.signal_array, weight=1.0)
    result = model.solve(SolverOptions(solver=solver)).result
    assert (result.status, result.value) == (Status.OPTIMAL, pytest.approx(best))


def test_a_bound_below_a_known_plan_proves_nothing(monkeypatch):
    monkeypatch.setattr(models, "solve", lambda *given: replace(solve(*given), bound=-5.0))
    instance = FlexInstance(signals=[-2, 1, 2, 0], households=[{"shiftables": [WASHER]}])
    result = CuttingPlaneModel(instance.homes(), instance.signal_array, 1.0).solve().result
    assert (result.status, result.bound) == (Status.FEASIBLE, None)
