"""The files that runs read, noted as they are opened, since no study need declare them."""

import contextlib
import functools
import hashlib
import importlib.util
import json
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs

from evoframe_compare.libraries import is_installed

_WRITTEN = "written"  # in place of a digest: the runs write the file, so it is none of their inputs
_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/")


@attrs.frozen
class Inputs:
    """A list on disk, with a line for each file and its digest. Several processes add to it."""

    path: Path

    def unchanged(self) -> bool:
        """Whether every file is as the runs found it. Not so if the list is missing or damaged."""
        try:
            noted = {(file, digest) for file, digest in map(json.loads, self._lines())}
        except (OSError, ValueError, TypeError):
            return False
        written = {file for file, digest in noted if digest == _WRITTEN}
        read = [(file, digest) for file, digest in noted if file not in written]
        return bool(noted) and all(_digest(file) == digest for file, digest in read)

    def begin(self, files: Iterable[Path]) -> None:
        """Start the list with files that may have been read before any run, as on an import."""
        self.path.unlink(missing_ok=True)
        self.note(str(self.path), _WRITTEN)  # so that a whole list is never empty
        for file in sorted(map(str, files)):
            self.note(file, _digest(file))

    def note(self, file: str, digest: str) -> None:
        with self.path.open("a", encoding="ascii") as lines:
            lines.write(json.dumps([file, digest]) + "\n")

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """Note the files that this process opens within the block."""
        _listen()
        recorder = _Recorder(self, time.time())
        _recorders.append(recorder)
        try:
            yield
        finally:
            _recorders.remove(recorder)

    def _lines(self) -> list[str]:
        return self.path.read_text(encoding="ascii").splitlines()


@attrs.define(eq=False)
class _Recorder:
    inputs: Inputs
    started: float
    _seen: set[tuple[str, bool]] = attrs.Factory(set)

    def opened(self, name: str, writing: bool) -> None:
        if name.endswith(".pyc"):
            with contextlib.suppress(ValueError):
                name = importlib.util.source_from_cache(name)
        file = os.path.abspath(name)
        is_ours = Path(file).parent == self.inputs.path.parent
        if is_ours or is_installed(file) or file.startswith(_SYSTEM_FOLDERS):
            return
        if (file, writing) in self._seen or "__pycache__" in file:
            return
        if writing and not os.path.exists(file):
            return  # being new, it will never be taken for an input of this run
        if writing or self._was_there(file):
            self._seen.add((file, writing))
            # A relative path means another file if the comparison is repeated elsewhere.
            for spelling in {file, name}:
                self.inputs.note(spelling, _WRITTEN if writing else _digest(file))

    def _was_there(self, file: str) -> bool:
        """Whether it is older than the run, unlike what a model's program has just put out."""
        return os.path.isfile(file) and os.stat(file).st_ctime <= self.started


_recorders: list[_Recorder] = []
_noting = threading.local()  # noting a file opens files too


@functools.cache  # a hook cannot be removed, so a process gets one
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if not _recorders or event not in ("open", "sqlite3.connect") or vars(_noting).get("busy"):
        return
    if not isinstance(arguments[0], str | bytes | os.PathLike):
        return
    writing = event == "open" and bool(arguments[2] & (os.O_WRONLY | os.O_APPEND | os.O_TRUNC))
    _noting.busy = True
    try:
        for recorder in _recorders:
            recorder.opened(os.fsdecode(arguments[0]), writing)
    finally:
        _noting.busy = False


def _digest(file: str) -> str:
    try:
        with open(file, "rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError:
        return "unreadable"
