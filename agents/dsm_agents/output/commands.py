"""Commands that messages recommend. Each ends its message, so that it can be copied whole."""

import os
import shlex
import subprocess
from pathlib import Path


def dsm_command(verb: str, folder: Path, *options: str) -> str:
    # A folder whose name begins with a dash would be read as an option.
    place = f".{os.sep}{folder}" if str(folder).startswith("-") else str(folder)
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["dsm", verb, place, *options])
