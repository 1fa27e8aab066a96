"""The linear-time values against enumeration, and the axioms that define them."""

from itertools import product

import numpy as np
import pytest

from dsm_baselines.rebate_game import enumerated_shapley, sampled_shapley
from dsm_envs import InputError
from dsm_envs.rebate_game import settle

PRICE = 0.25
SCHEMES = [{"kind": "linear", "rate": 0.08}] + [
    {"kind": kind, "scale": 2.0, "power": power}
    for kind in ("rebate", "rebate_total_base")
    for power in range(1, 9)
]
every_scheme = pytest.mark.parametrize(
    "scheme", SCHEMES, ids=lambda scheme: f"{scheme['kind']}-{scheme.get('power')}"
)


def value_function(scheme, baseline, use):
    def value(members):
        cut, total = members @ (baseline - use), baseline.sum()
        if scheme["kind"] == "linear":
            return scheme["rate"] * cut
        base = members @ use if scheme["kind"] == "rebate" else total - cut
        return PRICE * (scheme["scale"] * cut / total) ** scheme["power"] * base

    return value


def households(rng, n, lowest=-0.2, highest=1.6):
    baseline = rng.uniform(0.5, 5, n)
    return baseline, baseline * rng.uniform(lowest, highest, n)


def coalitions(n):
    return np.array(list(product([False, True], repeat=n)))


@every_scheme
def test_values_equal_enumeration(scheme):
    rng = np.random.default_rng(0)
    for n in [*range(1, 12)] * 3:
        baseline, use = households(rng, n)
        value = value_function(scheme, baseline, use)
        scale = np.abs(value(coalitions(n))).max()
        exact = settle(baseline, use, PRICE, scheme).shapley
        np.testing.assert_allclose(exact, enumerated_shapley(value, n), rtol=0, atol=1e-11 * scale)


@every_scheme
@pytest.mark.parametrize("n", [5, 20_000])
def test_efficiency_symmetry_and_the_null_player(scheme, n):
    baseline, use = households(np.random.default_rng(1), n, 0.2, 1.2)
    baseline[1], use[1], baseline[2], use[2] = baseline[0], use[0], 0.0, 0.0
    settled = settle(baseline, use, PRICE, scheme)
    everyone = value_function(scheme, baseline, use)(np.ones(n))
    assert settled.value == pytest.approx(everyone, rel=1e-10)
    assert settled.shapley.sum() == pytest.approx(everyone, rel=1e-9)
    assert settled.shapley[0] == settled.shapley[1]
    assert settled.shapley[2] == settled.payouts[2] == 0
    backwards = settle(baseline[::-1], use[::-1], PRICE, scheme).shapley[::-1]
    np.testing.assert_allclose(backwards, settled.shapley, atol=1e-10 * everyone / n)


@every_scheme
def test_a_game_reported_convex_is_supermodular_with_its_values_in_the_core(scheme):
    rng, members, checked = np.random.default_rng(2), coalitions(6), 0
    for _ in range(60):
        baseline, use = households(rng, 6, rng.uniform(0, 1), rng.choice([1.0, 1.3]))
        settled = settle(baseline, use, PRICE, scheme)
        if settled.convex:
            worth, codes = value_function(scheme, baseline, use)(members), np.arange(64)
            unions, overlaps = codes | codes[:, None], codes & codes[:, None]
            assert (worth[unions] + worth[overlaps] >= worth + worth[:, None] - 1e-10).all()
            assert (members @ settled.shapley >= worth - 1e-10).all()
            checked += 1
    # With power 1, equation 3 is concave at any cut.
    concave = scheme == {"kind": "rebate_total_base", "scale": 2.0, "power": 1}
    assert checked == 0 if concave else checked >= 10


def test_overuse_can_put_the_values_outside_the_core():
    baseline, use, scheme = np.array([4.0, 4, 4]), np.array([2.0, 2, 6]), SCHEMES[3]
    settled, members = settle(baseline, use, PRICE, scheme), coalitions(3)
    assert not settled.convex
    assert (members @ settled.shapley < value_function(scheme, baseline, use)(members) - 0.01).any()


@every_scheme
def test_payouts_share_a_pot_that_is_between_nothing_and_the_bill(scheme):
    rng = np.random.default_rng(3)
    for _ in range(40):
        baseline, use = households(rng, 5, 0.0, rng.uniform(0.2, 3))
        settled = settle(baseline, use, PRICE, scheme)
        pot = min(settled.value, PRICE * use.sum()) if use.sum() < baseline.sum() else 0
        assert (settled.pot, settled.payouts.sum()) == pytest.approx((pot, pot))
        assert (settled.payouts >= 0).all()
        assert not settled.payouts[settled.shapley <= 0].any()


def test_the_glove_game():
    def pairs(members):
        return np.minimum(members[:, :2].sum(axis=1), members[:, 2])

    assert enumerated_shapley(pairs, 3) == pytest.approx([1 / 6, 1 / 6, 2 / 3])


def test_sampling_errs_by_its_standard_error():
    baseline, use = households(np.random.default_rng(4), 12, 0.3, 1.1)
    exact, value = settle(baseline, use, PRICE).shapley, value_function(SCHEMES[3], baseline, use)
    runs = [sampled_shapley(value, 12, 20, seed) for seed in range(100)]
    scores = np.array([(estimate - exact) / error for estimate, error in runs])
    assert abs(scores.mean()) < 0.3
    assert 0.8 < scores.std() < 1.25


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: settle([1, 2], [1], 0.2), "consumption: 1 entries"),
        (lambda: settle([1, -2], [1, 1], 0.2), r"baseline\[1\]"),
        (lambda: settle([1, 2], [np.nan, 1], 0.2), r"consumption\[0\]"),
        (lambda: settle([], [], 0.2), "baseline: give a list"),
        (lambda: settle([1], [1], "cheap"), "price: give one number"),
        (lambda: settle([1], [1], 0.2, {"power": 9}), "power"),
        (lambda: settle([1], [1], 0.2, {"kind": "linear"}), "rate: missing"),
        (lambda: enumerated_shapley(np.sum, 3), "one number for each row"),
        (lambda: enumerated_shapley(np.sum, 40), "Use sampled_shapley"),
        (lambda: sampled_shapley(lambda m: np.full(len(m), np.nan), 3), "not finite"),
        (lambda: sampled_shapley(np.sum, 3, 1), "samples_per_size"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
