"""Looking after a study's journal when its objective changes or it is to start afresh."""

import contextlib
import itertools
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import evoframe as ef

Fingerprint = Mapping[str, str] | None


def move_aside(path: Path) -> Path | None:
    """Rename study.db to the first free one of study.1.db, study.2.db and so on."""
    if not path.is_file():
        return None
    names = (path.with_suffix(f".{number}{path.suffix}") for number in itertools.count(1))
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ef.InputError):  # what is no journal is moved all the same
            journal = ef.Journal(path)
            stack.enter_context(journal.hold())
            journal.close()
        return path.rename(next(name for name in names if not name.exists()))


def accept(path: Path, fingerprint: Fingerprint) -> None:
    if path.exists() and (journal := ef.Journal(path)).settings:
        journal.amend(objective=fingerprint, raised=False)


@contextlib.contextmanager
def attended(path: Path, fingerprint: Fingerprint) -> Iterator[None]:
    """Around a run: let the user mend an objective that has given nothing, or that raised."""
    settings = ef.Journal(path).settings if Path(path).exists() else {}
    recorded = settings.get("objective")
    if recorded and fingerprint and recorded != fingerprint:
        record = ef.Optimizer.attach(path).result
        if record.x is None:
            message = (
                f"the objective changed, and {path} held no value. It is now {move_aside(path)}."
            )
            warnings.warn(message, ef.EvoframeWarning, stacklevel=2)
        elif settings.get("raised") and recorded | {"code": ""} == {**fingerprint, "code": ""}:
            message = (
                f"the objective's code changed after it raised an error. Its {record.nfev} earlier "
                "results are kept: start afresh if the change alters them."
            )
            warnings.warn(message, ef.EvoframeWarning, stacklevel=2)
            accept(path, fingerprint)
    elif settings.get("raised"):
        ef.Journal(path).amend(raised=False)
    try:
        yield
    except Exception:
        with contextlib.suppress(ef.EvoframeError):
            journal = ef.Journal(path, create=False)
            if (
                journal.settings.get("objective") == fingerprint
                and ef.Optimizer.attach(journal).pending
            ):
                journal.amend(raised=True)
        raise
