import pytest

from dsm_agents import load_config
from dsm_envs import InputError


def test_overrides_by_full_or_short_path():
    overrides = {
        "env.n_slots": 12,
        "slots_needed": 3,
        "steps": 10,
        "train.ppo.clip_range": 0.5,
        "n_epochs": 7,
    }
    config = load_config("parallel_auctions", overrides)
    assert (config.env["n_slots"], config.settings().slots_needed) == (12, (3, 3))
    ppo = config.train.ppo
    assert (config.train.steps, ppo.clip_range, ppo.n_epochs) == (10, 0.5, 7)
    assert load_config("parallel_auctions").train.steps != 10


def test_a_price_series_brings_its_own_defaults_which_overrides_still_beat():
    assert load_config("parallel_auctions", {"prices": "uniform"}).env["reward"] == "expected"
    overrides = {"prices.column": "DE", "prices": "a.csv", "window_slots": 12}
    settings = load_config("parallel_auctions", overrides).settings()
    assert (settings.reward, settings.slots_needed) == ("sampled", (5, 5))
    assert (settings.window_slots, settings.prices.column) == ((12, 12), "DE")


@pytest.mark.parametrize("prices", ["data/p.csv", "{path: data/p.csv, unit: per_mwh}"])
def test_a_path_in_a_config_starts_at_its_folder(tmp_path, prices):
    (tmp_path / "mine.yaml").write_text(f"mechanism: parallel_auctions\nenv:\n  prices: {prices}")
    assert load_config(tmp_path / "mine.yaml").settings().prices.path == tmp_path / "data/p.csv"


@pytest.mark.parametrize(
    ("config", "overrides", "message"),
    [
        ("parallel_auction", {}, "Did you mean 'parallel_auctions'"),
        ("absent.yaml", {}, "absent.yaml: there is no such file"),
        ({"mechanism": "auction"}, {}, "unknown mechanism"),
        ({}, {}, "mechanism: missing"),
        ("parallel_auctions", {"train.step": 1}, "train: unknown key 'step'. Did you mean 'steps'"),
        ("parallel_auctions", {"slot_needed": 1}, "Did you mean 'slots_needed'"),
        ("parallel_auctions", {"learning_rate": "fast"}, "train.ppo.learning_rate: must be"),
        ("parallel_auctions", {"train.steps.many": 1}, "'steps' is a single value"),
        ("parallel_auctions", {"validation_baselines": ["forcast"]}, "mean 'forecast'"),
        ("parallel_auctions", {"algorithm": "sac", "n_epochs": 2}, "unknown key 'n_epochs'"),
        ("parallel_auctions", {"split": "train"}, "each set their own"),
        ("parallel_auctions", {"prices.column": "DE"}, "give the file as 'path'"),
        ("parallel_auctions", {"load": "a.csv"}, "no use for a series of load"),
        ({"mechanism": "parallel_auctions", "with_series": {"price": {}}}, {}, "mean 'prices'"),
    ],
)
def test_a_wrong_config_is_explained(config, overrides, message):
    with pytest.raises(InputError, match=message):
        load_config(config, overrides)


def test_an_override_reaches_the_options_of_a_tracker_that_is_only_named():
    config = {"mechanism": "parallel_auctions", "trackers": ["mlflow", "wandb"]}
    loaded = load_config(config, {"trackers.mlflow.experiment": "mine"})
    assert loaded.trackers == {"mlflow": {"experiment": "mine"}, "wandb": {}}
