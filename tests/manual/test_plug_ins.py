"""A broken plug-in says what is wrong, and stops nothing else."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

import dsm_envs
import relay_game
from dsm_baselines.core.lookup import baselines_of
from dsm_envs import InputError
from dsm_envs.core.registry import find_mechanism
from installing import on_path, write_metadata


def registering(**changes):
    fields = {"name": "mine", "env_id": "test/Mine-v0", **changes}
    return (
        "import dataclasses, pathlib, dsm_envs\n"
        "relay = next(spec for spec in dsm_envs.mechanisms() if spec.name == 'relay')\n"
        "config = pathlib.Path(__file__).with_name('absent.yaml')\n"
        f"dsm_envs.register(dataclasses.replace(relay, config=config, **{fields!r}))\n"
    )


@contextmanager
def plug_in(site, code, entry="my_market"):
    write_metadata(site, "my-market", {"dsm_envs.mechanisms": {"mine": entry}})
    (site / "my_market.py").write_text(code)
    with on_path(site):
        yield


@pytest.mark.parametrize(
    ("code", "entry", "cause"),
    [
        ("import not_installed", "my_market", "No module named 'not_installed'"),
        ("def (", "my_market", "SyntaxError"),
        ("1 / 0", "my_market", "ZeroDivisionError"),
        ("", "my_marked", "No module named 'my_marked'"),
        ("", "my_market", "registers no mechanism named 'mine'"),
        (registering(name="relay"), "my_market", "a mechanism named 'relay' is registered"),
        (registering(env_id="dsm/TCLGame-v0"), "my_market", "'dsm/TCLGame-v0' is registered"),
        (registering(env_id="no id!"), "my_market", "Malformed environment ID"),
    ],
    ids=["import", "syntax", "raises", "entry", "empty", "name", "taken_id", "malformed_id"],
)
def test_a_plug_in_that_does_not_load(code, entry, cause, dsm, tmp_path):
    names = [spec.name for spec in dsm_envs.mechanisms()]
    with plug_in(tmp_path, code, entry):
        listed = dsm("list", "--json")
        assert [row["name"] for row in listed.json["environments"]] == names
        assert listed.err.count(cause) == 1
        assert dsm("solve", "relay").err == ""
        for command in ("solve", "train", "evaluate"):
            refused = dsm(command, "mine")
            assert refused.code == 2
            assert cause in refused.err
            assert "pip uninstall my-market" in refused.err


@pytest.mark.parametrize(
    ("changes", "command", "cause"),
    [
        ({"baselines": "my_market:Absent"}, "solve", "mine: 'my_market:Absent' cannot be imported"),
        ({}, "evaluate", "absent.yaml"),
    ],
)
def test_a_registry_line_that_leads_nowhere(changes, command, cause, dsm, tmp_path):
    with plug_in(tmp_path, registering(**changes)):
        listed = dsm("list")
        assert (listed.code, listed.err) == (0, "")
        refused = dsm(command, "mine")
        assert refused.code == 2
        assert cause in refused.err


def test_in_python_the_plug_ins_own_traceback_is_kept(tmp_path):
    with plug_in(tmp_path, "1 / 0"), pytest.raises(InputError) as raised:
        dsm_envs.env("mine")
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


def test_a_mistyped_name_suggests_the_plug_in(tmp_path):
    with plug_in(tmp_path, registering()), pytest.raises(InputError, match="Did you mean 'mine'"):
        dsm_envs.env("mien")


def test_a_subclass_of_other_rules_gets_its_own_baselines(monkeypatch):
    rules, own = (
        type("Own", (base,), {}) for base in (relay_game.Relay, relay_game.RelayBaselines)
    )
    monkeypatch.setattr(relay_game, "OwnRules", rules, raising=False)
    monkeypatch.setattr(relay_game, "OwnBaselines", own, raising=False)
    unregistered = rules(relay_game.RelaySettings())
    assert type(baselines_of(unregistered)) is relay_game.RelayBaselines
    with on_path():
        paths = {"rules": "relay_game:OwnRules", "baselines": "relay_game:OwnBaselines"}
        dsm_envs.register(replace(find_mechanism("relay"), name="own", env_id="Own-v0", **paths))
        assert type(baselines_of(dsm_envs.make_mechanism("own"))) is own
        assert type(baselines_of(dsm_envs.make_mechanism("relay"))) is relay_game.RelayBaselines
