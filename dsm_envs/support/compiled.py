"""Compilation of hot loops."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])

_KEPT = "Compiling the solvers. Only a first run waits."
_NOT_KEPT = (
    "Compiling the solvers. Every run waits, since no folder can keep them. "
    "Set NUMBA_CACHE_DIR to one that can be written."
)


class _CompileNotice(event.Listener):
    """Explains the one pause. Python shows a `WARNING` even where no logging is set up."""

    told = False

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if not self.told and dispatcher.py_func.__module__.startswith("dsm_"):
            self.told = True
            logging.getLogger("dsm_envs").warning(
                _KEPT if dispatcher.stats.cache_path else _NOT_KEPT
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def compiled(function: _Function) -> _Function:
    """Compile with numba on first use, and keep the result on disk where that is allowed."""
    function.__qualname__ += f"_{_source_digest(function)}"
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:
        # No folder can be written to.
        return cast(_Function, numba.njit(nogil=True)(function))


def _source_digest(function: Callable[..., Any]) -> str:
    """Of its file and of the compiled functions that the file imports, whose names hold theirs.

    numba names its cache by the function and checks only that one file. After an edit to a
    function called from another file, it would run the old code or crash.
    """
    callees = (getattr(value, "py_func", None) for value in function.__globals__.values())
    imported = [f.__qualname__ for f in callees if f and f.__module__ != function.__module__]
    path = Path(function.__code__.co_filename)
    source = path.read_bytes() if path.is_file() else b""
    return hashlib.sha256(source + " ".join(imported).encode()).hexdigest()[:8]
