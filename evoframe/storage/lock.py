"""The lock by which one run keeps other writers from its journal."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from evoframe.errors import EvoframeError

if TYPE_CHECKING:
    import sqlite3


class RunLock:
    """SQLite's own lock on an empty side file, which works wherever the journal does."""

    def __init__(self, journal: Path) -> None:
        self._journal = journal
        self._path = Path(f"{journal.resolve()}.lock")
        self._held = False

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Hold the lock until the block ends or this process dies."""
        if self._held:
            yield
            return
        connection = self._connect("BEGIN EXCLUSIVE", seconds=1)
        self._held = True
        try:
            yield
        finally:
            self._held = False
            connection.close()
            with contextlib.suppress(OSError):
                self._path.unlink()

    def check(self) -> None:
        """Refuse if another run holds the lock."""
        if not self._held and self._path.exists():
            self._connect("SELECT count(*) FROM sqlite_master", seconds=0).close()

    def _connect(self, statement: str, seconds: float) -> "sqlite3.Connection":
        import sqlite3

        connection = sqlite3.connect(self._path, timeout=seconds, isolation_level=None)
        try:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute(statement)
        except sqlite3.OperationalError as error:
            connection.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise EvoframeError(f"{self._journal} is in use by a run that is still going") from None
        return connection
