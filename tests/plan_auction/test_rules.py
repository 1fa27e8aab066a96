"""The environment: what it pays, what it shows, and how the day is settled."""

from dataclasses import replace

import numpy as np
import pytest

import dsm_envs
from dsm_baselines.core.lookup import baselines_of
from dsm_envs import InputError
from dsm_envs.plan_auction import PlanSettings
from dsm_envs.plan_auction.settlement import energy_flows, held_allowances

SMALL = {"pool_size": 8, "plans": ["FLAT_0.5", "FLAT_1", "U_0_19"]}
LOSSLESS = {"charge_factor": 1, "discharge_factor": 1, "retention": 1}


def market(copies=50, **settings):
    mechanism = dsm_envs.make_mechanism("plan_auction", **settings)
    return mechanism, mechanism.draw(np.random.default_rng(0), copies)


def truthful(mechanism, state):
    return mechanism.step(state, mechanism.actions_of(state.values))


@pytest.fixture
def generation_file(tmp_path):
    def write(kilowatts):
        stamps = np.datetime64("2024-01-01T00:00") + np.arange(kilowatts.size) * np.timedelta64(
            1, "h"
        )
        rows = [f"{stamp},{kw}" for stamp, kw in zip(stamps, kilowatts.ravel(), strict=True)]
        (tmp_path / "output.csv").write_text("\n".join(["time,generation (kW)", *rows]))
        return tmp_path / "output.csv"

    return write


def test_the_default_clears_exactly_and_its_capacity_binds_and_holds():
    mechanism, state = market(500)
    assert mechanism.auctioneer.is_exact
    assert (state.values < mechanism.bid_ceilings).all()
    assert (truthful(mechanism, state).reward_parts["payment"].sum(axis=1) < -1).mean() > 0.9
    step = mechanism.step(state, np.random.default_rng(1).uniform(-1, 1, state.values.shape))
    allowed = held_allowances(mechanism.plans, step.details["plan"]).sum(axis=1)
    assert (allowed <= state.capacity + 1e-9).all()
    assert not step.details["allocation_gap"].any()


@pytest.mark.parametrize(("rule", "payment"), [("vcg", 7), ("pay_as_bid", 10)])
def test_one_plan_for_sale_is_a_second_or_first_price_auction(rule, payment):
    mechanism, state = market(1, n_households=3, pool_size=8, plans=["FLAT_1"], payment_rule=rule)
    state = replace(state, capacity=np.full((1, 24), 1.5))
    step = mechanism.step(state, mechanism.actions_of(np.array([[[7.0], [10.0], [4.0]]])))
    assert step.rewards[0] == pytest.approx([0, state.values[0, 1, 0] - payment, 0])


def test_ties_favour_no_seat():
    mechanism, state = market(2000, n_households=4, pool_size=8, plans=["FLAT_1"])
    state = replace(state, capacity=np.ones((2000, 24)))
    plans = mechanism.step(state, np.zeros(state.values.shape)).details["plan"]
    assert (plans == 0).mean(axis=0) == pytest.approx([0.25] * 4, abs=0.03)


def test_no_bid_wins_nothing_and_is_the_tariff():
    mechanism, state = market(**SMALL)
    step = mechanism.step(state, mechanism.status_quo(state))
    figures = mechanism.system_figures(step.state)
    assert (step.details["plan"] == -1).all()
    assert not step.rewards.any()
    assert not figures["welfare"].any()
    assert (
        figures["revenue"] >= 6 * (figures["renewable_kwh"] + figures["other_kwh"]) - 1e-9
    ).all()


def test_a_household_sees_no_secret_of_another_or_of_the_day():
    mechanism, state = market(**SMALL, forecast_error=0.1)
    other = mechanism.draw(np.random.default_rng(1), len(state))
    other.values[:, 0] = state.values[:, 0]
    other = replace(other, capacity=state.capacity)
    assert np.array_equal(mechanism.observe(other)[:, 0], mechanism.observe(state)[:, 0])
    seen = mechanism.observation_layout.unpack(mechanism.observe(state))["value"]
    np.testing.assert_allclose(mechanism.bids_of(seen), state.values, atol=1e-4)


def test_the_splits_share_no_home_and_no_day_and_both_ids_have_one_test():
    def days(game, split):
        mechanism = dsm_envs.make_mechanism(game, **SMALL, appliance_share=1, split=split)
        state = mechanism.draw(np.random.default_rng(0), 3000)
        return set(state.values[:, 0].sum(axis=1)), set(state.capacity.sum(axis=1))

    splits = [days("dsm/PlanAuction-v1", split) for split in ("train", "validation", "test")]
    for drawn in zip(*splits, strict=True):
        assert len(set.union(*drawn)) == sum(map(len, drawn))
    assert days("dsm/PlanAuction-v0", "test") == splits[2]
    assert days("dsm/PlanAuction-v0", "train")[1] > splits[0][1]


@pytest.mark.parametrize("error", [0, 0.1])
@pytest.mark.parametrize("storage", [None, {"capacity": 4, "charge_limit": 1, **LOSSLESS}])
def test_energy_and_money_are_conserved(error, storage):
    mechanism, state = market(**SMALL, forecast_error=error, provider_storage=storage)
    step = truthful(mechanism, state)
    figures = mechanism.system_figures(step.state)
    np.testing.assert_allclose(figures["welfare"], step.rewards.sum(axis=1) + figures["payments"])
    assert np.std(state.output / state.capacity) == pytest.approx(error, abs=0.01)
    kept = state.output.sum(axis=1) - figures["renewable_kwh"] - figures["wasted_kwh"]
    assert kept.min() > -1e-9
    assert kept.max() > 0.1 if error else kept.max() < 1e-9


