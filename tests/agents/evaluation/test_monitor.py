import numpy as np
import pytest

from dsm_agents import config_names, load_config
from dsm_agents.evaluation.arena import Arena
from dsm_agents.evaluation.monitor import Monitor
from dsm_baselines import make_policy
from dsm_envs import InputError
from dsm_envs.core.registry import mechanisms

MEASURES = ("score", "regret", "nash_conv", "payoff")


def observations_shown(config, episodes=8):
    seen, size = [], config.make_mechanism("train").action_size

    def policy(observations):
        seen.extend(row.tobytes() for row in observations)
        return np.zeros((len(observations), size))

    Monitor(config, episodes).measure(policy)
    return seen


def test_a_baseline_measures_as_its_own_line():
    config = load_config("parallel_auctions")
    monitor, mechanism = Monitor(config, 60), config.make_mechanism("train")
    rows = {
        name: monitor.measure(make_policy(mechanism, name))
        for name in ("cheapest_slots", "uniform", "optimal")
    }
    for name, row in rows.items():
        assert all(row[f"eval/{m}"] == row[f"baseline/{name}/{m}"] for m in MEASURES)
    low, middle, high = (row["eval/payoff"] for row in rows.values())
    scores = [row["eval/score"] for row in rows.values()]
    assert scores == pytest.approx([0, (middle - low) / (high - low), 1])
    assert rows["optimal"]["eval/regret"] == pytest.approx(0, abs=1e-5)
    assert rows["uniform"]["eval/regret"] > 1e-3
    assert {name.split("/")[1] for name in row if "baseline" in name} == {*rows, "random", "rule"}


@pytest.mark.parametrize("arrangement", ["solo", "self_play", "independent"])
def test_regret_is_a_players_and_nash_conv_is_everyones(arrangement):
    overrides = {"arrangement": arrangement, "evaluation.baselines": []}
    config = load_config("parallel_auctions_price_maker", overrides)
    mechanism = config.make_mechanism("train")
    row = Monitor(config, 4).measure(make_policy(mechanism, "random"))
    everyone = row["eval/regret"] * mechanism.n_households
    assert 0 < row["eval/regret"] < row["eval/nash_conv"]
    assert (row["eval/nash_conv"] == pytest.approx(everyone)) == (arrangement != "solo")
    assert "baseline/random/regret" not in row


def test_rivals_are_the_configs_or_those_given_and_random_ones_repeat_their_draws():
    overrides = {"arrangement": "solo", "evaluation.baselines": []}
    config = load_config("parallel_auctions_price_maker", overrides)
    policy = make_policy(config.make_mechanism("train"), "uniform")
    usual = Monitor(config, 4).measure(policy)
    named = Monitor(load_config(config, {"rivals": "uniform"}), 4).measure(policy)
    assert named == Monitor(config, 4, rivals=policy).measure(policy)
    among_random = Monitor(load_config(config, {"rivals": "random"}), 4)
    assert among_random.measure(policy) == among_random.measure(policy) != usual


def test_the_days_are_the_same_for_every_training_seed_and_are_not_the_test_days():
    config = load_config("parallel_auctions")
    seen = observations_shown(config)
    assert seen == observations_shown(load_config(config, {"seed": 5}))
    test = config.make_mechanism("test")
    tested = {
        row.tobytes()
        for row in test.observe(Arena(config, "test", config.evaluation.episodes).days)[:, 0]
    }
    assert len(set(seen)) == 8
    assert not tested & set(seen)


def test_prices_of_the_test_days_change_nothing(price_file):
    prices = np.random.default_rng(0).uniform(20, 120, (120, 24))
    later, earlier = prices.copy(), prices.copy()
    later[60:] += 50
    earlier[30:60] += 50
    rows = []
    for number, series in enumerate((prices, later, earlier)):
        path = price_file(series, f"{number}.csv")
        config = load_config("parallel_auctions", {"prices": str(path), "evaluation.baselines": []})
        policy = make_policy(config.make_mechanism("train"), "cheapest_slots")
        rows.append(Monitor(config, 8).measure(policy))
    assert rows[0] == rows[1] != rows[2]


@pytest.mark.parametrize("name", [s.name for s in mechanisms() if s.name in config_names()])
def test_every_mechanism_gives_the_same_figures_again(name):
    config = load_config(name, {"n_households": 3, "evaluation.baselines": []})
    size = config.make_mechanism("train").action_size
    monitor = Monitor(config, 2)
    first, second = (monitor.measure(lambda seen: np.zeros((len(seen), size))) for _ in range(2))
    assert first == second
    assert {"eval/regret", "eval/nash_conv", "eval/payoff"} <= set(first)
    assert np.isfinite(list(first.values())).all()


def test_too_few_episodes_are_refused():
    with pytest.raises(InputError, match="episodes: must be a whole number of 2 or more"):
        Monitor("parallel_auctions", 1)
