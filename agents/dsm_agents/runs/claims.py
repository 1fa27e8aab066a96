"""Taking a folder for one process: a run's or a sweep's."""

import errno
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path

from dsm_agents.output.files import WriteError
from dsm_envs.support.errors import InputError, require_extra

_LOCK_FILE = ".lock"
_NO_LOCKS_HERE = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

_log = logging.getLogger("dsm_envs")


def new_folder(name: str) -> Path:
    """Makes one under `runs`. Of those who ask in the same second, each gets their own."""
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    folders = (Path("runs", stem + (f"-{number}" if number > 1 else "")) for number in count(1))
    return next(filter(_is_made, folders))


def _is_made(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        if not folder.exists():
            raise WriteError.of(folder, error) from None
        return False
    return True


def check_empty(folder: Path) -> None:
    if folder.exists() and not (
        folder.is_dir() and all(path.name == _LOCK_FILE for path in folder.iterdir())
    ):
        raise InputError(
            f"{folder}: holds other files, and is never overwritten. Choose another --out."
        )


@contextmanager
def claimed(folder: Path, what: str) -> Iterator[None]:
    """The lock is the operating system's, so a kill frees it. Its file stays, and means nothing.

    Whatever was read of the folder before may be out of date by now.
    """
    filelock = require_extra("filelock", "train", f"a {what}")
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(folder / _LOCK_FILE).acquire(timeout=0))
        except filelock.Timeout:
            raise InputError(
                f"{folder}: a {what} is running in this folder. Wait for it, stop it, or choose "
                "another --out."
            ) from None
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_LOCKS_HERE:
                raise WriteError.of(folder, error) from None
            _log.warning("%s: its file system has no locks. Start no second %s here.", folder, what)
        yield
