"""Events that a run has written, but that are not yet committed to its journal."""

import contextlib
import threading
import time
from collections.abc import Callable

from evoframe.errors import EvoframeError
from evoframe.storage.database import QUIET_SECONDS, WAIT_SECONDS, Database, Locked, log
from evoframe.storage.overflow import Mark, Overflow, Timed

_GROUP_SECONDS = 0.5


class Backlog:
    """Commits quick results in groups, and never keeps a run waiting for a locked journal.

    While the journal is locked, events go to the overflow file, and a timer tries it again.
    `commit` takes events and the seconds to wait, and `mark` says where they would belong.
    """

    def __init__(
        self,
        database: Database,
        overflow: Overflow,
        commit: Callable[[list[Timed], float], None],
        mark: Callable[[], Mark],
    ) -> None:
        self._database = database
        self._overflow = overflow
        self._commit = commit
        self._mark = mark
        self._events: list[Timed] = []
        self._overflowed = 0  # how many of them are in the overflow file
        self._locked_since: float | None = None
        self._is_announced = False
        self._timer: threading.Timer | None = None

    def add(self, events: list[Timed], urgent: bool) -> None:
        with self._database.lock:
            self._events += events
            oldest_at_risk, newest = self._events[self._overflowed][0], self._events[-1][0]
            if urgent or newest - oldest_at_risk > 2 * _GROUP_SECONDS:
                self._secure(retry=self._locked_since is None)
            self._set_timer()

    def finish(self, wait: bool) -> None:
        """Commit all. What a locked journal will not take stays in the overflow file."""
        with self._database.lock:
            if self._timer is not None:
                self._timer.cancel()
            self._secure()
            try:
                if self._events and wait:
                    self._empty(WAIT_SECONDS)
            except Locked:
                pass
            finally:
                if self._events:
                    log.warning(
                        "The latest results are safe in %s, and join the journal when it is next "
                        "opened. Keep the two files together.",
                        self._overflow.path,
                    )
                self._events = []

    def _secure(self, retry: bool = True) -> None:
        """Get every event onto the disk, in the journal if possible."""
        try:
            if retry and self._events:
                with contextlib.suppress(Locked):
                    self._empty(patience=0)
            if self._events:
                self._spill()
        except EvoframeError as error:
            raise EvoframeError(f"{error}{self._at_risk()}") from None

    def _empty(self, patience: float) -> None:
        self._commit(self._events, patience)
        self._events = []
        if self._overflowed:
            self._overflow.remove()
        self._overflowed, self._locked_since, self._is_announced = 0, None, False

    def _spill(self) -> None:
        if new := self._events[self._overflowed :]:
            self._overflow.append(new, start=None if self._overflowed else self._mark())
            self._overflowed = len(self._events)
        self._locked_since = self._locked_since or time.monotonic()
        if time.monotonic() - self._locked_since > QUIET_SECONDS and not self._is_announced:
            self._is_announced = True
            log.warning(
                "Waiting for the journal: %s. Meanwhile the run goes on, and keeps its results in %s.",
                self._database.obstacle,
                self._overflow.path,
            )

    def _set_timer(self) -> None:
        """The timer covers a slow evaluation after quick ones."""
        if self._events and self._timer is None:
            self._timer = threading.Timer(_GROUP_SECONDS, self._on_timer)
            self._timer.daemon = True
            self._timer.start()

    def _on_timer(self) -> None:
        with self._database.lock:
            self._timer = None
            with contextlib.suppress(EvoframeError):  # the run's next write meets the same error
                self._secure()
                self._set_timer()

    def _at_risk(self) -> str:
        told = [event for _, event in self._events[self._overflowed :] if event.kind == "tell"]
        results = ", ".join(f"{event.trial} = {event.objectives}" for event in told[:10])
        return f" Not saved, by trial: {results}." if told else ""
