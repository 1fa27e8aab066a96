"""Exact Shapley values in linear time, for `v = X^p·(a + Y)` with `X` and `Y` additive.

A Shapley value is the integral over `q` of the expected marginal contribution when every other
player is present with chance `q` (Owen's formula). With everyone present by chance, `(X, Y)` has
the moment generating function `M = exp Σ K(s·x + t·y)`, where `K(u) = log(1 − q + q·e^u)`.
Forcing one player in rather than out gives `M · ∂K/∂q`, taken at that player's `u`. So the values
of all players are one polynomial, `A(x) + y·B(x)`, whose coefficients need only the sums of `x^k`
and `x^k·y`. The integrand has degree `p` in `q`, so Gauss-Legendre makes no error.
"""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.legendre import leggauss

from dsm_envs.support.arrays import Floats
from dsm_envs.support.compiled import compiled


@cache
def quadrature(degree: int) -> Floats:
    """`[nodes, 2, degree + 2]`: the Taylor coefficients of `K`, and of `∂K/∂q` with its weight."""
    points, weights = leggauss(degree // 2 + 1)
    nodes = np.zeros((len(points), 2, degree + 2))
    # In powers of q − 1/2, because those of q cancel and lose digits.
    offsets, cumulant = points / 2, Polynomial([0.5, 1])
    for order in range(1, degree + 2):
        nodes[:, 0, order] = cumulant(offsets) / factorial(order)
        nodes[:, 1, order] = cumulant.deriv()(offsets) / factorial(order)
        cumulant = Polynomial([0.25, 0, -1]) * cumulant.deriv()
    nodes[:, 1] *= factorial(degree) * weights[:, None] / 2
    return nodes


@compiled
def add_player(sums: Floats, terms: Floats, cut: float, used: float) -> None:
    """Add one player's `x^k` to `sums[0]`, and its `x^k·y` to `sums[1]`."""
    y, raised = terms[1] * cut + terms[2] * used, 1.0
    for k in range(sums.shape[1]):
        sums[0, k] += raised
        sums[1, k] += raised * y
        raised *= cut


@compiled
def fit_polynomial(polynomial: Floats, sums: Floats, terms: Floats, nodes: Floats) -> None:
    """Write `A` and `B` into rows 0 and 1. Rows 2 and 3 are scratch, so nothing is allocated."""
    degree = sums.shape[1] - 1
    for k in range(degree + 1):
        polynomial[0, k] = polynomial[1, k] = 0.0
    for node in range(len(nodes)):
        # Row 2 gets E[X^m]/m!, and row 3 gets E[X^m·(a + Y)]/m!.
        for m in range(degree + 1):
            moment = 0.0
            for k in range(1, m + 1):
                moment += k * nodes[node, 0, k] * sums[0, k] * polynomial[2, m - k]
            polynomial[2, m] = moment / m if m else 1.0
            joint = terms[0] * polynomial[2, m]
            for k in range(m + 1):
                joint += (k + 1) * nodes[node, 0, k + 1] * sums[1, k] * polynomial[2, m - k]
            polynomial[3, m] = joint
        for k in range(degree + 1):
            polynomial[0, k] += nodes[node, 1, k] * polynomial[3, degree - k]
            polynomial[1, k] += (k + 1) * nodes[node, 1, k + 1] * polynomial[2, degree - k]


@compiled
def shapley_value(polynomial: Floats, terms: Floats, cut: float, used: float) -> float:
    """Of any one player that is counted in the polynomial's sums."""
    y, value = terms[1] * cut + terms[2] * used, 0.0
    for k in range(polynomial.shape[1] - 1, -1, -1):
        value = value * cut + polynomial[0, k] + y * polynomial[1, k]
    return value


@compiled
def group_value(sums: Floats, terms: Floats) -> float:
    return sums[0, 1] ** (sums.shape[1] - 1) * (terms[0] + sums[1, 0])
