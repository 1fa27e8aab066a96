"""What a run reads from outside its folder: data files, and another run as its rivals.

Each is known by its content, so it may move, and cannot be replaced unnoticed.
"""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from dsm_agents.config import Config, is_run_path
from dsm_envs.core.sources import KINDS

RIVALS = "rivals"
_RIVALS_FILE = re.compile(r"config\.yaml|model(_\d+)?\.zip")


def places(config: Config) -> dict[str, Path]:
    """Where each input is, by setting."""
    found = {name: source.path for name, source in config.sources().items() if source.path}
    if isinstance(config.rivals, str) and is_run_path(config.rivals):
        found[RIVALS] = Path(config.rivals).expanduser().resolve()
    return found


def placed(config: Config, new_places: Mapping[str, Path]) -> Config:
    """The same experiment, with these inputs elsewhere."""
    sources = {
        name: {**source.model_dump(mode="json", exclude_none=True), "path": str(new_places[name])}
        for name, source in config.sources().items()
        if name in new_places
    }
    rivals = {RIVALS: str(new_places[RIVALS])} if RIVALS in new_places else {}
    return config.model_copy(update={"env": {**config.env, **sources}, **rivals})


def data_digests(config: Config) -> dict[str, str]:
    files = places(config).items()
    return {name: _digest(path) for name, path in files if name != RIVALS and path.is_file()}


def rivals_digest(config: Config) -> str | None:
    """Of the config and the models of the run that plays the rivals, if there is one."""
    folder = places(config).get(RIVALS)
    if folder is None or not (folder / "model.zip").is_file():
        return None
    files = sorted(path for path in folder.iterdir() if _RIVALS_FILE.fullmatch(path.name))
    return hashlib.sha256(" ".join(map(_digest, files)).encode()).hexdigest()


def by_setting(data_sha256: Mapping[str, str], rivals_sha256: str | None) -> dict[str, str]:
    return {**data_sha256, **({RIVALS: rivals_sha256} if rivals_sha256 else {})}


def input_digests(config: Config) -> dict[str, str]:
    """Of the inputs that are in their places."""
    return by_setting(data_digests(config), rivals_digest(config))


def differing_keys(began: Config, digests: Mapping[str, str], asked: Config) -> list[str]:
    """Where `asked` is another experiment, whatever its trackers and its inputs' places.

    Naming a file anew drops the options of how to read it, so those may be left out.
    """
    before, now, asked_places = began.resolved(), asked.resolved(), places(asked)
    for name in digests.keys() & asked_places.keys():
        if name == RIVALS:
            now[name] = before[name]
        else:
            source = before["env"][name]
            now["env"][name] = {**source, **now["env"][name], "path": source["path"]}
    return [key for key in before if before[key] != now[key] and key != "trackers"]


def place_flags(new_places: Mapping[str, object]) -> list[str]:
    """The words with which a command is given these places."""
    return [
        word
        for name, place in new_places.items()
        for word in ((f"--{name}", str(place)) if name in KINDS else ("--set", f"{name}={place}"))
    ]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
