"""Lets Ctrl-C stop work that runs outside Python."""

import io
import signal
import subprocess
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def interrupt_deferred(stop: Callable[[], object]) -> Iterator[None]:
    """For native code that calls back into Python now and then, but must not get an exception.

    Ctrl-C calls `stop`, and its `KeyboardInterrupt` comes when the block has ended.
    """
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    raised: list[BaseException] = []

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            usual(number, frame)
        except BaseException as error:
            raised.append(error)
            stop()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if raised:
            raise raised[0]


@contextmanager
def children_ended(log_path: str) -> Iterator[None]:
    """For a library that waits on a process, and forgets it and its log when interrupted."""
    try:
        yield
    except BaseException as error:
        # The first two frames are this one and the caller's.
        for frame, _ in list(traceback.walk_tb(error.__traceback__))[2:]:
            for value in frame.f_locals.values():
                if isinstance(value, subprocess.Popen):
                    value.kill()
                    value.wait()
                elif isinstance(value, io.TextIOWrapper) and value.name == log_path:
                    value.close()
        raise


def is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C in a compiled function can come out as the cause of a `SystemError`."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)
