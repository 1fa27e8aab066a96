"""Reaches code of the checkout that is not installed: plug-ins, and the manual's generator."""

import importlib
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import gymnasium
import pettingzoo
import pytest

from dsm_envs.core import registry

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "curtailment"


def generator():
    # Last on the path, so that it hides no installed wheel.
    if str(ROOT) not in sys.path:
        sys.path.append(str(ROOT))
    return importlib.import_module("docs.generate")


def write_metadata(site, package, entry_points):
    """As pip would leave it. `entry_points` holds each group's names and values."""
    folder = site / f"{package.replace('-', '_')}-0.dist-info"
    folder.mkdir(parents=True)
    (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 0\n")
    lines = []
    for group, entries in entry_points.items():
        lines += [f"[{group}]", *(f"{name} = {value}" for name, value in entries.items())]
    (folder / "entry_points.txt").write_text("\n".join(lines))


def example_paths(site):
    """With these on the path, the example is installed, by the entry points that it declares."""
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    write_metadata(site, project["name"], project["entry-points"])
    return [site, EXAMPLE]


@contextmanager
def on_path(*folders):
    """Afterwards, nothing that was imported or registered from these folders is left."""
    tables = [
        registry._SPECS,
        gymnasium.registry,
        pettingzoo.aec_registry,
        pettingzoo.parallel_registry,
    ]
    before, modules = [set(table) for table in tables], set(sys.modules)
    with pytest.MonkeyPatch.context() as patch:
        for folder in folders:
            patch.syspath_prepend(folder)
        try:
            yield
        finally:
            for table, keys in zip(tables, before, strict=True):
                for key in set(table) - keys:
                    del table[key]
            for name in set(sys.modules) - modules:
                file = Path(vars(sys.modules[name]).get("__file__") or "")
                if any(file.is_relative_to(folder) for folder in folders):
                    del sys.modules[name]
            registry._warn_once.cache_clear()
