import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dsm_envs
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


def test_a_cached_function_sees_an_edit_to_one_that_it_calls(tmp_path):
    outer = "from inner import value\n@compiled\ndef twice():\n    return 2 * value()\n"
    (tmp_path / "outer.py").write_text(HEAD + outer)
    for value in (1, 100):
        (tmp_path / "inner.py").write_text(f"{HEAD}@compiled\ndef value():\n    return {value}\n")
        command = [sys.executable, "-c", "import outer; print(outer.twice())"]
        printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        assert int(printed.stdout) == 2 * value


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
