"""Households, events, batteries, and what a household may know."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from dsm_baselines import make_policy
from dsm_envs import InputError
from dsm_envs.core.settings import SPLITS
from dsm_envs.rebate_game import RebateSettings, settle
from dsm_envs.rebate_game.simulator import DEVICES, Device, Homes, simulate
from dsm_envs.rebate_game.weather import weather_runs
from rebate_game.playing import everyone, meters, opened


def simulated(devices, celsius=10.0, price=0.25, weekend=False):
    weather, days = np.full((300, 3, 48), celsius), np.full((300, 3), weekend)
    rng = np.random.default_rng(0)
    return simulate(rng, Homes.draw(rng, 300, devices), weather, days, np.full(48, price))


def test_a_started_device_runs_to_completion():
    load, flexible = simulated((Device("washer", "to_completion", 1.0, 1.5, 0.2),))
    switches = np.diff(load.reshape(300, -1) > 0, prepend=False, append=False)
    starts, ends = np.nonzero(switches)[1].reshape(-1, 2).T
    assert len(starts) > 500
    assert not ((ends - starts)[ends < 3 * 48] % 3).any()
    assert not flexible.any()


def test_chances_follow_the_time_the_residents_the_weather_and_the_price():
    named = {device.name: (device,) for device in DEVICES}
    assert np.ptp(simulated(named["fridge and standby"])[0], axis=(1, 2)).max() == 0
    screens = simulated(named["screens"])[0]
    assert not screens[..., 4:7].any()
    assert simulated(named["screens"], weekend=True)[0][..., 24].mean() > screens[..., 24].mean()
    stove = simulated(named["stove"])[0].mean(axis=(0, 1))
    assert 35 <= stove.argmax() <= 39
    heat = [simulated(named["heat pump"], celsius)[0].mean() for celsius in (-5.0, 10.0, 20.0)]
    assert heat[0] > heat[1] > heat[2] == 0
    assert simulated(named["washer"], price=1.0)[1].mean() < simulated(named["washer"])[1].mean()


def test_no_simulated_home_serves_two_splits():
    used = [set(opened(50, split=split)[1].events.use_kwh.ravel()) for split in SPLITS]
    assert min(map(len, used)) > 1000
    assert max(len(first & second) for first, second in combinations(used, 2)) < 3


def test_the_splits_share_no_weather_and_each_has_whole_runs_in_every_season():
    def runs(**settings):
        return weather_runs(RebateSettings(**settings), 15)[1]

    held_out = [runs(split=split, hold_out_validation=True) for split in SPLITS]
    assert not any(np.intersect1d(*pair).size for pair in combinations(held_out, 2))
    for dates in held_out:
        assert (np.diff(dates) == 1).all()
        assert len(np.unique(dates.astype("datetime64[D]").astype("M8[M]").astype(int) // 3)) == 4
    assert np.array_equal(held_out[2], runs(split="test"))
    assert len(np.unique(runs())) == 365


def test_a_step_pays_what_settle_gives_minus_the_costs():
    game, state = opened(home_battery={"capacity_kwh": 1.0, "efficiency": 0.8})
    event, step = state.event, game.step(state, everyone(state, 0.23, -0.44))
    moved = 0.6 * event.flexible_kwh
    discharged = 0.3 * np.minimum(1.0, event.use_kwh - moved)
    use = event.use_kwh - moved - discharged
    payouts = np.array(
        [settle(*p, 0.25).payouts for p in zip(event.baseline_kwh, use, strict=True)]
    )
    assert payouts.any()
    expected = payouts - event.discomfort * moved**2 - 0.25 * discharged / 4
    np.testing.assert_allclose(step.rewards, expected, atol=1e-12)


def test_an_automatic_battery_covers_overuse_as_far_as_it_can():
    game, state = opened(home_battery={"control": "overuse", "capacity_kwh": 1.0})
    cut = game.step(state, everyone(state, -1)).details["cut_kwh"]
    bare = state.event.baseline_kwh - state.event.use_kwh
    assert bare.min() < -1
    np.testing.assert_allclose(cut, np.maximum(bare, np.minimum(bare + 1, 0)), atol=1e-12)


def test_a_community_battery_is_credited_evenly_by_shares_or_as_a_player():
    def played(**battery):
        game, state = opened(n_households=2, community_battery={"capacity_kwh": 0.4, **battery})
        step, event = game.step(state, everyone(state, 1)), state.event
        own_cut = event.baseline_kwh - event.use_kwh + event.flexible_kwh
        return step, event, step.details["cut_kwh"] - own_cut

    step, _, credit = played(efficiency=0.5)
    np.testing.assert_allclose(credit, 0.2)
    np.testing.assert_allclose(step.reward_parts["battery_losses"], -0.05)
    step, _, credit = played(credit="shares", shares_held=[1, 3])
    np.testing.assert_allclose(credit, [[0.05, 0.15]] * 6)
    np.testing.assert_allclose(step.reward_parts["share_fees"], [[-0.02, -0.06]] * 6)
    step, event, credit = played(credit="player")
    np.testing.assert_allclose(credit, 0, atol=1e-12)
    use = event.use_kwh - event.flexible_kwh
    for paid, baseline, used in zip(
        step.reward_parts["payout"], event.baseline_kwh, use, strict=True
    ):
        assert paid == pytest.approx(settle([*baseline, 0], [*used, -0.4], 0.25).payouts[:2])


def test_events_begin_where_the_bound_is_passed_and_cover_every_such_slot():
    _, state = opened(40, bound_kw=1.4, event_hours=1.5)
    calm = 0
    for copy, load in enumerate(state.group_load_kw):
        events, covered = state.events.pick((copy, state.called[copy])), np.zeros((5, 48), int)
        for day, first, use in zip(events.day, events.first_slot, events.use_kwh, strict=True):
            assert load[day, first] > 1.4 * 8 or load[day, first] == load.max()
            assert use.sum() == pytest.approx(load[day, first : first + 3].sum() / 2)
            covered[day, first : first + 3] += 1
        assert covered.max() == 1
        assert covered[load > 1.4 * 8].all()
        assert events.fee_days.sum() == 5
        calm += load.max() <= 1.4 * 8
    assert 0 < calm < 40


def test_set_times_a_given_baseline_and_a_tariff():
    settings = {
        "event_starts": [6, 11],
        "event_hours": 2,
        "baseline_kw": [1, 2],
        "price": [0.2, 0.4],
    }
    events = opened(days_per_episode=2, **settings)[1].events
    assert events.day[0].tolist() == [0, 0, 1, 1]
    assert events.baseline_kwh[0, :, 0].tolist() == [2, 3, 2, 3]
    assert events.price[0] == pytest.approx([0.2, 0.3, 0.2, 0.3])


@pytest.mark.parametrize(("split", "first_day"), [("train", 3), ("test", 9)])
def test_a_files_baseline_is_the_mean_of_that_homes_earlier_days(split, first_day):
    kw = 100 * np.arange(3)[:, None, None] + np.arange(1.0, 13)[:, None] + np.zeros(24)
    settings = {"n_households": 3, "baseline_days": 2, "days_per_episode": 2, "event_hours": 1}
    game, _ = opened(load=meters(kw), split=split, flexible_share=0.25, **settings)
    events = game.draw_calendar(np.random.default_rng(0)).events
    use = np.sort(events.use_kwh[:, 0])
    np.testing.assert_allclose(use, first_day + np.arange(3)[:, None] + [0, 100, 200])
    np.testing.assert_allclose((events.use_kwh - events.baseline_kwh)[:, :, 0], [[1.5, 2.5]] * 3)
    np.testing.assert_allclose(events.flexible_kwh, events.use_kwh / 4)


def test_a_short_file_is_refused_and_an_idle_one_pays_nothing():
    with pytest.raises(InputError, match="needs 15 days of one home, and no home has more than 4"):
        opened(load=meters(np.ones((2, 8, 24))))
    held_out = {"split": "validation", "hold_out_validation": True}
    with pytest.raises(InputError, match=r"more than 14 validation days.* about 120 days"):
        opened(load=meters(np.ones((2, 116, 24))), **held_out)
    opened(load=meters(np.ones((2, 120, 24))), **held_out)
    game, state = opened(load=meters(np.zeros((2, 30, 24))))
    step = game.step(state, everyone(state, 1))
    assert not step.rewards.any()
    assert np.isfinite(game.observe(step.state)).all()


def test_real_households(shared_data, dsm):
    file = ["--load", shared_data / "lcl_household_days_2013.csv", "--load-unit", "kwh"]
    options = ["--episodes", 10, "--baseline", "planner", "--json"]
    rows = dsm("evaluate", "rebate_game", *file, *options).json["policies"]
    totals = [rows[name]["total_reward"] for name in ("passive", "better_equilibrium", "planner")]
    assert 0 <= totals[0] < totals[1] < totals[2]


def test_a_household_sees_neither_later_events_nor_the_others_secrets():
    game, state = opened(home_battery={})
    state = game.step(state, everyone(state, 0, 0)).state
    changed = {}
    for name in ("baseline_kwh", "use_kwh", "flexible_kwh", "discomfort"):
        values = getattr(state.events, name).copy()
        values[:, 2:] *= 2
        values[:, :, 1:] = values[:, :, :0:-1]
        changed[name] = values
    changed["discomfort"][:, :, 1:] *= 3
    other = replace(state, events=replace(state.events, **changed), n_events=state.n_events - 1)
    np.testing.assert_allclose(game.observe(other)[:, 0], game.observe(state)[:, 0], atol=1e-6)
    assert not np.allclose(game.observe(other)[:, 1], game.observe(state)[:, 1])
    seats, policy = np.ones((6, 8), dtype=bool), make_policy(game, "diffusion")
    assert np.array_equal(policy.act(other, seats, None), policy.act(state, seats, None))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"event_starts": [17, 18]}, "event_starts: the event at 17 would last past 18"),
        ({"event_starts": 22}, "would last past 24"),
        ({"event_hours": 0.7}, "event_hours"),
        ({"price": [0.2, -1]}, r"price\[1\]"),
        ({"levels": 1}, "levels"),
        ({"baseline_kw": 0}, "baseline_kw: all 0"),
        ({"scheme": {"rate": 1}}, "rate: only for the linear scheme"),
        ({"home_battery": {"capacity_kwh": float("nan")}}, "home_battery.capacity_kwh"),
        ({"community_battery": {"shares_held": 1}}, "Set credit to 'shares'"),
        ({"community_battery": {"credit": "shares", "shares_held": 5}}, "4 at most"),
        ({"community_battery": {"credit": "shares", "shares_held": [1, 2]}}, "2 entries for 8"),
        ({"n_households": 10**6}, "days_per_episode is over"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        opened(**settings)
