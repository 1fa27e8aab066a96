"""At the edge of what is legal, an environment gives finite results or our own error."""

import json
from pathlib import Path

import numpy as np
import pytest

import dsm_envs
from dsm_baselines import solve
from dsm_envs import InputError
from dsm_envs.core.actions import play_round
from dsm_envs.core.registry import make_mechanism
from variants import every_variant

LADDER = (-1e12, -1e6, -273.15, -1, 0, 5e-324, 1e-9, 1e-6, 1e-3, 0.01, 0.5, 1, 2, 23.5, 24, 99.999)
LADDER += (1000, 1e6, 1e9, 1e12)
BATTERY = {"capacity": 2, "charge_limit": 0.5}
PLANS = {"pool_size": 2, "plans": ["FLAT_0.5", "U_0_19"], "appliance_share": 0.1}
SMALL = [
    ("parallel_auctions", {"n_slots": 6}),
    ("parallel_auctions", {"n_slots": 6, "reward": "expected"}),
    ("parallel_auctions", {"n_slots": 6, "market": "price_maker", "days_per_episode": 2}),
    ("tcl_game", {"n_slots": 24, "max_rounds": 2}),
    ("tcl_game", {"n_slots": 24, "max_rounds": 2, "cost": "quadratic", "mode": "heat"}),
    ("tcl_real_time", {"n_slots": 24}),
    ("flex_auction", {"n_slots": 12, "vehicles": 1, "batteries": 1, "max_rounds": 2}),
    ("plan_auction", {**PLANS, "provider_storage": BATTERY, "forecast_error": 0.1}),
    (
        "rebate_game",
        {"days_per_episode": 1, "baseline_days": 1, "home_battery": {}, "community_battery": {}},
    ),
]
# At their largest these are slow, not wrong. The tests of the limits cover them.
SIZES = {"n_households", "n_slots", "pool_size", "max_rounds", "days_per_episode", "baseline_days"}


def extreme_actions(rng, shape):
    """Each copy has its own kind: all low, all high, corners, ties at 0, and far out of range."""
    corners = rng.choice([-1.0, 1.0], shape)
    near = rng.choice([-1 + 1e-16, 1 - 1e-16, 5e-324, -0.0], shape)
    kinds = [-np.ones(shape), np.ones(shape), corners, 0 * corners, near, 1e308 * corners]
    return np.stack(kinds)


def play(mechanism, seed=0):
    rng = np.random.default_rng(seed)
    state = mechanism.draw(rng, 6)
    kinds = np.arange(6)
    for _ in range(2000):
        assert np.isfinite(mechanism.observe(state)).all()
        assert np.isfinite(mechanism.global_view(state)).all()
        actions = extreme_actions(rng, (mechanism.n_households, mechanism.action_size))
        transition = play_round(mechanism, state, actions[kinds])
        assert np.isfinite(transition.rewards).all()
        assert np.isfinite(mechanism.observe(transition.state)).all()
        running = np.flatnonzero(~transition.ended)
        if not len(running):
            return
        state, kinds = transition.state.take(running), kinds[running]
    pytest.fail("the episode does not end")


@every_variant
def test_extreme_actions(spec, settings):
    mechanism = make_mechanism(spec.name, **settings)
    for seed in range(2):
        play(mechanism, seed)


def with_value(settings, path, value):
    name, *below = path
    return {
        **settings,
        name: with_value(settings.get(name) or {}, below, value) if below else value,
    }


def edges(name, base):
    """The lowest and the highest legal rung of each setting that takes a number."""
    model = dsm_envs.core.registry.find_mechanism(name).rules_type().settings_type

    def is_legal(path, value):
        try:
            model.checked(with_value(base, path, value), name)
        except InputError:
            return False
        return True

    for key, part in model.checked(base, name).model_dump(exclude={"test_from"}).items():
        for path in [(key, inner) for inner in part] if isinstance(part, dict) else [(key,)]:
            legal = [x for x in LADDER if is_legal(path, x)]
            legal = legal or [[x] for x in LADDER if is_legal(path, [x])]
            for value in legal[:1] + ([] if key in SIZES else legal[-1:]):
                yield path, value


@pytest.mark.parametrize(("name", "base"), SMALL, ids=[name for name, _ in SMALL])
def test_extreme_settings_alone_and_together(name, base):
    base, rng = {"n_households": 2, **base}, np.random.default_rng(0)
    alone = list(edges(name, base))
    together = [[alone[i] for i in rng.choice(len(alone), 3)] for _ in range(15)]
    played = 0
    for changes in [[edge] for edge in alone] + together:
        settings = base
        for path, value in changes:
            settings = with_value(settings, path, value)
        try:
            play(make_mechanism(name, **settings))
            played += 1
        except InputError:
            continue
        except Exception as error:
            error.add_note(f"with {changes}")
            raise
    # Many extreme rooms cannot hold their band, and are refused for that.
    assert played > len(alone) / 3


def test_an_instance_too_large_for_the_solver_gets_our_own_error():
    case = Path(__file__).parents[1] / "cases/tcl_game/three_homes_quadratic.json"
    instance = json.loads(case.read_text())
    instance["households"][-1]["base_load"][-1] = 1e12
    with pytest.raises(InputError, match="Check the units"):
        solve("tcl_game", instance)


def test_every_mechanism_has_its_small_settings():
    ours = {spec.name for spec in dsm_envs.mechanisms() if spec.rules.startswith("dsm_envs")}
    assert {name for name, _ in SMALL} == ours
