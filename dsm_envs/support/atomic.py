"""Writing a file so that a crash leaves the old content or the new, never a part."""

import errno
import os
import time
import uuid
from pathlib import Path

_RETRY_EVERY_S = 0.05


def replace_file(path: Path, content: bytes, patience_s: float = 0.0) -> None:
    """Makes the folder too. What an `OSError` means for the user is for the caller to say.

    Windows cannot replace a file that another program has open. That is waited out for
    `patience_s`.
    """
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path, time.monotonic() + patience_s)
    finally:
        partial.unlink(missing_ok=True)


def _replace(partial: Path, path: Path, deadline_s: float) -> None:
    while True:
        try:
            partial.replace(path)
            return
        except OSError as error:
            is_held = isinstance(error, PermissionError) or error.errno == errno.EBUSY
            if not is_held or time.monotonic() >= deadline_s:
                raise
        time.sleep(_RETRY_EVERY_S)
