"""Writing a command's output clean of a model's chatter, and without harming a study's files."""

import contextlib
import csv
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import evoframe as ef


@contextlib.contextmanager
def replacing(path: Path, encoding: str = "utf-8") -> Iterator[IO[str]]:
    """Open a text file that takes the place of `path` once it is whole."""
    regular = path.is_file() or not path.exists()  # and not, say, a terminal
    draft = path.with_name(f".{path.name}.{os.getpid()}") if regular else path
    try:
        if path.is_file():
            with path.open("rb") as old:
                if path.suffix == ".toml" or old.read(6) == b"SQLite":
                    raise ef.InputError(f"{path} is a journal or a study: choose another file")
        with draft.open("w", encoding=encoding, errors="replace", newline="") as file:
            yield file
        if regular:
            draft.replace(path)
    except OSError as error:
        raise ef.InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if regular:
            with contextlib.suppress(OSError):
                draft.unlink()


@contextlib.contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep what a model prints, from C and Fortran too, out of the results."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def write_csv(rows: Iterable[Iterable[Any]], output: IO[str]) -> None:
    """Write rows so that a spreadsheet runs none of their text."""
    csv.writer(output, lineterminator="\n").writerows(map(_inert, row) for row in rows)


def _inert(value: Any) -> Any:
    if isinstance(value, int | float | None):
        return value if value is not None and math.isfinite(value) else ""
    text = " ".join(str(value).replace("\t", " ").splitlines())
    if re.fullmatch(r"-\d+\.?\d*", text):
        return text
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    pieces = [
        f"'{each}" if each.lstrip(' "')[:1] in tuple("=+-@") else each for each in text.split(";")
    ]
    return ";".join(pieces)
