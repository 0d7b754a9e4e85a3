"""Holding back Ctrl-C and SIGTERM for the moment that it takes to save finished results."""

import _thread
import os
import signal
import sys
import threading
from typing import Any, Self

GRACE_SECONDS = 2.0
_STOPPING = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]


class HeldSignals:
    """Within the block, a signal to stop waits for `deliver` or for the end of the block.

    It waits no longer than `GRACE_SECONDS`, and a second signal does not wait at all.
    """

    def __init__(self) -> None:
        self.received: int | None = None
        self._handlers: dict[int, Any] = {}
        self._timer: threading.Timer | None = None
        self._process = os.getpid()

    def __enter__(self) -> Self:
        self._hold()
        return self

    def __exit__(self, *_: object) -> None:
        self._release()

    def deliver(self) -> None:
        """Pass the signal to its own handler, which may let the run go on."""
        self._release()
        self._hold()

    def _hold(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return  # no signal interrupts another thread
        for number in _STOPPING:
            handler = signal.getsignal(number)
            if handler not in (signal.SIG_IGN, None):
                self._handlers[number] = handler
                signal.signal(number, self._receive)

    def _release(self) -> None:
        for number, handler in list(self._handlers.items()):
            signal.signal(number, handler)
        self._handlers.clear()
        if self._timer is not None:
            self._timer.cancel()
        received, self.received = self.received, None
        if received is not None:
            signal.raise_signal(received)

    def _receive(self, number: int, _: object) -> None:
        is_repeat = self.received is not None
        is_forked_worker = os.getpid() != self._process  # which has inherited this handler
        self.received = number
        if is_repeat or is_forked_worker:
            self._release()
        else:
            self._timer = threading.Timer(GRACE_SECONDS, _repeat, [number, threading.get_ident()])
            self._timer.daemon = True
            self._timer.start()


def _repeat(number: int, main_thread: int) -> None:
    if sys.platform == "win32":
        _thread.interrupt_main(signal.Signals(number))
    else:
        signal.pthread_kill(main_thread, number)  # this also ends a call that blocks
