"""Writing a command's output clean of a model's chatter, and without harming a study's files."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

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
