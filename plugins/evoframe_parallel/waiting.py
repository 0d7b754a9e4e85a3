"""Waits that say what they are for, and clean-ups that cannot hang."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from typing import Any

import attrs

log = logging.getLogger("evoframe")

PATIENCE_SECONDS = 10.0  # after which a wait is announced
CLEAN_UP_SECONDS = 10.0  # after which a clean-up is given up


@attrs.define
class Announcer:
    """Says what is being waited for, once the same wait has lasted a while."""

    _awaited: str | None = None
    _since: float = 0.0
    _is_announced: bool = False

    def update(self, awaited: str | None) -> None:
        if awaited != self._awaited:
            self._awaited, self._since, self._is_announced = awaited, time.monotonic(), False
        if awaited and not self._is_announced and time.monotonic() - self._since > PATIENCE_SECONDS:
            _announce(awaited)
            self._is_announced = True


@contextlib.contextmanager
def waiting_for(awaited: str) -> Iterator[None]:
    """Say what the block waits for, if it takes a while."""
    timer = threading.Timer(PATIENCE_SECONDS, _announce, [awaited])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _announce(awaited: str) -> None:
    log.warning("Waiting for %s. Ctrl-C stops the run.", awaited)


def in_background(function: Callable[[], Any]) -> futures.Future[Any]:
    """Call a function in a thread that does not keep the process alive."""
    future: futures.Future[Any] = futures.Future()

    def call() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return future


def clean_up(awaited: str, *steps: Callable[[], Any]) -> None:
    """Take the steps side by side. One that fails or hangs must not cost the run its result."""
    if futures.wait([in_background(step) for step in steps], CLEAN_UP_SECONDS).not_done:
        log.warning("Gave up waiting for %s after %g s.", awaited, CLEAN_UP_SECONDS)
