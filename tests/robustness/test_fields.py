"""Every field of every model refuses what no quantity can be, and the message leads to it."""

import copy
import importlib
import json
import re
from pathlib import Path

import pytest
from pydantic import ValidationError

import dsm_agents
import dsm_baselines
import dsm_envs
from dsm_agents import load_config
from dsm_baselines.core.lookup import baselines_type
from dsm_envs import InputError
from dsm_envs.core.settings import Model

NAN, INFINITY = float("nan"), float("inf")
# These take a number as a name, or hold a dictionary that another model checks.
NO_QUANTITIES = {"column", "id_column", "time_column", "missing", "sheet", "table"}
SIGNED = {
    *("initial", "low", "high", "gains", "outdoor", "outdoor_c", "season_threshold_c"),
    *("energy_price", "reserve_price", "b", "c", "quadratic_c", "mean", "days", "bids"),
    *("base_load", "target_kw", "signals", "value", "values", "scale", "utc_offset_hours"),
    *("base_load_kwh", "target_kwh", "day_prices", "tie_order"),
    *("ent_coef", "log_std_init", "target_entropy", "initial_action"),
    *("score", "score_interval", "larger_score", "quantity", "payoff"),
    *("regret", "at_least", "at_most"),  # estimates of a gain of 0 fall on both sides
    *("sde_sample_freq", "gradient_steps"),  # -1 has a meaning in Stable-Baselines3
}


def subclasses(model):
    return {model}.union(*map(subclasses, model.__subclasses__()))


def all_models():
    """Modules are found by their text, so that no extra is imported for nothing."""
    for package in (dsm_envs, dsm_baselines, dsm_agents):
        root = Path(package.__file__).parent
        for path in root.rglob("*.py"):
            if re.search(
                r"^class \w+\(\w*(Model|Settings|Options)\)", path.read_text("utf-8"), re.M
            ):
                parts = path.relative_to(root.parent).with_suffix("").parts
                importlib.import_module(".".join(parts).removesuffix(".__init__"))
    ours = [model for model in subclasses(Model) if model.__module__.startswith("dsm_")]
    # A report's models hold results that we wrote, and no settings.
    ours = [model for model in ours if ".report." not in model.__module__]
    return sorted(ours, key=lambda model: (model.__module__, model.__name__))


def accepts(model, field, value):
    try:
        model.model_validate({field: value})
    except ValidationError as error:
        # Households and instances are read before the fields are, so their faults have no place.
        blamed = [
            (fault["loc"] or re.findall(r", (\w+):", fault["msg"]))[:1] for fault in error.errors()
        ]
        return [field] not in map(list, blamed)
    return True


def shapes(number):
    return [number, [number], [number] * 2, [number] * 24, [[number]], [[number] * 24]]


def test_no_field_takes_nan_or_infinity_and_only_signed_ones_a_negative():
    models = all_models()
    assert len(models) > 40
    taken = [
        (model.__name__, field, bad)
        for model in models
        if not model.model_config.get("coerce_numbers_to_str")
        for field in model.model_fields.keys() - NO_QUANTITIES
        for bad in (NAN, INFINITY, -INFINITY, *(() if field in SIGNED else (-1,)))
        if any(accepts(model, field, value) for value in shapes(bad))
    ]
    assert taken == []


def places(data, path=()):
    """The path to every list and number. Of a list's numbers, the last stands for all."""
    if isinstance(data, dict):
        for key, value in data.items():
            yield from places(value, (*path, key))
    elif isinstance(data, list) and data:
        yield path, data
        yield from places(data[-1], (*path, len(data) - 1))
    elif isinstance(data, int | float) and not isinstance(data, bool):
        yield path, data


def changed(data, path, value):
    if not path:
        return value
    data = copy.copy(data)
    data[path[0]] = changed(data[path[0]], path[1:], value)
    return data


def written(path):
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]


def names(path):
    return [part for part in path if isinstance(part, str)]


CASES = [
    path
    for path in sorted(Path(__file__).parents[1].glob("cases/*/*.json"))
    if not re.search("expected|refused|thirty|hundred", path.name)
]
# The other lists have one entry for each slot, plan or household.
ANY_LENGTH = {"rates", "profile", "energy", "days", "appliances", "shiftables", "heat_pumps"}
ANY_LENGTH |= {"vehicles", "batteries", "households", "plans"}


@pytest.mark.parametrize("case", CASES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_fault_in_an_instance_is_named_by_its_path(case):
    model, instance = baselines_type(case.parent.name).instance_type, json.loads(case.read_text())
    for path, value in places(instance):
        if not isinstance(value, list):
            with pytest.raises(InputError, match=re.escape(written(path))):
                model.checked(changed(instance, path, NAN), "instance")
        elif names(path)[-1] not in ANY_LENGTH or (
            path[0] in ("plans", "prices") and not isinstance(value[0], list)
        ):
            with pytest.raises(InputError, match=names(path)[-1]):
                model.checked(changed(instance, path, [*value, value[-1]]), "instance")


@pytest.mark.parametrize("name", dsm_agents.config_names())
def test_a_fault_in_a_config_is_named_by_its_path(name):
    config = load_config(name).resolved()
    for path, value in places(config):
        if not isinstance(value, list):
            with pytest.raises(InputError, match=r"\W+".join(names(path))):
                load_config(changed(config, path, INFINITY))


@pytest.mark.parametrize(
    ("mechanism", "settings", "path"),
    [
        ("tcl_game", {"energy_price": [1, 2]}, "energy_price: 2 values for 96"),
        ("tcl_game", {"cost": "quadratic", "quadratic_a": [1, 2]}, "quadratic_a: 2 values"),
        ("tcl_game", {"power_kw": [1, 2, 3]}, "power_kw: give one number, or two"),
        ("flex_auction", {"target_kw": [1, 2]}, "target_kw: 2 values for 96"),
        ("plan_auction", {"plans": ["FLAT_1", [1, 2]]}, r"plans\[1\]: give 24"),
        ("plan_auction", {"supplementary_price": [1, 2]}, "supplementary_price: give 24"),
        (
            "rebate_game",
            {"community_battery": {"credit": "shares", "shares_held": [1, 2]}},
            "community_battery.shares_held: 2 entries",
        ),
        ("tcl_game", {"load": {"path": "a.csv", "step_minutes": -5}}, "load.step_minutes: must"),
    ],
)
def test_a_list_of_the_wrong_length_in_the_settings(mechanism, settings, path):
    with pytest.raises(InputError, match=path):
        dsm_envs.parallel_env(mechanism, **settings)


@pytest.mark.parametrize(
    "text",
    [
        "!!python/object/apply:os.mkdir [{made}]",
        "!!python/object/new:os.mkdir [{made}]",
        "!!python/name:os.mkdir",
        "!!python/module:os",
        "os:mkdir",
        "__import__('os').mkdir('{made}')",
    ],
)
def test_a_config_cannot_run_code(text, tmp_path, dsm):
    text, path = text.format(made=tmp_path / "made"), tmp_path / "config.yaml"
    for content in (f"mechanism: {text}", f"mechanism: tcl_game\nwrap:\n  ? {text}\n  : {{}}"):
        path.write_text(content)
        assert dsm("evaluate", path).code == 2
    assert dsm("evaluate", "tcl_game", "--set", f"n_slots={text}").code == 2
    assert not (tmp_path / "made").exists()