def flows(allowed, load, capacity, output=None, **settings):
    allowed, load, capacity, output = (
        np.array([kwh], dtype=float) for kwh in ([allowed], [load], capacity, output or capacity)
    )
    result = energy_flows(PlanSettings(**settings), allowed, load, capacity, output)
    return result.other[0], result.wasted[0]


def test_unallocated_energy_serves_purchases_and_unused_allowances_are_wasted():
    other, wasted = flows(allowed=[2, 2, 2], load=[0.5, 2.5, 5], capacity=[3, 3, 3])
    assert other.tolist() == [0, 0, 2]
    assert wasted.tolist() == [2.5, 0.5, 0]


def test_the_providers_battery_carries_allowances_over_midnight():
    storage = {"capacity": 4, "charge_limit": 4, **LOSSLESS, "charge_factor": 2}
    other, wasted = flows([2, 2], [2, 2], [1, 5], provider_storage=storage)
    assert other.tolist() == [0, 0]
    assert wasted.tolist() == [0, 1]


def test_the_reserve_absorbs_forecast_error_before_other_energy_is_bought():
    kwh = [100] * 3
    other, wasted = flows(kwh, kwh, kwh, [95, 120, 80], n_households=100, forecast_error=0.1)
    assert other == pytest.approx([5, 0, 20 - 10 * 0.9 ** (1 / 24) / 1.1])
    assert wasted == pytest.approx([0, 20 - 10 / 0.9, 0])


def test_a_large_auction_says_what_is_proven(no_fast_path, monkeypatch):
    monkeypatch.setattr("dsm_envs.plan_auction.narrowing._BIDS_KEPT", 4)
    mechanism, state = market(2, **SMALL, solver={"relative_gap": 0.3})
    step = truthful(mechanism, state)
    figures, paid = mechanism.system_figures(step.state), -step.reward_parts["payment"]
    assert 0 < step.details["allocation_gap"].max() < 1
    assert ((step.details["payment_low"] <= paid) & (paid <= step.details["payment_high"])).all()
    assert (figures["payments_low"] < figures["payments_high"]).any()
    assert "allocation_gap" in " ".join(mechanism.notes)
    assert "estimated" in baselines_of(mechanism).regret_kind


def test_a_file_is_the_capacity_as_it_is_or_scaled_by_its_training_days(generation_file):
    kilowatts = np.array([2.0, 4.0, 6.0, 12.0])[:, None] * np.ones(24)
    settings = {**SMALL, "generation": generation_file(kilowatts), "split": "test"}
    for mean, expected in ((None, [6, 12]), (0.75, [12, 24])):
        mechanism, _ = market(**settings, mean_capacity_kwh=mean)
        days = mechanism.draw_calendar(np.random.default_rng(0))
        assert days.capacity[:, 0] == pytest.approx(expected)
    with pytest.raises(InputError, match="generation: it is never above 0"):
        market(**SMALL, generation=generation_file(0 * kilowatts))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"plans": []}, "plans"),
        ({"plans": "papers"}, "plans: give a list of plans, or 'paper'"),
        ({"plans": ["FLAT_1", "U_1"]}, r"plans\[1\]: 'U_1' names no plan"),
        ({"plans": ["D_1_24"]}, "names no plan"),
        ({"plans": [[1.0] * 23]}, r"plans\[0\]: give 24 numbers"),
        ({"plans": [[float("nan")] * 24]}, r"plans\[0\]: give numbers from 0"),
        ({"plans": ["FLAT_0"]}, "none is worth anything"),
        ({"supplementary_price": -1}, "supplementary_price: give numbers from 0"),
        ({"supplementary_price": "mixd"}, "Did you mean 'mixed'"),
        ({"provider_storage": {"capacity": -1, "charge_limit": 1}}, "provider_storage.capacity"),
        ({"mean_capacity_kwh": None}, "only a file"),
        ({"plans": "paper", "pool_size": 5000}, "pool_size"),
        ({"n_households": 5000}, "n_households"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        market(**settings)


def test_a_users_menu_survives_being_written_out():
    settings = PlanSettings(plans=["FLAT_1", np.arange(24)], supplementary_price=7)
    assert PlanSettings(**settings.model_dump(mode="json")) == settings


def test_scarcity_shows_a_household_nothing_of_the_others():
    game = dsm_envs.make_mechanism("dsm/PayAsBid-v1", wrap="scarcity")
    state = game.draw(np.random.default_rng(0), 6)
    seen, values = game.observe(state), state.values.copy()
    values[:, 1:] /= 2
    changed = game.observe(replace(state, values=values))
    np.testing.assert_array_equal(changed[:, 0], seen[:, 0])
    assert (changed[:, 1:] != seen[:, 1:]).any()
    poorer = game.observe(replace(state, capacity=state.capacity / 2))
    before, after = map(game.observation_layout.unpack, (seen, poorer))
    assert (after["fits"] <= before["fits"]).all()
    assert after["shortage"].mean() > before["shortage"].mean()
