import errno
import os
import pickle
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path
from string import Formatter
from types import ModuleType

import numba
import pytest

import dsm_envs
from dsm_envs.support.fingerprint import fingerprint
from dsm_envs.support.threads import thread_count

HEAD = "from dsm_envs.support.compiled import compiled\n"
# Of all settings, these have the least to compile.
ONE_DAY = """
import dsm_envs
env = dsm_envs.parallel_env("parallel_auctions", market="price_maker", history_days=1)
env.reset(seed=0)
print(dsm_envs.__file__, all(env.step(env.actions_of())[2].values()))
"""

needs_home_variable = pytest.mark.skipif(os.name == "nt", reason="Windows does not read HOME")


INNER = """
from collections import namedtuple
from enum import IntEnum
import numpy as np
NUMBER = {number}
ARRAY = np.zeros(2000)
ARRAY[1000] = {array}
NESTED = (0, (0, {nested}))
ATTRIBUTE = {attribute}
OF_CALLEE = {of_callee}
Kind = IntEnum("Kind", dict(ONLY={member}))
Pair = namedtuple("Pair", ["low", "high"] if {order} == 1 else ["high", "low"])
@compiled
def callee(default={default}):
    return {code} + OF_CALLEE + default
"""
OUTER = """
import inner
from inner import ARRAY, NESTED, NUMBER, Kind, callee
@compiled
def total(pair):
    constants = NUMBER + ARRAY[1000] + NESTED[1][1] + Kind.ONLY.value + LATER
    return constants + sum([inner.ATTRIBUTE for _ in range(1)]) + callee() + pair.low
LATER = inner.LATER
"""
EDITS = [name for _, name, _, _ in Formatter().parse(INNER) if name] + ["later"]


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports source afresh, so that only what is on disk carries over."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def load(name, source):
        path = tmp_path / f"{name}.py"
        if not path.exists() or path.read_text() != HEAD + source:
            path.write_text(HEAD + source)
        module = ModuleType(name)
        monkeypatch.setitem(sys.modules, name, module)
        exec(compile(HEAD + source, path, "exec"), vars(module))
        return module

    return load


def edited(load, edit=None):
    values = {name: 1 + (name == edit) for name in EDITS}
    inner = load("inner", (INNER + "LATER = {later}").format(**values))
    return load("outer", OUTER).total, inner.Pair(1, 2)


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_in_another_file_changes_the_fingerprint(load, edit):
    def after(edit):
        total, pair = edited(load, edit)
        return fingerprint(total.py_func, [numba.typeof(pair)])

    assert after(None) == after(None) != after(edit)


def test_a_cached_function_sees_an_edit_in_another_file(load):
    for edit, expected, hits in [(None, 10, 0), ("of_callee", 11, 0), (None, 10, 1)]:
        total, pair = edited(load, edit)
        assert (total(pair), total.stats.cache_hits.total()) == (expected, hits)


def test_a_constant_that_is_assigned_too_late_does_not_reach_the_next_run(load):
    source = (
        "K = 1\n@compiled\ndef inner():\n    return K\n@compiled\ndef outer():\n    return inner()"
    )
    late = load("both", source)
    assert late.inner() == 1
    late.K = 2
    assert late.outer() == 1
    early = load("both", source)
    early.K = 2
    assert early.outer() == 2


DOUBLE = "@compiled\ndef double(x):\n    return 2 * x\n"
DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: random.Random(0).randbytes(len(content)),
    "another_pickle": lambda content: pickle.dumps(numba.__version__) + pickle.dumps(7),
    "zeroed_code": lambda content: re.sub(rb"(?s)(?<=ELF).{40}", bytes(40), content),
    "wrong_name": lambda content: content.replace(b".1.nbc", b"/1.nbc"),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_rebuilt(load, tmp_path, files, damage):
    load("one", DOUBLE).double(1)
    (path,) = tmp_path.rglob(files)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert load("one", DOUBLE).double(2) == 4
    again = load("one", DOUBLE).double
    assert (again(3), again.stats.cache_hits.total()) == (6, 1)


def test_code_that_was_kept_for_other_arguments_is_not_run(load, tmp_path):
    double = load("one", DOUBLE).double
    assert (double(1), double(0.25)) == (2, 0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert load("one", DOUBLE).double(0.25) == 0.5


def test_a_full_disk_costs_one_warning(load, monkeypatch, caplog):
    def full(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("dsm_envs.support.compiled._Cache.warned", False)
    monkeypatch.setattr(os, "replace", full)
    double = load("one", DOUBLE).double
    assert (double(1), double(0.25)) == (2, 0.5)
    (warning,) = caplog.messages
    assert "No space left" in warning
    assert "NUMBA_CACHE_DIR" in warning


@pytest.fixture
def locked_install(tmp_path):
    """Plays a day with a copy of the package beside which nothing can be written.

    File modes do not bind root, so a plain file stands wherever a cache folder would have to be.
    """
    site = tmp_path / "site"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(dsm_envs.__file__).parent, site / "dsm_envs", ignore=ignored)
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    before = sorted(site.rglob("*"))

    def play(home):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
        environment = inherited | {"PYTHONPATH": str(site), "HOME": str(home)}
        command = [sys.executable, "-c", ONE_DAY]
        run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert run.stdout == f"{site / 'dsm_envs' / '__init__.py'} True\n", run.stderr
        assert sorted(site.rglob("*")) == before
        return run.stderr

    return play


@needs_home_variable
def test_a_read_only_install_compiles_once_and_says_why(locked_install, tmp_path):
    assert locked_install(tmp_path / "home") == "Compiling the solvers. Only a first run waits.\n"
    assert locked_install(tmp_path / "home") == ""


@needs_home_variable
def test_with_nowhere_to_write_it_still_plays_and_names_the_fix(locked_install, tmp_path):
    (tmp_path / "file").touch()
    told = locked_install(tmp_path / "file" / "home")
    assert "Every run waits" in told
    assert "NUMBA_CACHE_DIR" in told


@pytest.mark.parametrize(
    ("limit", "threads"), [("1", 1), ("3,2", 3), ("64", 4), ("", 4), ("0", 4), ("many", 4)]
)
def test_threads_keep_to_the_limit_and_to_the_cores(monkeypatch, limit, threads):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 1, 4, 5}, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert thread_count() == threads
