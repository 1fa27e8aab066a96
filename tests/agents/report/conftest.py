import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from dsm_agents.evaluation.measures import Estimate, Exploitability

STORED = Path(__file__).parents[1] / "stored" / "format_1"


@pytest.fixture
def stored_run():
    return STORED


@pytest.fixture
def make_run(tmp_path):
    """A copy of the stored run without its model, with made-up changes.

    `config` has dotted keys, and `edit` changes the content of evaluation.json in place.
    """

    def make(name="run", *, config=None, edit=None, households=1, validated=True, record=None):
        folder = tmp_path / "runs" / name
        shutil.copytree(STORED, folder, ignore=shutil.ignore_patterns("model.zip"))
        settings = yaml.safe_load((folder / "config.yaml").read_text("utf-8"))
        for key, value in {"env.n_households": households, **(config or {})}.items():
            *parents, leaf = key.split(".")
            node = settings
            for parent in parents:
                node = node.setdefault(parent, {})
            node[leaf] = value
        (folder / "config.yaml").write_text(yaml.safe_dump(settings))

        results = json.loads((folder / "evaluation.json").read_text())
        results |= {"n_households": households, "arrangement": settings["arrangement"]}
        rng = np.random.default_rng(settings["seed"])
        for row in results["policies"].values() if households > 1 else ():
            row["household_regrets"] = (row["regret"] * rng.uniform(0, 2, households)).tolist()
        if edit:
            edit(results)
        (folder / "evaluation.json").write_text(json.dumps(results))
        facts = json.loads((folder / "run.json").read_text())
        (folder / "run.json").write_text(json.dumps(facts | (record or {})))
        if validated:
            (folder / "metrics.csv").write_text(_metrics())
        _write_picture(folder / "comparison.png")
        return folder

    return make


@pytest.fixture
def with_brackets():
    """An `edit` that gives the file today's keys, and two of its policies a bracket."""

    def make(at_least=0.02, at_most=0.03, beside=(), **facts):
        def edit(results):
            results |= {"game": "dsm/PriceMakers-v1", "beside_exploitability": list(beside)}
            for row in results["policies"].values():
                row["is_informed"] = False
            for name, scale in {"learned": 1, "uniform": 2}.items():
                least, most = (x and Estimate(*(x * scale * np.array([1, 0.5, 1.5]))) for x in ends)
                least = least or Estimate(0, 0, 0)
                bracket = Exploitability(least, most, **basis)
                results["policies"][name]["exploitability"] = bracket.to_dict()

        ends = (at_least, at_most)
        basis = {"scope": "episode", "at_most_is_estimate": False, "found_by": "a search"}
        basis |= {"payoff": -0.2, **facts}
        return edit

    return make


def _metrics():
    baselines = {"cheapest_slots": 0, "uniform": 0.5, "optimal": 1, "random": -30}
    names = ["step", "rollout/ep_rew_mean", "eval/score", "eval/regret", "eval/nash_conv"]
    lines = [",".join([*names, *(f"baseline/{name}/score" for name in baselines)])]
    for step, score in {1000: -0.5, 3000: 0.25, 5000: 0.75}.items():
        cells = [step, -1, score, 1 - score, 2 - 2 * score, *baselines.values()]
        lines += [",".join(map(str, cells)), f"{step + 1000},-0.5" + "," * (len(cells) - 2)]
    return "\n".join(lines) + "\n"


def _write_picture(path):
    from PIL import Image

    Image.new("RGB", (130, 83), "#0072B2").save(path)
