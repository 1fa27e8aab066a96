"""One sweep's life on a real Ray: failures, a kill, Ctrl-C, and the end.

Each start of Ray and torch costs seconds, so the steps share a folder and form one test.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import matplotlib
import pytest

from dsm_agents import ray_session
from dsm_envs import InputError

HERE = Path(__file__).parent
PATIENCE_S = 240
CONFIG = """
mechanism: fragile
arrangement: self_play
env: {n_households: 2}
train: {steps: 224, copies: 7, hidden: [4], checkpoint_every_s: 1e-9, evaluations: 0}
evaluation: {episodes: 4, baselines: []}
"""
SMALL = ["--set=n_steps=8", "--set=batch_size=56", "--set=n_epochs=1"]
HEAD = """
import json, sys
import ray, psutil  # in this order: psutil comes with Ray
from dsm_agents.sweep.cluster import ray_session

with ray_session(cpus=1):
    ray.get(ray.remote(lambda: 0).remote())
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [s for process in family for s in process.net_connections()]
    print(json.dumps({
        "address": ray.get_runtime_context().gcs_address,
        "commands": [" ".join(process.cmdline()[:3]) for process in family],
        "hosts": sorted({end.ip for s in sockets for end in (s.laddr, s.raddr) if end}),
    }), flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def start(tmp_path):
    """Starts Python in a process group of its own, which ends with the test."""
    with ExitStack() as stack:
        # Ray's sockets need a shorter path than pytest's folders have.
        scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        paths = os.pathsep.join([str(HERE), str(HERE.parents[1])])
        env = {**os.environ, "PYTHONPATH": paths, "RAY_TMPDIR": scratch}
        # Ray writes a token under the home folder. The font cache stays where it is.
        env |= {"HOME": scratch, "MPLCONFIGDIR": matplotlib.get_cachedir()}

        @contextmanager
        def started(arguments):
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            command = [sys.executable, *map(str, arguments)]
            options = {"cwd": tmp_path, "env": env, "text": True, "start_new_session": True}
            with subprocess.Popen(command, **pipes, **options) as process:
                try:
                    yield process
                finally:
                    with suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGKILL)

        yield lambda *arguments: stack.enter_context(started(arguments))


def wait_until(condition, process=None):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.1)


def has_ended(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True)
    return state.stdout.strip()[:1] in ("", "Z")


def statuses(summary):
    return [trial["status"] for trial in summary["trials"]]


def test_a_sweep_survives_failures_a_kill_and_an_interrupt(start, tmp_path):
    (tmp_path / "pot.yaml").write_text(CONFIG)
    folder = tmp_path / "my sweep"

    def sweep(*arguments):
        return start(HERE / "fragile_game.py", "sweep", *arguments, "--jobs=1", "--json")

    def grid(faults, *arguments):
        where = ["--out", folder.name, "--seeds=[5]", f"--grid=fault={faults}"]
        return sweep("pot.yaml", *SMALL, *where, *arguments)

    def summary_file():
        return json.loads((folder / "summary.json").read_text())

    # On a Ray of its own, two trials fail and the next finishes. A kill ends the fourth too.
    process = grid("raises,dies,none,waits")
    wait_until((tmp_path / "waits").exists, process)
    wait_until(lambda: statuses(summary_file())[2] == "finished", process)
    process.kill()
    wait_until(lambda: has_ended((tmp_path / "waits").read_text()))
    assert "Traceback" not in process.communicate(timeout=PATIENCE_S)[1]
    summary = summary_file()
    assert statuses(summary) == ["failed", "failed", "finished", "unfinished"]
    raised, died, sound, _ = summary["trials"]
    assert "ZeroDivisionError: the pot broke" in raised["error"]
    assert "in _fail" in (folder / f"{raised['run']}.error.txt").read_text()
    assert "its process died" in died["error"]
    run = folder / sound["run"]
    validation, test = (
        json.loads((run / name).read_text())["policies"]["learned"]["regret"]
        for name in ("validation.json", "evaluation.json")
    )
    assert sound["regret"] == validation != test
    assert "sweep pot.yaml" in json.loads((run / "run.json").read_text())["command"]
    written = {path: path.stat().st_mtime_ns for path in run.rglob("*")}

    # Such a Ray has no server for statistics, and no socket beyond this machine.
    head = start("-c", HEAD)
    facts = json.loads(head.stdout.readline() or pytest.fail(head.stderr.read()))
    assert any("raylet" in command for command in facts["commands"])
    assert not any("dashboard.py" in command for command in facts["commands"])
    assert {host.removeprefix("::ffff:") for host in facts["hosts"]} <= {"127.0.0.1", "::1"}
    cluster = f"--address={facts['address']}"

    # Joined by its address, the sweep gains a trial, the others go on, and Ctrl-C stops it.
    process = grid("raises,dies,none,waits,waits_too", "--resume", cluster)
    wait_until((tmp_path / "waits_too").exists, process)
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate(timeout=PATIENCE_S)
    assert (process.returncode, out) == (130, ""), err
    assert "dsm sweep 'my sweep' --resume --address" in err
    assert "Traceback" not in err
    wait_until(lambda: has_ended((tmp_path / "waits_too").read_text()))
    assert statuses(summary_file()) == ["finished"] * 4 + ["unfinished"]
    assert not list(folder.glob("*.error.txt"))

    process = sweep(folder, "--resume", cluster)
    out, err = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0, err
    assert json.loads(out) == summary_file()
    assert statuses(summary_file()) == ["finished"] * 5
    assert written == {path: path.stat().st_mtime_ns for path in run.rglob("*")}
    head.communicate(timeout=PATIENCE_S)
    assert head.returncode == 0


@pytest.mark.parametrize(
    "gone", ["start_api_server", "ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV", "node"]
)
def test_a_ray_that_cannot_be_kept_off_the_network_is_not_started(monkeypatch, gone):
    def holding(**names):
        return SimpleNamespace(**{name: value for name, value in names.items() if name != gone})

    private = holding(
        node=holding(Node=holding(start_api_server=None)),
        ray_constants=holding(ENABLE_RAY_CLUSTER=True, RAY_ENABLE_UV_RUN_RUNTIME_ENV=True),
    )
    ray = holding(_private=private, is_initialized=lambda: False, init=Mock(), shutdown=Mock())
    for name in [name for name in sys.modules if name.startswith("ray.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "ray", ray)
    before = dict(os.environ)
    with pytest.raises(InputError, match=f"{gone}.* not started.* pip install"), ray_session():
        pass
    ray.init.assert_not_called()
    assert os.environ == before
