"""Stopping a process together with everything that it started."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

# The family whose `adopting` block this thread is in.
_enclosing: ContextVar["Family | None"] = ContextVar("enclosing", default=None)
_KILL_ROUNDS = 10


class Family:
    """The processes started with `environment`, and all their descendants.

    Its mark is inherited, so it also finds a child that left its session or lost its parent.
    """

    def __init__(self) -> None:
        self._mark = f"EVOFRAME_FAMILY_{os.urandom(8).hex().upper()}"
        self.environment: dict[str, str] = {self._mark: "1"}
        enclosing = _enclosing.get()
        if enclosing is not None:
            self.environment |= enclosing.environment

    @contextlib.contextmanager
    def adopting(self) -> Iterator[None]:
        """Families that this thread creates within the block belong to this one too."""
        token = _enclosing.set(self)
        try:
            yield
        finally:
            _enclosing.reset(token)

    def kill(self, head: int | None = None) -> None:
        """Kill every member but the caller. `head` is the id of one that is known to be alive."""
        import psutil

        for _ in range(_KILL_ROUNDS):  # until none is left, since one may have forked meanwhile
            members = self._other_members(head)
            if not members:
                return
            for process in members:
                with contextlib.suppress(psutil.Error):
                    process.kill()
            head = None  # now that it is dead, its id may pass to another process

    def _other_members(self, head: int | None) -> set["psutil.Process"]:
        import psutil

        members = set()
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                if process.pid == head or self._mark in process.environ():
                    members |= {process, *process.children(recursive=True)}
        return {process for process in members if process.pid != os.getpid()}
