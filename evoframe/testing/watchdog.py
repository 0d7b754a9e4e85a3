"""Ending a run in which a part loops for ever."""

import contextlib
import ctypes
import threading
import time
from collections.abc import Callable, Iterator

PATIENCE = 30.0  # seconds without an evaluation


class Hung(BaseException):
    """Raised within the part. It is no `Exception`, which the part's loop might catch."""


@contextlib.contextmanager
def watchdog() -> Iterator[Callable[[], None]]:
    """Raise `Hung` in this thread, unless the function given is called every so often."""
    watched = ctypes.c_ulong(threading.get_ident())
    finished = threading.Event()
    last_fed = time.monotonic()

    def feed() -> None:
        nonlocal last_fed
        last_fed = time.monotonic()

    def watch() -> None:
        while not finished.wait(PATIENCE / 10):
            if time.monotonic() - last_fed > PATIENCE:
                # A signal would reach only the main thread, and none at all on Windows.
                ctypes.pythonapi.PyThreadState_SetAsyncExc(watched, ctypes.py_object(Hung))
                feed()

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield feed
    finally:
        finished.set()
        thread.join()
