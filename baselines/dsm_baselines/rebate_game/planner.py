"""The largest total of rewards in an event, with continuous efforts.

The pot depends only on the total relief, and the cheapest way to any total gives all households
one marginal cost. That cost is piecewise linear in the total, so on each piece the pot minus the
costs is a polynomial. Its maximum is at an end, at a kink of the pot, or at a root of its slope.
"""

from dataclasses import dataclass

import numpy as np

from dsm_envs.rebate_game.schemes import LEAST_BASELINE_KWH, Scheme
from dsm_envs.support.arrays import Floats

_SHORTEST_PIECE = 1e-12


@dataclass(frozen=True, eq=False)
class SupplyCurve:
    """The least cost of a total relief, from the corners of its marginal cost."""

    relief_kwh: Floats
    marginal_cost: Floats

    @classmethod
    def of(
        cls,
        use_kwh: Floats,
        flexible_kwh: Floats,
        discomfort: Floats,
        battery_kwh: Floats | float = 0.0,
        loss_per_kwh: Floats | float = 0.0,
    ) -> "SupplyCurve":
        """A household moves load until its battery is cheaper, empties that, and moves more."""
        slope = 2 * discomfort
        cheaper_kwh = np.divide(loss_per_kwh, slope, out=flexible_kwh.copy(), where=slope > 0)
        before_kwh = np.minimum(flexible_kwh, cheaper_kwh)
        stored_kwh = np.minimum(battery_kwh, use_kwh - before_kwh)
        after_kwh = np.minimum(flexible_kwh, use_kwh - stored_kwh) - before_kwh
        turn, loss = slope * before_kwh, np.full(len(slope), loss_per_kwh)
        kwh = np.concatenate([before_kwh, stored_kwh, after_kwh])
        low = np.concatenate([np.zeros(len(slope)), loss, turn])[kwh > 0]
        high = np.concatenate([turn, loss, turn + slope * after_kwh])[kwh > 0]
        costs = np.unique(np.concatenate([[0.0], low, high]))[:, None]
        ramp = np.clip(costs - low, 0.0, high - low) / np.where(high > low, high - low, 1.0)
        # A part with one marginal cost is a step, so each cost has a corner before it and after.
        taken = np.stack([np.where(costs > high, 1.0, ramp), np.where(costs >= high, 1.0, ramp)], 1)
        return cls(np.maximum.accumulate((taken @ kwh[kwh > 0]).ravel()), np.repeat(costs, 2))

    def cost(self, relief_kwh: Floats) -> Floats:
        corners, marginal = self.relief_kwh, self.marginal_cost
        areas = np.append(0.0, np.cumsum(np.diff(corners) * (marginal[:-1] + marginal[1:]) / 2))
        piece = np.searchsorted(corners, relief_kwh, side="right") - 1
        mean_marginal = (marginal[piece] + np.interp(relief_kwh, corners, marginal)) / 2
        return areas[piece] + (relief_kwh - corners[piece]) * mean_marginal


def best_total(
    scheme: Scheme, price: float, baseline_kwh: float, idle_cut_kwh: float, supply: SupplyCurve
) -> tuple[float, float]:
    """The group's largest pot minus costs, and the cut that gives it."""
    if baseline_kwh < LEAST_BASELINE_KWH:
        return 0.0, idle_cut_kwh
    corners = idle_cut_kwh + supply.relief_kwh
    if scheme.rate is not None:
        whole_bill_kwh = baseline_kwh * price / (price + scheme.rate)
        level = np.interp([scheme.rate], supply.marginal_cost, corners)
    else:
        whole_bill_kwh = baseline_kwh / scheme.scale
        marginal = supply.marginal_cost / (price * scheme.scale**scheme.power)
        level = baseline_kwh * _level_points(scheme.power, corners / baseline_kwh, marginal)
    candidates = np.concatenate([corners, level, [whole_bill_kwh]]) - idle_cut_kwh
    relief_kwh = np.clip(candidates, 0.0, supply.relief_kwh[-1])
    cuts = idle_cut_kwh + relief_kwh
    a, b, c, _ = scheme.terms(np.array([price]), np.array([baseline_kwh]))[0]
    used = baseline_kwh - cuts
    pots = np.minimum(cuts**scheme.degree * (a + b * cuts + c * used), price * used)
    totals = np.where(cuts > 0, np.maximum(pots, 0.0), 0.0) - supply.cost(relief_kwh)
    return float(totals.max()), float(cuts[totals.argmax()])


def _level_points(power: int, corners: Floats, marginal: Floats) -> Floats:
    """Every `z` at which the slope of `z^power·(1 − z)` meets a piece of `marginal`, and others."""
    pieces = np.flatnonzero(np.diff(corners) > _SHORTEST_PIECE)
    rise = np.diff(marginal)[pieces] / np.diff(corners)[pieces]
    slopes = np.zeros((len(pieces), power + 1))
    slopes[:, power - 1 :] = power, -(power + 1)
    slopes[:, 0] -= marginal[pieces] - rise * corners[pieces]
    slopes[:, 1] -= rise
    companions = np.tile(np.eye(power, k=-1), (len(pieces), 1, 1))
    companions[:, :, -1] = -slopes[:, :-1] / slopes[:, -1:]
    return np.linalg.eigvals(companions).real.ravel()
