"""A pool of local processes, in which a crash or a time-out costs one worker and no more."""

import contextlib
import gc
import logging
import math
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent import futures
from typing import Any

import attrs
import cloudpickle
import loky

import evoframe as ef
from evoframe_parallel.families import Family
from evoframe_parallel.portions import overdue, portions

_log = logging.getLogger("evoframe")
_objective: ef.Objective  # in a worker


@attrs.frozen
class Processes:
    """Evaluate in `workers` local processes. It is the executor when none is named.

    retries: how often to repeat a trial whose worker died, before it counts as failed.
    """

    retries: int = attrs.field(default=1, validator=ef.between(0, 100))

    @contextlib.contextmanager
    def connect(
        self, objective: ef.Objective, workers: int | None, timeout: float | None
    ) -> Iterator[ef.Evaluator]:
        pool = _Pool(objective, workers or 1, timeout or math.inf, self.retries)
        try:
            yield pool.evaluate
        finally:
            with futures.ThreadPoolExecutor(len(pool.workers)) as threads:
                list(threads.map(_Worker.stop, pool.workers))


class _Worker:
    """One process. Each has a loky executor of its own, because a death breaks a whole executor."""

    def __init__(self, objective: bytes) -> None:
        self._family = Family()
        self._executor = loky.ProcessPoolExecutor(1, env=self._family.environment)
        #: What it is doing: starting up if `job` is None, and nothing if this is None too.
        self.future: futures.Future[Any] | None
        self.job: tuple[ef.Batch, int] | None = None  # a portion, and its earlier attempts
        self.deadline = math.inf
        self.future = self._executor.submit(_start, objective, self._family, os.getpid())

    def take(self, job: tuple[ef.Batch, int], timeout: float) -> None:
        self.job, self.deadline = job, time.monotonic() + timeout * len(job[0])
        try:
            self.future = self._executor.submit(_evaluate, job[0])
        except futures.BrokenExecutor as error:  # it died while it was idle
            self.future = futures.Future()
            self.future.set_exception(error)

    def stop(self) -> None:
        busy = self.future is not None  # an idle one leaves in order, and flushes its files
        self._executor.shutdown(kill_workers=busy)
        self._family.kill()


class _Pool:
    def __init__(self, objective: ef.Objective, size: int, timeout: float, retries: int) -> None:
        self._objective, self._size, self._timeout, self._retries = (
            objective,
            size,
            timeout,
            retries,
        )
        try:
            self._pickled = cloudpickle.dumps(objective)
        except (pickle.PicklingError, TypeError) as error:
            raise ef.InputError(f"the objective cannot be sent to a worker: {error}") from error
        self.workers = [_Worker(self._pickled) for _ in range(size)]

    def evaluate(self, batch: ef.Batch) -> Iterator[tuple[ef.Batch, Any]]:
        queue = deque((portion, 0) for portion in portions(self._objective, batch, self._size))
        errors: list[BaseException] = []
        finished: list[tuple[ef.Batch, Any]] = []
        while True:
            for worker in self.workers:  # first, so that none waits while results are saved
                if worker.future is None and queue and not errors:
                    worker.take(queue.popleft(), self._timeout)
            yield from finished
            if not any(worker.job for worker in self.workers) and (errors or not queue):
                break
            busy = [worker.future for worker in self.workers if worker.future]
            patience = min(worker.deadline for worker in self.workers) - time.monotonic()
            futures.wait(busy, max(0, min(patience, 60)), futures.FIRST_COMPLETED)
            finished = list(self._collect(queue, errors))
        if errors:  # only now: the evaluations that were under way are not thrown away
            raise errors[0]

    def _collect(
        self, queue: deque[tuple[ef.Batch, int]], errors: list[BaseException]
    ) -> Iterator[tuple[ef.Batch, Any]]:
        for i, worker in enumerate(self.workers):
            future, job = worker.future, worker.job
            if future is None or not (
                (done := future.done()) or time.monotonic() > worker.deadline
            ):
                continue
            error = future.exception() if done else None
            if job and (not done or isinstance(error, futures.BrokenExecutor)):
                worker.stop()
                self.workers[i] = _Worker(self._pickled)
                if not done:
                    yield job[0], overdue(self._timeout)
                elif job[1] < self._retries:
                    _log.warning("The worker of trial %d died. Trying again.", job[0].ids[0])
                    queue.appendleft((job[0], job[1] + 1))
                else:
                    yield job[0], ef.Outcome(failure="its worker process died")
                continue
            worker.future, worker.job, worker.deadline = None, None, math.inf
            if error:
                errors.append(error if job else ef.EvoframeError(f"no worker starts: {error!r}"))
            elif job:
                yield job[0], future.result()


def _start(objective: bytes, family: Family, parent: int) -> None:
    global _objective
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the parent, which stops us
    threading.Thread(target=_follow, args=(parent, family), daemon=True).start()
    _objective = pickle.loads(objective)
    gc.freeze()  # loky collects garbage every second and at exit, mostly over imported modules


def _follow(parent: int, family: Family) -> None:
    """Leave no orphans behind if the parent is killed outright."""
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.3)
    family.kill()
    os._exit(1)


def _evaluate(portion: ef.Batch) -> Any:
    try:
        return _objective.evaluate(portion)
    except Exception as error:
        try:  # one that cannot be rebuilt in the parent would look like the worker's death
            pickle.loads(cloudpickle.dumps(error))
        except Exception:
            raise RuntimeError(f"{type(error).__name__}: {error}") from error
        raise
