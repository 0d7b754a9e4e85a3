"""The side file that keeps a run's events safe while another program has the journal locked."""

import base64
import contextlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from evoframe.errors import EvoframeError
from evoframe.storage.events import Event

Timed = tuple[float, Event]


class Mark(NamedTuple):
    """Where events belong: in which journal, known by the time of its first event, and after what."""

    born: float
    seq: int


class Overflow:
    """Lines of JSON: first a `Mark`, and then one event each."""

    def __init__(self, journal: Path) -> None:
        self.path = Path(f"{journal.resolve()}.unsaved")

    def append(self, events: list[Timed], start: Mark | None) -> None:
        """Add events, and wait until they are on disk. With a `start`, begin the file afresh."""
        lines: list[Any] = [] if start is None else [start]
        lines += [[when, *map(_to_json, event)] for when, event in events]
        try:
            with self.path.open("a" if start is None else "w", encoding="ascii") as file:
                file.writelines(f"{json.dumps(line)}\n" for line in lines)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise EvoframeError(f"cannot write {self.path}: {error.strerror}.") from None

    def read(self) -> tuple[Mark | None, list[Timed]]:
        """Its whole lines. A kill may have cut the last one short."""
        try:
            *lines, _ = self.path.read_text(encoding="ascii").split("\n")
            rows = [json.loads(line) for line in lines]
            events = [(when, Event(*map(_from_json, fields))) for when, *fields in rows[1:]]
            return Mark(*rows[0]) if rows else None, events
        except FileNotFoundError:  # another process has just taken it in
            return None, []
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise EvoframeError(f"cannot read {self.path}: {error}. Move it aside") from None

    def remove(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.path.unlink()


def _to_json(field: Any) -> Any:
    return {"base64": base64.b64encode(field).decode()} if isinstance(field, bytes) else field


def _from_json(field: Any) -> Any:
    return base64.b64decode(field["base64"]) if isinstance(field, dict) else field
