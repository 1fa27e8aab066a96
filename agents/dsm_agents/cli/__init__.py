"""The `dsm` command."""

import gc
import logging
import signal
import sys
from collections.abc import Sequence

from dsm_agents.cli.commands import app
from dsm_envs.support.errors import InputError
from dsm_envs.support.interruption import is_interrupt

EXIT_BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        # The process is ours. Python would otherwise search all its imports for garbage at exit.
        gc.freeze()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A console in a legacy code page has no λ.
            stream.reconfigure(errors="replace")
    notices = logging.getLogger("dsm_envs")
    notices.setLevel(logging.INFO)
    notices.handlers = [logging.StreamHandler()]
    try:
        app(arguments, prog_name="dsm")
    except InputError as error:
        print(f"dsm: error: {error}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        sys.exit(128 + signal.SIGINT)
    finally:
        notices.handlers = []
