"""The journal: one SQLite file of events, in the format that docs/journal.md describes."""

import contextlib
import json
import os
import threading
import time
import weakref
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evoframe.errors import EvoframeError, InputError
from evoframe.storage.events import Event
from evoframe.storage.lock import RunLock

if TYPE_CHECKING:
    import sqlite3

FORMAT = 1
_APPLICATION = 0x45564F46  # "EVOF"
_SCHEMA = """CREATE TABLE events (
    seq INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, trial INTEGER,
    x BLOB, part TEXT, objectives TEXT, violation REAL, note TEXT,
    residuals BLOB, gradient BLOB, constraints BLOB)"""
_INSERT = "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
_READ = """SELECT seq, kind, trial, x, part, objectives, violation, note,
    CASE WHEN coalesce(length(residuals), length(gradient), length(constraints)) >= 0 THEN seq END
    FROM events WHERE seq > ? ORDER BY seq"""
_SMALLEST_DATABASE = 512  # bytes
_GROUP_SECONDS = 0.5
_WAIT_SECONDS = 600

_Timed = tuple[float, Event]


class Journal:
    """An open journal. Several processes may share it, unless one of them holds it for a run.

    It uses SQLite's rollback journal and not WAL, whose shared memory fails on cluster file systems.
    """

    def __init__(self, path: str | os.PathLike[str], *, create: bool = True) -> None:
        import sqlite3  # only here, since some Pythons are built without it

        if not isinstance(path, str | os.PathLike) or str(path) in ("", ":memory:"):
            raise InputError(f"journal must be the path of a file, not {path!r:.60}")
        self.path = Path(path)
        if create and not self.path.parent.exists():
            raise InputError(f"{self.path}: there is no such folder")
        if not create and not self.path.exists():
            raise InputError(f"{self.path}: there is no such journal")
        self.urgent = False  #: under `group_commits`, whether the next write commits at once
        self._run_lock = RunLock(self.path)
        self._thread_lock = threading.RLock()
        self._seen = 0  # the sequence number up to which events are read, or were written here
        self._grouping = False
        self._unsaved: list[_Timed] = []
        self._timer: threading.Timer | None = None
        with self._explained():
            self._db = sqlite3.connect(
                path, timeout=_WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )
            self.close = weakref.finalize(self, _close, self._db, self._thread_lock)
            self._has_table()
            self._db.execute("PRAGMA synchronous = EXTRA")

    # Reading

    @property
    def settings(self) -> dict[str, Any]:
        """The run's space, recipe, seed and other settings. Empty for a new journal."""
        settings: dict[str, Any] = {}
        for (note,) in self._select("SELECT note FROM events WHERE kind = 'settings' ORDER BY seq"):
            settings |= json.loads(note)
        return settings

    def objective_changes(self, fingerprint: Mapping[str, str] | None) -> list[str]:
        """The keys in which an objective's fingerprint differs from the recorded one.

        A key that starts with "+" counts only if it was recorded. That lets a later release of an
        objective look more closely, and still resume the journals of an earlier one.
        """
        recorded = self.settings.get("objective")
        if not (recorded and fingerprint):
            return []
        keys = [*recorded, *(key for key in fingerprint if key not in recorded)]
        compared = [key for key in keys if key in recorded or not key.startswith("+")]
        return [key for key in compared if recorded.get(key) != fingerprint.get(key)]

    def read(self, *, again: bool = False) -> list[Event]:
        """The events that others wrote since the last call, or all of them `again`."""
        if self._grouping:  # the journal is held, so there are no others
            return []
        rows = self._select(_READ, 0 if again else self._seen)
        if rows:
            self._seen = rows[-1][0]
        return [Event(*row[1:]) for row in rows]

    def details(self, seq: int) -> Any:
        """The residuals, gradient and constraints of one event, which `read` leaves on disk."""
        query = "SELECT residuals, gradient, constraints FROM events WHERE seq = ?"
        return self._select(query, seq)[0]

    def _select(self, query: str, *arguments: Any) -> list[Any]:
        with self._thread_lock, self._explained():
            return self._db.execute(query, arguments).fetchall() if self._has_table() else []

    def _has_table(self) -> bool:
        """Whether the table exists yet. Refuses a file that this release cannot read."""
        if self._seen:
            return True
        owner, version, tables = self._db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        # SQLite takes a file of one byte for an empty database.
        if owner != _APPLICATION and (tables or 0 < self.path.stat().st_size < _SMALLEST_DATABASE):
            raise self._not_a_journal()
        if version > FORMAT:
            raise InputError(
                f"{self.path} has format {version}, newer than format {FORMAT} of this release. "
                "Upgrade evoframe to open it."
            )
        return bool(tables)

    # Writing

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """Shut out other writers. What is written inside is on disk when the block ends."""
        if self._grouping or self._db.in_transaction:
            yield
            return
        with self._committed():
            self._run_lock.check()
            yield

    def write(self, events: Iterable[Event]) -> None:
        """Append events, inside a `transaction`."""
        now = time.time()
        timed = [(now, event) for event in events]
        with self._thread_lock:
            if self._grouping:
                self._defer(timed)
            else:
                self._insert(timed)

    def amend(self, **settings: Any) -> None:
        """Record new values of settings."""
        with self.transaction():
            self.write([Event("settings", note=json.dumps(settings))])

    @contextlib.contextmanager
    def _committed(self) -> Iterator[None]:
        with self._thread_lock, self._explained():
            seen = self._seen
            try:
                self._db.execute("BEGIN IMMEDIATE")
                if not self._has_table():
                    self._db.execute(_SCHEMA)
                    self._db.execute(f"PRAGMA application_id = {_APPLICATION}")
                    self._db.execute(f"PRAGMA user_version = {FORMAT}")
                yield
                self._db.execute("COMMIT")
            except BaseException:
                self._db.rollback()
                self._seen = seen
                raise

    def _insert(self, timed: list[_Timed]) -> None:
        (last,) = self._db.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()
        self._db.executemany(_INSERT, [(when, *event) for when, event in timed])
        if last == self._seen:  # otherwise `read` must come to the others' events first
            self._seen += len(timed)

    # One run alone

    @contextlib.contextmanager
    def hold(self) -> Iterator[None]:
        """Refuse other writers until the block ends or this process dies."""
        with contextlib.ExitStack() as stack:
            with self._explained():
                stack.enter_context(self._run_lock.held())
            yield

    @contextlib.contextmanager
    def group_commits(self) -> Iterator[None]:
        """While the journal is held: commit within a second, or at the next write if `urgent`."""
        self._grouping = True
        try:
            yield
        finally:
            self._grouping = False
            self._flush()

    def _defer(self, timed: list[_Timed]) -> None:
        if not timed:
            return
        self._unsaved += timed
        oldest, newest = self._unsaved[0][0], self._unsaved[-1][0]
        if self.urgent or newest - oldest > 2 * _GROUP_SECONDS:
            self.urgent = False
            self._flush()
        elif self._timer is None:  # it covers a slow evaluation after fast ones
            self._timer = threading.Timer(_GROUP_SECONDS, self._flush_quietly)
            self._timer.daemon = True
            self._timer.start()

    def _flush(self) -> None:
        with self._thread_lock:
            if self._timer is not None:
                self._timer.cancel()
                self._timer = None
            if self._unsaved:
                with self._committed():
                    self._insert(self._unsaved)
                self._unsaved = []

    def _flush_quietly(self) -> None:
        with contextlib.suppress(EvoframeError):  # the run's next write meets the same error
            self._flush()

    # Errors

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn SQLite's errors into ours."""
        import sqlite3

        try:
            yield
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            if name == "SQLITE_NOTADB":
                raise self._not_a_journal() from None
            message = f"cannot use the journal {self.path}: {error}."
            if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                message += " Is the disk full? What was saved before is intact."
            lost = [event for _, event in self._unsaved if event.kind == "tell"]
            if lost:
                results = ", ".join(f"{event.trial} = {event.objectives}" for event in lost[:10])
                message += f" Not saved, by trial: {results}."
            raise EvoframeError(message) from None

    def _not_a_journal(self) -> InputError:
        return InputError(f"{self.path} is not an evoframe journal. It was left as it is.")


def _close(database: "sqlite3.Connection", thread_lock: "threading.RLock") -> None:
    with thread_lock:  # closing under the timer's thread would crash the interpreter
        database.close()
