"""Prints a constraints file that holds each of the users' requirements at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = [lines for name, lines in project["optional-dependencies"].items() if name != "dev"]
for requirement in (line for lines in [project["dependencies"], *extras] for line in lines):
    if not requirement.startswith(project["name"]):
        print(re.sub(r"(\[.*\])?>=", "==", requirement))
