"""The lock by which one run keeps other writers from its journal."""

import contextlib
import errno
import os
import struct
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from evoframe.errors import EvoframeError

_TAKEN = (errno.EACCES, errno.EAGAIN)
_ATTEMPTS = 20  # over a second, since another process may just be looking at the lock

_held: set[int] = set()  # the descriptors through which this process holds locks


class RunLock:
    """A lock on an empty side file, which ends with its holder however that ends."""

    def __init__(self, journal: Path) -> None:
        self._journal = journal
        self._path = Path(f"{journal.resolve()}.lock")
        self._is_ours = False

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        if self._is_ours:
            yield
            return
        descriptor = self._acquire()
        _held.add(descriptor)
        self._is_ours = True
        try:
            yield
        finally:
            self._is_ours = False
            if descriptor in _held:  # it is not in a forked child
                _held.remove(descriptor)
                self._remove_file()
                os.close(descriptor)
                if sys.platform == "win32":  # where an open file cannot be removed
                    self._remove_file()

    def is_held_by_another(self) -> bool:
        if self._is_ours:
            return False
        try:
            descriptor = os.open(self._path, os.O_RDONLY)
        except FileNotFoundError:
            return False
        except OSError as error:
            raise self._unusable(error) from None
        try:
            return not self._try(descriptor, exclusive=False)
        finally:
            os.close(descriptor)

    def check(self) -> None:
        """Refuse if another run holds the lock."""
        if self.is_held_by_another():
            raise self._in_use()

    def _acquire(self) -> int:
        for _ in range(_ATTEMPTS):
            try:
                descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            except OSError as error:
                raise self._unusable(error) from None
            with contextlib.ExitStack() as on_failure:
                on_failure.callback(os.close, descriptor)
                # The last holder may have removed the file between our opening and locking it.
                if self._try(descriptor, exclusive=True) and os.fstat(descriptor).st_nlink:
                    on_failure.pop_all()
                    return descriptor
            time.sleep(1 / _ATTEMPTS)
        raise self._in_use()

    def _try(self, descriptor: int, exclusive: bool) -> bool:
        try:
            _lock(descriptor, exclusive)
        except OSError as error:
            if error.errno not in _TAKEN:
                raise self._unusable(error) from None
            return False
        return True

    def _remove_file(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()

    def _in_use(self) -> EvoframeError:
        return EvoframeError(f"{self._journal} is in use by a run that is still going")

    def _unusable(self, error: OSError) -> EvoframeError:
        return EvoframeError(f"cannot lock the journal with {self._path}: {error.strerror}")


def _lock(descriptor: int, exclusive: bool) -> None:
    """Lock through this one descriptor, without waiting.

    A plain POSIX lock will not do: a process loses it on closing any descriptor of the file, as an
    objective does that copies the folder.
    """
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    elif sys.platform == "linux":  # this kind also shuts out the POSIX lock of earlier releases
        import fcntl

        kind = fcntl.F_WRLCK if exclusive else fcntl.F_RDLCK
        whole_file = struct.pack("hhqqi4x", kind, os.SEEK_SET, 0, 0, 0)
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, whole_file)
    else:
        import fcntl

        fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)


def _let_go_in_child() -> None:
    """A forked child would otherwise keep the lock after the run has been killed."""
    while _held:
        os.close(_held.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_let_go_in_child)
