"""A thread for each tracker, so that none can stall the run or another tracker."""

import logging
import math
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import TypeVar

from dsm_agents.output.redaction import redacted
from dsm_envs.support.errors import InputError, shortened

_WAIT_VARIABLE = "DSM_TRACKER_WAIT_S"
_DEFAULT_WAIT_S = 30.0
_MAX_WAIT_S = 86_400
# Opening may have to make a database or start a service, on a busy machine.
_MIN_OPENING_WAIT_S = 120.0
_MAX_BACKLOG = 100_000
_MAX_CAUSE_CHARACTERS = 400

_Result = TypeVar("_Result")

logger = logging.getLogger("dsm_agents.tracking")


def wait_limit_s() -> float:
    """How long a tracker may stay silent, and the longest that the end of a run waits for it."""
    text = os.environ.get(_WAIT_VARIABLE) or str(_DEFAULT_WAIT_S)
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= _MAX_WAIT_S:
        raise InputError(
            f"{_WAIT_VARIABLE}: must be seconds, above 0 and up to {_MAX_WAIT_S}, "
            f"not {shortened(text)}."
        )
    return seconds


def opening_limit_s() -> float:
    return max(_MIN_OPENING_WAIT_S, wait_limit_s())


def cause_of(error: BaseException) -> str:
    """One line that is safe to show."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    text = " ".join(redacted(text).split())
    if len(text) > _MAX_CAUSE_CHARACTERS and not isinstance(error, InputError):
        text = text[:_MAX_CAUSE_CHARACTERS] + " [cut]"
    return text.rstrip(".")


def attempt_all(calls: Iterable[Callable[[], object]]) -> None:
    """Raises the first error only at the end, so that a refused figure does not cost the model."""
    errors = []
    for call in calls:
        try:
            call()
        except Exception as error:
            errors.append(error)
    if errors:
        raise errors[0]


def within(limit_s: float, call: Callable[[], _Result]) -> _Result:
    """The result of `call`, or a `TimeoutError`. A call that hangs is left behind."""
    answer: Future[_Result] = Future()
    threading.Thread(target=_settle, args=(answer, call), daemon=True).start()
    return _awaited(answer, limit_s)


def _settle(answer: Future[_Result], call: Callable[[], _Result]) -> None:
    try:
        answer.set_result(call())
    except BaseException as error:
        answer.set_exception(error)


def _awaited(answer: Future[_Result], limit_s: float) -> _Result:
    try:
        answer.exception(limit_s)
    except TimeoutError:
        raise TimeoutError(f"no answer in {limit_s:g} s") from None
    return answer.result()


class Worker:
    """Makes one tracker's calls in order. All its troubles together cost one warning.

    It goes on after a failure, since a tracker that comes back can still take the results.
    """

    def __init__(self, name: str) -> None:
        self._name, self._limit_s = name, wait_limit_s()
        self._calls: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._busy_since = math.inf
        self._abandoned = False
        self._warning_spent = threading.Lock()
        # Python joins an executor's threads at exit, and would wait out a client's retries.
        self._thread = threading.Thread(target=self._work, name=f"tracker {name}", daemon=True)
        self._thread.start()

    def ask(self, call: Callable[[], _Result]) -> _Result:
        """Wait for the result, and raise what `call` raises."""
        answer: Future[_Result] = Future()
        self._calls.put(lambda: _settle(answer, call))
        return _awaited(answer, opening_limit_s())

    def send(self, call: Callable[[], object], *, droppable: bool = False) -> None:
        if time.monotonic() - self._busy_since > self._limit_s:
            self._warn(f"has not answered for {self._limit_s:g} s")
        if droppable and self._calls.qsize() >= _MAX_BACKLOG:
            self._warn("cannot keep up")
        else:
            self._calls.put(call)

    def stop(self) -> None:
        """After the calls that are waiting."""
        self._calls.put(None)

    def join(self, stopped_at: float) -> None:
        """A call that has been stuck since before `stopped_at` has used up some of the wait."""
        while self._thread.is_alive():
            left_s = min(stopped_at, self._busy_since) + self._limit_s - time.monotonic()
            if left_s <= 0:
                self._abandoned = True
                self._warn(f"did not finish in {self._limit_s:g} s ({_WAIT_VARIABLE})")
                return
            self._thread.join(left_s)

    def _work(self) -> None:
        while (call := self._calls.get()) and not self._abandoned:
            self._busy_since = time.monotonic()
            try:
                call()
            except BaseException as error:
                self._warn(f"failed ({cause_of(error)})")
            self._busy_since = math.inf

    def _warn(self, trouble: str) -> None:
        if self._warning_spent.acquire(blocking=False):
            logger.warning(
                "Warning: the tracker %s %s. The run is not affected, but this tracker may "
                "miss some of it.",
                self._name,
                trouble,
            )
