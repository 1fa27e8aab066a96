"""Compilation of hot loops."""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, serialize, sigutils

from dsm_envs.support.fingerprint import fingerprint

_Function = TypeVar("_Function", bound=Callable[..., Any])

_KEPT = "Compiling the solvers. Only a first run waits."
_NOT_KEPT = (
    "Compiling the solvers. Every run waits, since no folder can keep them. "
    "Set NUMBA_CACHE_DIR to one that can be written."
)
_NOT_SAVED = (
    "Warning: cannot keep the compiled solvers in %s (%s), so the next run waits too. "
    "Make room there, or set NUMBA_CACHE_DIR to another folder."
)

_logger = logging.getLogger("dsm_envs")


class _CompileNotice(event.Listener):
    """Explains the one pause. Python shows a `WARNING` even where no logging is set up."""

    told = False

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if not self.told and dispatcher.py_func.__module__.startswith("dsm_"):
            self.told = True
            _logger.warning(_KEPT if dispatcher.stats.cache_path else _NOT_KEPT)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def compiled(function: _Function) -> _Function:
    """Compile with numba on first use, and keep the result on disk where that is allowed."""
    dispatcher = numba.njit(nogil=True)(function)
    with suppress(RuntimeError, OSError):  # No folder can be written to.
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


class _Cache(caching.FunctionCache):
    """numba's own checks only the function's file, and lets any fault of the disk end the run."""

    warned = False

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        argument_types, _ = sigutils.normalize_signature(signature)
        return fingerprint(self._py_func, argument_types), codegen.magic_tuple()

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError as error:
            if not _Cache.warned:
                _Cache.warned = True
                _logger.warning(_NOT_SAVED, self.cache_path, error.strerror or error)


class _CheckedFiles(caching.IndexDataCacheFile):
    """Whatever is damaged counts as absent, so it is compiled and written again.

    The checksum covers the key as well. After a failed write, or two at once, the index can point
    to sound code for another key.
    """

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps(data)
        super().save(key, (self._checksum(key, content), content))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # Unpickling can raise anything.
            checksum, content = super().load(key)
            if checksum == self._checksum(key, content):
                return pickle.loads(content)
        return None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            index = super()._load_index()
            names = {self._data_name(number + 1) for number in range(len(index))}
            return {key: name for key, name in index.items() if name in names}
        return {}

    def _checksum(self, key: Any, content: bytes) -> bytes:
        return hashlib.sha256(repr((self._version, key)).encode() + content).digest()
