"""What runs inside a local worker process."""

import contextlib
import functools
import gc
import os
import pickle
import signal
import threading
import time
from multiprocessing.connection import Connection

import evoframe as ef
from evoframe_parallel import reports
from evoframe_parallel.families import Family

_PARENT_CHECK_SECONDS = 0.3
_pickled_objective: bytes
_beginnings: Connection  # tells the parent when an evaluation begins


def initialize(pickled: bytes, beginnings: Connection, family: Family, parent: int) -> None:
    """Also runs in the process with which loky replaces one that has grown by 300 MB."""
    global _pickled_objective, _beginnings
    _pickled_objective, _beginnings = pickled, beginnings
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the parent, which stops us
    threading.Thread(target=_exit_with_parent, args=(parent, family), daemon=True).start()


def load() -> None:
    """Apart from `initialize`, whose exceptions loky does not pass on."""
    _objective()


def evaluate(portion: ef.Batch) -> reports.Report:
    objective = _objective()
    _beginnings.send_bytes(b"begun")
    return reports.evaluate(objective, portion)


@functools.cache
def _objective() -> ef.Objective:
    objective: ef.Objective = pickle.loads(_pickled_objective)
    gc.freeze()  # loky collects garbage every second and at exit, mostly over imported modules
    return objective


def _exit_with_parent(parent: int, family: Family) -> None:
    """Leave no orphans behind if the parent is killed outright."""
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_PARENT_CHECK_SECONDS)
    family.kill()
    os._exit(1)
