"""Results that took long, kept in the user's cache folder under a key of all that they rest on."""

import contextlib
import hashlib
import logging
import os
import pickle
import sys
import time
from collections.abc import Callable
from functools import cache
from importlib import metadata, util
from pathlib import Path
from typing import Any, TypeVar

from dsm_envs.support.atomic import replace_file

_Result = TypeVar("_Result")

_DIGEST_BYTES = hashlib.sha256().digest_size
_LIBRARIES = ("numpy", "scipy", "numba", "pulp", "highspy")
# Below this, reading a file saves nothing that a user would notice.
_WORTH_KEEPING_S = 0.1
_MOST_FILE_BYTES, _MOST_FOLDER_BYTES = 64 * 2**20, 2**30

_log = logging.getLogger("dsm_envs")


def cache_folder() -> Path:
    if chosen := os.environ.get("DSM_CACHE_DIR"):
        return Path(chosen).expanduser()
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or usual
    return Path(os.path.expanduser(root), "dsm-envs")  # noqa: PTH111


def digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()


def read_checked(path: Path, key: bytes) -> bytes | None:
    """The content, if its checksum matches it and this key."""
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if stored[:_DIGEST_BYTES] == digest(key, content := stored[_DIGEST_BYTES:]):
            return content
    return None


def write_checked(path: Path, key: bytes, content: bytes) -> None:
    try:
        replace_file(path, digest(key, content) + content)
    except OSError as error:
        _warn_once(
            f"{path.parent}: results cannot be kept ({error.strerror}). "
            "Set DSM_CACHE_DIR to a folder that can be written."
        )


class Shelf:
    """Results that follow from `facts`, our code and the libraries' versions, and nothing else.

    Without facts, or with `DSM_KEEP_RESULTS=0`, it keeps nothing.
    """

    def __init__(self, *facts: bytes) -> None:
        is_on = bool(facts) and os.environ.get("DSM_KEEP_RESULTS") != "0"
        self._key = digest(_code_digest(), *facts) if is_on else None

    def get(self, name: str) -> Any:
        """None if it is not there."""
        if self._key is None or (content := read_checked(*self._place(name))) is None:
            return None
        with contextlib.suppress(OSError):
            self._place(name)[0].touch()
        return pickle.loads(content)

    def put(self, name: str, result: object, took_s: float) -> None:
        if self._key is not None and took_s >= _WORTH_KEEPING_S:
            path, key = self._place(name)
            if len(content := pickle.dumps(result)) <= _MOST_FILE_BYTES:
                write_checked(path, key, content)
                _drop_the_longest_unused(path.parent)

    def kept(self, name: str, work: Callable[[], _Result]) -> _Result:
        if (result := self.get(name)) is None:
            started_s, result = time.perf_counter(), work()
            self.put(name, result, time.perf_counter() - started_s)
        return result

    def _place(self, name: str) -> tuple[Path, bytes]:
        key = digest(self._key or b"", name.encode())
        return cache_folder() / "results" / key.hex()[:32], key


def _drop_the_longest_unused(folder: Path) -> None:
    # Another process may be doing the same.
    with contextlib.suppress(OSError):
        files = [(entry.stat(), Path(entry)) for entry in os.scandir(folder)]
        room = _MOST_FOLDER_BYTES
        for facts, path in sorted(files, key=lambda file: -file[0].st_mtime):
            if (room := room - facts.st_size) < 0:
                path.unlink()


@cache
def _code_digest() -> bytes:
    specs = map(util.find_spec, ("dsm_envs", "dsm_baselines", "dsm_agents"))
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    sources = [path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))]
    return digest(*(metadata.version(name).encode() for name in _LIBRARIES), *sources)


@cache
def _warn_once(message: str) -> None:
    _log.warning(message)
