"""Compilation of hot loops."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _CompileNotice(event.Listener):
    """Explains the one pause, to whoever shows this package's `INFO` log."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("dsm_"):
            self.told = True
            logging.getLogger("dsm_envs").info("Compiling the solvers. Only a first run waits.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def compiled(function: _Function) -> _Function:
    """Compile with numba on first use, and keep the result on disk where that is allowed."""
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:
        # No folder can be written to.
        return cast(_Function, numba.njit(nogil=True)(function))
