"""What describes the project agrees with the project. `.ci/environment` tries real installs."""

import re
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from dsm_envs import mechanisms

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def test_the_tested_versions_meet_every_requirement():
    pins = re.findall(r"^([\w.-]+)==([^;\s]+)", (ROOT / "constraints.txt").read_text(), re.M)
    tested = {canonicalize_name(name): version for name, version in pins}
    for lines in [PROJECT["dependencies"], *EXTRAS.values()]:
        for requirement in map(Requirement, lines):
            if requirement.name != PROJECT["name"]:
                assert tested[canonicalize_name(requirement.name)] in requirement.specifier


def test_every_extra_that_an_error_names_exists():
    folders = ("dsm_envs", "baselines", "agents")
    source = "".join(p.read_text("utf-8") for name in folders for p in (ROOT / name).rglob("*.py"))
    named = set(re.findall(r'(?:require_extra\([^,()]+,\s+|\bextra = )"(\w+)"', source))
    assert {"train", "ray"} <= named <= set(EXTRAS)


def test_the_citation_has_this_version_and_a_paper_for_each_environment():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])
    cited = [reference["scope"].split()[-1] for reference in citation["references"]]
    # A folder holds one paper, which may have more than one environment.
    built_in = {
        spec.rules.split(".")[1] for spec in mechanisms() if spec.rules.startswith("dsm_envs.")
    }
    assert sorted(cited) == sorted(built_in)
