"""What every mechanism's baselines promise."""

import json

import numpy as np
import pytest

import dsm_baselines
import dsm_envs
from dsm_agents import config_names, evaluate, load_config
from dsm_baselines.core.lookup import baselines_of, baselines_type
from dsm_envs.core.registry import find_mechanism, mechanism_names
from variants import VARIANTS, every_mechanism, every_variant

ARRANGEMENTS = ["solo", "self_play"]


@pytest.mark.parametrize("name", mechanism_names())
def test_the_registry_line_leads_to_its_classes(name):
    # By name, because the other tests walk `mechanisms()`, which leaves a broken plug-in out.
    spec = find_mechanism(name)
    assert issubclass(spec.rules_type(), dsm_envs.Mechanism)
    assert issubclass(baselines_type(name), dsm_baselines.Baselines)
    assert set(baselines_type(name).papers) == set(spec.papers)


@every_mechanism
def test_the_registry_lists_exactly_the_baselines_on_offer(spec):
    offered = set()
    for variant, settings in (case.values for case in VARIANTS):
        if variant is spec:
            baselines = baselines_of(dsm_envs.make_mechanism(spec.name, **settings))
            offered |= {name for kind in ARRANGEMENTS for name in baselines.baselines(kind)}
    assert offered == set(spec.policies)


@every_variant
@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_measures_hold_together(spec, settings, arrangement):
    env = dict(settings)
    config = {
        "mechanism": spec.name,
        "wrap": env.pop("wrap", {}),
        "env": env,
        "arrangement": arrangement,
    }
    result = evaluate(config, overrides={"evaluation.episodes": 6}, baselines=["random"])
    for row in result.policies.values():
        if row.regret:
            assert min(row.household_regrets) >= -1e-6
            assert row.nash_conv.mean == pytest.approx(sum(row.household_regrets))
    if result[result.reference].score:
        assert result[result.reference].score.mean == pytest.approx(1)
        assert result[result.status_quo].score.mean == 0
    assert result["random"].regret.mean > 0
    assert result.figure().axes


@every_variant
def test_baselines_play_through_step_with_legal_actions(spec, settings):
    env = dsm_envs.parallel_env(spec.name, **{**settings, "wrap": None})
    for name, baseline in baselines_of(env.mechanism).baselines("solo").items():
        if baseline.policy:
            env.reset(seed=0)
            actions = env.actions_of(dsm_baselines.make_policy(env, name))
            assert np.abs(list(actions.values())).max() <= 1, name
            assert np.isfinite(list(env.step(actions)[1].values())).all(), name


@every_mechanism
def test_a_drawn_instance_can_be_saved_and_solved_again(spec, dsm, tmp_path):
    drawn = dsm("solve", spec.name, "--json", "--seed", 1).json
    (tmp_path / "instance.json").write_text(json.dumps(drawn.pop("instance")))
    assert dsm("solve", spec.name, "--instance", tmp_path / "instance.json", "--json").json == drawn
    assert dsm("solve", spec.name).out.strip()


@every_mechanism
def test_a_constant_is_not_enough_in_the_config_of_its_name(spec):
    if not (spec.env_id.startswith("dsm/") or spec.config):
        assert spec.name not in config_names()
        return
    episodes = min(100, load_config(spec.name).evaluation.episodes // 3)
    assert find_mechanism(load_config(spec.name).mechanism) is spec
    result = evaluate(
        spec.name, overrides={"evaluation.episodes": episodes}, baselines=["constant"]
    )
    assert result["constant"].score.mean < 0.7


@pytest.mark.parametrize("name", config_names())
def test_a_resolved_config_loads_as_itself(name):
    resolved = load_config(name).resolved()
    assert load_config(resolved).resolved() == resolved
