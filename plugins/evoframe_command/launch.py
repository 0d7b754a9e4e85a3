"""Running one program to its end or its time limit, and leaving none of its processes behind."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import evoframe as ef
from evoframe_command.readings import STDOUT
from evoframe_parallel import Family

STDERR = "stderr.txt"


def launch(arguments: Sequence[str], folder: Path, timeout: float | None) -> None:
    """Run without a shell, with the output in files. A failure is an `InputError`."""
    family = Family()
    with (folder / STDOUT).open("wb") as stdout, (folder / STDERR).open("wb") as stderr:
        try:
            process = subprocess.Popen(
                arguments,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                env=os.environ | family.environment | {"PWD": str(folder)},
                start_new_session=True,  # so that Ctrl-C cannot pass for the model's own failure
            )
        except OSError as error:
            raise ef.InputError(f"cannot start {arguments[0]}: {error.strerror}") from None
    waiter = threading.Thread(target=process.wait, daemon=True)  # wait(timeout) would poll
    try:
        with _lifeline(process.pid):
            waiter.start()
            waiter.join(timeout)
        if process.returncode is None:
            raise ef.InputError(f"it ran past the time limit of {timeout:g} s")
    finally:
        if process.returncode != 0:
            family.kill(process.pid if process.returncode is None else None)
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    if (code := process.returncode) in (-signal.SIGTERM, 128 + signal.SIGTERM):
        time.sleep(2)  # a scheduler that ends the job signals us too, and then this is no failure
    if code:
        ending = f"was killed by signal {-code}" if code < 0 else f"exited with {code}"
        raise ef.InputError(f"the program {ending}{_last_words(folder)}")


@contextlib.contextmanager
def _lifeline(group: int) -> Iterator[None]:
    """Kill a process group if this process dies within the block, however it dies."""
    if sys.platform == "win32":
        yield
        return
    watcher = ["/bin/sh", "-c", f"read line || kill -9 -{group:d} 2>/dev/null"]
    with subprocess.Popen(watcher, stdin=subprocess.PIPE, start_new_session=True) as process:
        try:
            yield
        finally:
            process.kill()


def _last_words(folder: Path) -> str:
    for name in (STDERR, STDOUT):
        with contextlib.suppress(OSError), (folder / name).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 400))
            if lines := file.read().decode(errors="replace").strip().splitlines():
                return ": " + " | ".join(line.strip() for line in lines[-3:])
    return ""
