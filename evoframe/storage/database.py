"""The connection to a journal's SQLite file: its waits, and its errors in plain words."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from evoframe.errors import EvoframeError, InputError

WAIT_SECONDS = 600.0
QUIET_SECONDS = 2.0  #: a longer wait is announced
_ATTEMPT_SECONDS = 0.1  # SQLite hears no signal while it waits, so each attempt is short

log = logging.getLogger("evoframe")


class Locked(EvoframeError):
    """Another program has kept the file locked for as long as we would wait."""


class Database:
    """Threads may share it, if each holds `lock` for as long as its statements belong together."""

    def __init__(self, path: Path) -> None:
        import sqlite3  # only here, since some Pythons are built without it

        self._sqlite = sqlite3
        self._path = path
        self.lock = threading.RLock()
        with self._explained():
            self._connection = sqlite3.connect(
                path.absolute(),  # SQLite would take a name that starts with "file:" for a URI
                timeout=_ATTEMPT_SECONDS,
                isolation_level=None,
                check_same_thread=False,
            )

    @property
    def in_transaction(self) -> bool:
        with self._explained():
            return self._connection.in_transaction

    def run(self, statement: str, *arguments: Any, patience: float = WAIT_SECONDS) -> list[Any]:
        """Execute a statement and return its rows, waiting while the file is locked."""
        started, is_announced = time.monotonic(), False
        with self.lock, self._explained():
            while True:
                try:
                    return self._connection.execute(statement, arguments).fetchall()
                except self._sqlite.OperationalError as error:
                    if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                        raise
                waited = time.monotonic() - started
                if waited >= patience:
                    raise Locked(f"cannot use the journal: {self.obstacle}.")
                if waited > QUIET_SECONDS and not is_announced:
                    log.warning("Waiting for the journal: %s.", self.obstacle)
                    is_announced = True
                time.sleep(0.005)

    def run_for_each(self, statement: str, rows: Iterable[Sequence[Any]]) -> None:
        """Execute a statement many times, inside a transaction."""
        with self.lock, self._explained():
            self._connection.executemany(statement, rows)

    @contextlib.contextmanager
    def transaction(self, begin: str, patience: float = WAIT_SECONDS) -> Iterator[None]:
        with self.lock:
            try:
                self.run(begin, patience=patience)
                yield
                self.run("COMMIT", patience=patience)
            except BaseException:
                with self._explained():
                    self._connection.rollback()
                raise

    def close(self) -> None:
        with self.lock:  # closing under another thread's statement would crash the interpreter
            self._connection.close()

    @property
    def obstacle(self) -> str:
        return (
            f"another program has locked {self._path}. A notebook with an unfinished SELECT does "
            "that, and so does a database browser: close its cursor or connection"
        )

    def not_a_journal(self) -> InputError:
        return InputError(f"{self._path} is not an evoframe journal. It was left as it is.")

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self._sqlite.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            if name == "SQLITE_NOTADB":
                raise self.not_a_journal() from None
            message = f"cannot use the journal {self._path}: {error}."
            if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                message += " Is the disk full? What was saved before is intact."
            raise EvoframeError(message) from None
