"""Stopping a process together with everything that it started."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar

_elder: ContextVar["Family | None"] = ContextVar("elder", default=None)


class Family:
    """The processes started with `environment`, and all their descendants.

    Its mark is inherited, so it also finds a child that left its session or lost its parent.
    """

    def __init__(self) -> None:
        self._mark = f"EVOFRAME_FAMILY_{os.urandom(8).hex().upper()}"
        elder = _elder.get()
        self.environment: dict[str, str] = {self._mark: "1", **(elder.environment if elder else {})}

    @contextlib.contextmanager
    def adopting(self) -> Iterator[None]:
        """Families that this thread founds within the block belong to this one too."""
        token = _elder.set(self)
        try:
            yield
        finally:
            _elder.reset(token)

    def kill(self, head: int | None = None) -> None:
        """Kill every member but the caller. `head` is the id of one that is known to be alive."""
        import psutil

        for _ in range(10):  # until none is left, since one may have forked meanwhile
            members = set()
            for process in psutil.process_iter():
                with contextlib.suppress(psutil.Error, OSError):
                    if process.pid == head or self._mark in process.environ():
                        members |= {process, *process.children(recursive=True)}
            head, members = None, {each for each in members if each.pid != os.getpid()}
            if not members:
                return
            for process in members:
                with contextlib.suppress(psutil.Error):
                    process.kill()
