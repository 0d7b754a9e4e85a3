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
from evoframe_parallel.portions import LONGEST_WAIT, overdue, portions, worker_died

_log = logging.getLogger("evoframe")
_PARENT_CHECK_SECONDS = 0.3
_objective: ef.Objective  # in a worker, where `_start` sets it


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


@attrs.frozen
class _Job:
    portion: ef.Batch
    earlier_attempts: int = 0


class _Worker:
    """One process. Each has a loky executor of its own, because a death breaks a whole executor.

    It is idle if it has no `future`, and starting up if it has a `future` but no `job`.
    """

    def __init__(self, pickled_objective: bytes) -> None:
        self._family = Family()
        self._executor = loky.ProcessPoolExecutor(1, env=self._family.environment)
        self.job: _Job | None = None
        self.deadline = math.inf
        self.future: futures.Future[Any] | None = self._executor.submit(
            _start, pickled_objective, self._family, os.getpid()
        )

    def take(self, job: _Job, timeout: float) -> None:
        self.job = job
        self.deadline = time.monotonic() + timeout * len(job.portion)
        try:
            self.future = self._executor.submit(_evaluate, job.portion)
        except futures.BrokenExecutor as error:  # it died while it was idle
            self.future = futures.Future()
            self.future.set_exception(error)

    def set_idle(self) -> None:
        self.future = None
        self.job = None
        self.deadline = math.inf

    def stop(self) -> None:
        busy = self.future is not None  # an idle one exits normally, and flushes its files
        self._executor.shutdown(kill_workers=busy)
        self._family.kill()


class _Pool:
    """A fixed number of workers. One that dies or runs out of time is replaced."""

    def __init__(self, objective: ef.Objective, size: int, timeout: float, retries: int) -> None:
        self._objective = objective
        self._timeout = timeout
        self._retries = retries
        try:
            self._pickled = cloudpickle.dumps(objective)
        except (pickle.PicklingError, TypeError) as error:
            raise ef.InputError(f"the objective cannot be sent to a worker: {error}") from error
        self.workers = [_Worker(self._pickled) for _ in range(size)]

    def evaluate(self, batch: ef.Batch) -> Iterator[tuple[ef.Batch, Any]]:
        """Yield each portion of the batch with its result, as it finishes."""
        queue = deque(_Job(each) for each in portions(self._objective, batch, len(self.workers)))
        errors: list[BaseException] = []
        finished: list[tuple[ef.Batch, Any]] = []
        while True:
            if not errors:
                self._hand_out(queue)  # first, so that no worker waits while results are saved
            yield from finished
            under_way = any(worker.job for worker in self.workers)
            if not under_way and (errors or not queue):
                break
            self._wait()
            finished = list(self._collect(queue, errors))
        if errors:  # only now: the evaluations that were under way are not thrown away
            raise errors[0]

    def _hand_out(self, queue: deque[_Job]) -> None:
        for worker in self.workers:
            if worker.future is None and queue:
                worker.take(queue.popleft(), self._timeout)

    def _wait(self) -> None:
        """Wait until a worker finishes or the next deadline passes."""
        busy = [worker.future for worker in self.workers if worker.future]
        time_left = min(worker.deadline for worker in self.workers) - time.monotonic()
        futures.wait(busy, max(0, min(time_left, LONGEST_WAIT)), futures.FIRST_COMPLETED)

    def _collect(
        self, queue: deque[_Job], errors: list[BaseException]
    ) -> Iterator[tuple[ef.Batch, Any]]:
        """Yield the results that are ready. Retries go to `queue`, and exceptions to `errors`."""
        for i, worker in enumerate(self.workers):
            future, job = worker.future, worker.job
            if future is None:
                continue
            if not future.done():
                if job and time.monotonic() > worker.deadline:
                    self._replace_worker(i)
                    yield job.portion, overdue(self._timeout)
                continue
            error = future.exception()
            if job is None:  # its start-up has ended
                worker.set_idle()
                if error:
                    errors.append(ef.EvoframeError(f"no worker starts: {error!r}"))
            elif isinstance(error, futures.BrokenExecutor):
                self._replace_worker(i)
                if job.earlier_attempts < self._retries:
                    _log.warning("The worker of trial %d died. Trying again.", job.portion.ids[0])
                    queue.appendleft(_Job(job.portion, job.earlier_attempts + 1))
                else:
                    yield job.portion, worker_died()
            else:
                worker.set_idle()
                if error:
                    errors.append(error)
                else:
                    yield job.portion, future.result()

    def _replace_worker(self, i: int) -> None:
        self.workers[i].stop()
        self.workers[i] = _Worker(self._pickled)


# The functions below run in a worker process.


def _start(pickled_objective: bytes, family: Family, parent: int) -> None:
    global _objective
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the parent, which stops us
    threading.Thread(target=_exit_with_parent, args=(parent, family), daemon=True).start()
    _objective = pickle.loads(pickled_objective)
    gc.freeze()  # loky collects garbage every second and at exit, mostly over imported modules


def _exit_with_parent(parent: int, family: Family) -> None:
    """Leave no orphans behind if the parent is killed outright."""
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_PARENT_CHECK_SECONDS)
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
