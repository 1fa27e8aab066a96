import errno
import math
import os
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

from dsm_agents import Evaluation


@pytest.fixture
def interrupt_after(monkeypatch):
    """Presses Ctrl-C once, in the round after that many."""

    def arrange(rounds):
        from dsm_agents.training.learners import Learners

        learn_one_round = Learners.learn_one_round

        def interrupted(learners):
            learn_one_round(learners)
            if learners.rounds_done > rounds:
                monkeypatch.setattr(Learners, "learn_one_round", learn_one_round)
                raise KeyboardInterrupt

        monkeypatch.setattr(Learners, "learn_one_round", interrupted)

    return arrange


@pytest.fixture
def no_picture(monkeypatch):
    """It takes longer than a tiny run does."""
    monkeypatch.setattr(Evaluation, "figure", lambda _: Figure(figsize=(0.1, 0.1)))


@pytest.fixture
def follow(dsm):
    """Runs the command with which a refusal ends, with PATH filled in."""

    def run(refused, PATH="PATH"):
        assert refused.code == 2, refused.err
        words = shlex.split(refused.err.rpartition("run: dsm ")[2])
        return dsm(*(word.replace("PATH", str(PATH)) for word in words))

    return run


@pytest.fixture
def hold(monkeypatch):
    """Files of these names cannot be replaced, as on Windows while they are open."""
    refusals, replace, clock = {}, os.replace, SimpleNamespace(now_s=0.0)

    def replace_unless_held(source, target, **options):
        if refusals.get(name := Path(target).name):
            refusals[name] -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target, **options)

    def arrange(*names, times=math.inf):
        refusals.update(dict.fromkeys(names, times))
        return refusals

    clock.monotonic = lambda: clock.now_s
    clock.sleep = lambda wait_s: setattr(clock, "now_s", clock.now_s + wait_s)
    monkeypatch.setattr(os, "replace", replace_unless_held)
    monkeypatch.setattr("dsm_envs.support.atomic.time", clock)
    return arrange
