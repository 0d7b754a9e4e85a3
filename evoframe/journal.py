"""The journal: one SQLite file of events, in the format that docs/journal.md describes."""

import contextlib
import json
import os
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from evoframe.errors import EvoframeError, InputError

FORMAT = 1
_APPLICATION = 0x45564F46  # "EVOF"
_SCHEMA = """CREATE TABLE events (
    seq INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, trial INTEGER,
    x BLOB, part TEXT, objectives TEXT, violation REAL, note TEXT,
    residuals BLOB, gradient BLOB, constraints BLOB)"""
_GROUP_SECONDS = 0.5
_WAIT_SECONDS = 600


class Event(NamedTuple):
    """One row of the table. As read back, `residuals` is the row's seq if it has any detail."""

    kind: str
    trial: int | None = None
    x: bytes | None = None
    part: str | None = None
    objectives: str | None = None
    violation: float | None = None
    note: str | None = None
    residuals: Any = None
    gradient: bytes | None = None
    constraints: bytes | None = None


class Journal:
    """An open journal. Several processes may share it, unless one of them holds it for a run.

    It uses SQLite's rollback journal and not WAL, whose shared memory fails on cluster file systems.
    """

    def __init__(self, path: str | os.PathLike[str], *, create: bool = True) -> None:
        import sqlite3

        if not isinstance(path, str | os.PathLike) or str(path) in ("", ":memory:"):
            raise InputError(f"journal must be the path of a file, not {path!r:.60}")
        self.path = Path(path)
        self._sqlite, self._seen, self._held, self._grouping = sqlite3, 0, False, False
        self._lock_path = Path(f"{self.path.resolve()}.lock")
        self._unsaved: list[tuple[Any, ...]] = []
        self._mutex = threading.RLock()
        self.urgent = False
        if not (self.path.parent if create else self.path).exists():
            raise InputError(f"{self.path}: there is no such {'folder' if create else 'journal'}")
        with self._explained():
            self._db = sqlite3.connect(
                path, timeout=_WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )
            self.close = weakref.finalize(self, self._db.close)
            self._check_format()
            self._db.execute("PRAGMA synchronous = EXTRA")

    def _check_format(self) -> bool:
        """Refuse what this release cannot read, and say whether the table exists yet."""
        owner, version, tables = self._db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        # SQLite takes a file of one byte for an empty database.
        if owner != _APPLICATION and (tables or 0 < self.path.stat().st_size < 512):
            raise InputError(f"{self.path} is not an evoframe journal. It was left as it is.")
        if version > FORMAT:
            raise InputError(
                f"{self.path} has format {version}, newer than format {FORMAT} of this release. "
                "Upgrade evoframe to open it."
            )
        return bool(tables)

    @property
    def settings(self) -> dict[str, Any]:
        """The run's space, recipe, seed and other settings. Empty for a new journal."""
        notes = self._select("note FROM events WHERE kind = 'settings' ORDER BY seq")
        return {key: value for (note,) in notes for key, value in json.loads(note).items()}

    def amend(self, **settings: Any) -> None:
        """Record new values of settings."""
        with self.transaction():
            self.write([Event("settings", note=json.dumps(settings))])

    def read(self, *, again: bool = False) -> list[Event]:
        """The events that others wrote since the last call, or all of them `again`."""
        if self._grouping:
            return []
        rows = self._select(
            "seq, kind, trial, x, part, objectives, violation, note, CASE WHEN "
            "coalesce(length(residuals), length(gradient), length(constraints)) >= 0 THEN seq END, "
            "NULL, NULL FROM events WHERE seq > ? ORDER BY seq",
            0 if again else self._seen,
        )
        self._seen = rows[-1][0] if rows else self._seen
        return [Event._make(row[1:]) for row in rows]

    def details(self, seq: int) -> Any:
        """The residuals, gradient and constraints of one event, which `read` leaves on disk."""
        return self._select("residuals, gradient, constraints FROM events WHERE seq = ?", seq)[0]

    def _select(self, query: str, *arguments: Any) -> list[Any]:
        with self._mutex, self._explained():
            exists = self._seen or self._check_format()
            return self._db.execute(f"SELECT {query}", arguments).fetchall() if exists else []

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """Shut out other writers. What is written inside is on disk when the block ends."""
        if self._grouping or self._db.in_transaction:
            yield
        else:
            with self._committed():
                if not self._held and self._lock_path.exists():
                    self._claim("SELECT count(*) FROM sqlite_master", 0).close()
                yield

    @contextlib.contextmanager
    def _committed(self) -> Iterator[None]:
        with self._mutex, self._explained():
            seen = self._seen
            try:
                self._db.execute("BEGIN IMMEDIATE")
                if not self._seen and not self._check_format():
                    self._db.execute(_SCHEMA)
                    self._db.execute(f"PRAGMA application_id = {_APPLICATION}")
                    self._db.execute(f"PRAGMA user_version = {FORMAT}")
                yield
                self._db.execute("COMMIT")
            except BaseException:
                self._db.rollback()
                self._seen = seen
                raise

    def write(self, events: Iterable[Event]) -> None:
        """Append events, inside a `transaction`."""
        now = time.time()
        rows = [(now, *event) for event in events]
        with self._mutex:
            if not self._grouping:
                self._insert(rows)
                return
            if rows and not self._unsaved:  # the timer covers a slow evaluation after fast ones
                timer = threading.Timer(_GROUP_SECONDS, self._flush_quietly)
                timer.daemon = True
                timer.start()
            self._unsaved += rows
            if rows and (self.urgent or now - self._unsaved[0][0] > 2 * _GROUP_SECONDS):
                self.urgent = False
                self._flush()

    def _insert(self, rows: list[tuple[Any, ...]]) -> None:
        (last,) = self._db.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()
        self._db.executemany(f"INSERT INTO events VALUES (NULL{', ?' * 11})", rows)
        if last == self._seen:
            self._seen += len(rows)

    def _flush(self) -> None:
        with self._mutex:
            if self._unsaved:
                with self._committed():
                    self._insert(self._unsaved)
                self._unsaved = []

    def _flush_quietly(self) -> None:
        with contextlib.suppress(EvoframeError):  # the run's next write meets the same error
            self._flush()

    @contextlib.contextmanager
    def group_commits(self) -> Iterator[None]:
        """While the journal is held: commit within a second, or at the next write if `urgent`."""
        self._grouping = True
        try:
            yield
        finally:
            self._grouping = False
            self._flush()

    @contextlib.contextmanager
    def hold(self) -> Iterator[None]:
        """Refuse other writers until the block ends or this process dies."""
        if self._held:
            yield
            return
        with self._explained():
            lock = self._claim("BEGIN EXCLUSIVE", 1)
        self._held = True
        try:
            yield
        finally:
            self._held = False
            lock.close()
            with contextlib.suppress(OSError):
                self._lock_path.unlink()

    def _claim(self, statement: str, seconds: float) -> Any:
        # SQLite's own lock on an empty side file works wherever the journal does.
        lock = self._sqlite.connect(self._lock_path, timeout=seconds, isolation_level=None)
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute(statement)
        except self._sqlite.OperationalError as error:
            lock.close()
            if error.sqlite_errorcode != self._sqlite.SQLITE_BUSY:
                raise
            raise EvoframeError(f"{self.path} is in use by a run that is still going") from None
        return lock

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self._sqlite.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            if name == "SQLITE_NOTADB":
                message = f"{self.path} is not an evoframe journal. It was left as it is."
                raise InputError(message) from None
            message = f"cannot use the journal {self.path}: {error}."
            if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                message += " Is the disk full? What was saved before is intact."
            if told := [f"{row[2]} = {row[5]}" for row in self._unsaved if row[1] == "tell"][:10]:
                message += f" Not saved, by trial: {', '.join(told)}."
            raise EvoframeError(message) from None
