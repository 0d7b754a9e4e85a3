"""A pool of local processes, in which a crash or a time-out costs one worker and no more."""

import contextlib
import errno
import math
import multiprocessing
import os
import time
import warnings
from collections import deque
from collections.abc import Iterator
from concurrent import futures
from typing import Any

import attrs
import loky

import evoframe as ef
from evoframe_parallel import in_worker
from evoframe_parallel.dispatching import Job, dispatching
from evoframe_parallel.families import Family
from evoframe_parallel.reports import WORKER_DIED, Report, overdue, pack_objective
from evoframe_parallel.waiting import clean_up, in_background, log

_MOST_WORKERS = 1024
_LEAST_BYTES_PER_WORKER = 20_000_000  # Python and NumPy, without what processes share
_MOST_FALSE_STARTS = 3
_OUT_OF_RESOURCES = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.EAGAIN)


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
        size = workers or 1
        _check_size(size)
        # loky takes a large model for a leak. As an error, its warning would end loky's own thread.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
        pool = _ProcessPool(pack_objective(objective), size, timeout or math.inf, self.retries)
        with contextlib.closing(pool), dispatching(objective, pool) as evaluate:
            yield evaluate


def _check_size(workers: int) -> None:
    import psutil

    most = min(_MOST_WORKERS, psutil.virtual_memory().total // _LEAST_BYTES_PER_WORKER)
    if workers > most:
        raise ef.InputError(
            f"workers must be at most {most} on this machine, not {workers}: each is a process, "
            f"and there are {loky.cpu_count()} cores. For more, use a Dask cluster as the executor"
        )


class _Worker:
    """One process. Each has a loky executor of its own, because a death breaks a whole executor.

    It is idle if it has no `future`, and starting up if it has a `future` but no `job`.
    """

    def __init__(self, pickled_objective: bytes) -> None:
        self.family = Family()
        self._beginnings, self._workers_end = multiprocessing.Pipe(duplex=False)
        self._executor = loky.ProcessPoolExecutor(
            1,
            env=self.family.environment,
            initializer=in_worker.initialize,
            initargs=(pickled_objective, self._workers_end, self.family, os.getpid()),
        )
        self.job: Job | None = None
        self.begun_at: float | None = None
        # In the background, since `submit` lasts until the process has read a large objective.
        self.future: futures.Future[Any] | None = in_background(
            lambda: self._executor.submit(in_worker.load).result()
        )

    def take(self, job: Job) -> None:
        self.job = job
        try:
            self.future = self._executor.submit(in_worker.evaluate, job.portion)
        except futures.BrokenExecutor as error:  # it died while it was idle
            self.future = futures.Future()
            self.future.set_exception(error)

    def notice_beginning(self) -> None:
        """The clock starts only now, since loky may first have had to replace the process."""
        if self.job and self.begun_at is None and self._beginnings.poll():
            self._beginnings.recv_bytes()
            self.begun_at = time.monotonic()

    def is_overdue(self, timeout: float) -> bool:
        if self.job is None or self.begun_at is None:
            return False
        return time.monotonic() - self.begun_at > timeout * len(self.job.portion)

    def set_idle(self) -> None:
        self.future = self.job = self.begun_at = None

    def stop(self) -> None:
        busy = self.future is not None  # an idle one exits normally, and flushes its files
        self._executor.shutdown(kill_workers=busy)
        self._beginnings.close()
        self._workers_end.close()


@attrs.define
class _ProcessPool:
    """Up to `shares` workers, started as there is work for them."""

    _pickled_objective: bytes
    shares: int
    _timeout: float
    _retries: int
    _workers: list[_Worker] = attrs.Factory(list)
    _start_error: BaseException | None = None

    @property
    def is_busy(self) -> bool:
        return any(worker.job for worker in self._workers)

    def hand_out(self, queue: deque[Job]) -> None:
        if self._start_error is not None:
            raise _no_start(self._start_error)
        for worker in self._workers:
            if worker.future is None and queue:
                worker.take(queue.popleft())
        jobs = len(queue) + sum(worker.job is not None for worker in self._workers)
        try:
            while len(self._workers) < min(jobs, self.shares):
                self._workers.append(_Worker(self._pickled_objective))
        except OSError as error:
            raise _no_start(error) from error

    def collect(self, queue: deque[Job], seconds: float) -> list[tuple[Job, Report]]:
        busy = [worker.future for worker in self._workers if worker.future]
        futures.wait(busy, seconds, futures.FIRST_COMPLETED)
        ended = []
        for worker in list(self._workers):
            if worker.job is None:
                self._check_start(worker)
            else:
                job = worker.job
                if report := self._check_job(worker, job, queue):
                    ended.append((job, report))
        return ended

    def _check_start(self, worker: _Worker) -> None:
        if worker.future is None or not worker.future.done():
            return
        if error := worker.future.exception():
            self._start_error = error
            self._dismiss([worker])
        else:
            worker.set_idle()

    def _check_job(self, worker: _Worker, job: Job, queue: deque[Job]) -> Report | None:
        """The job's report, unless it is still under way or is to be repeated."""
        future = worker.future
        assert future is not None
        is_done = future.done()
        worker.notice_beginning()
        if not is_done:
            if not worker.is_overdue(self._timeout):
                return None
            self._dismiss([worker])
            return overdue(self._timeout)
        error = future.exception()
        if error is None:
            worker.set_idle()
            report: Report = future.result()
            return report
        self._dismiss([worker])
        if isinstance(error, futures.BrokenExecutor):
            return self._after_death(worker, job, error, queue)
        return Report(error=error)

    def _after_death(
        self, worker: _Worker, job: Job, error: BaseException, queue: deque[Job]
    ) -> Report | None:
        if worker.begun_at is None:  # so the job is not to blame
            if job.false_starts == _MOST_FALSE_STARTS:
                return Report(error=_no_start(error))
            queue.appendleft(attrs.evolve(job, false_starts=job.false_starts + 1))
            return None
        if job.deaths == self._retries or len(job.portion) > 1:
            return WORKER_DIED
        log.warning("The worker of trial %d died. Trying again.", job.portion.ids[0])
        queue.appendleft(attrs.evolve(job, deaths=job.deaths + 1))
        return None

    def cancel_unstarted(self) -> None:
        """A job is only given to a worker that is free to begin it."""

    def awaited(self) -> str | None:
        is_evaluating = any(worker.begun_at is not None for worker in self._workers)
        return None if is_evaluating else "a worker process to start and load the objective"

    def close(self) -> None:
        self._dismiss(self._workers)

    def _dismiss(self, workers: list[_Worker]) -> None:
        self._workers = [worker for worker in self._workers if worker not in workers]
        try:
            clean_up("the worker processes to exit", *(worker.stop for worker in workers))
        finally:
            for worker in workers:
                worker.family.kill()


def _no_start(cause: BaseException) -> ef.EvoframeError:
    is_exhausted = isinstance(cause, OSError) and cause.errno in _OUT_OF_RESOURCES
    advice = ". Ask for fewer workers" if is_exhausted else ""
    error = ef.EvoframeError(f"no worker starts: {cause!r}{advice}")
    error.__cause__ = cause
    return error
