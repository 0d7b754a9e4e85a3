"""The loop that all executors share: divide a batch, hand it out, and pass on every result."""

import contextlib
import math
from collections import deque
from collections.abc import Generator, Iterator
from typing import Any, Protocol

import attrs

import evoframe as ef
from evoframe_parallel.reports import Report
from evoframe_parallel.signals import HeldSignals
from evoframe_parallel.waiting import Announcer, log

DEFAULT_SHARES = 16  # of a vectorized objective's batch, if the number of workers is not given
_POLL_SECONDS = 0.05


@attrs.frozen(eq=False)
class Job:
    """A portion of a batch, and what has become of it so far."""

    portion: ef.Batch
    deaths: int = 0  #: of workers that were evaluating it
    false_starts: int = 0  #: deaths of workers that had not begun it


class Pool(Protocol):
    """The workers of one executor."""

    @property
    def shares(self) -> int:
        """Into how many portions to divide the batch of a vectorized objective."""

    @property
    def is_busy(self) -> bool:
        """Whether any job is under way."""

    def hand_out(self, queue: deque[Job]) -> None:
        """Take as many jobs from the queue as there is room for."""

    def collect(self, queue: deque[Job], seconds: float) -> list[tuple[Job, Report]]:
        """The jobs that have ended, after waiting so long for one. Those to repeat join the queue."""

    def cancel_unstarted(self) -> None:
        """Drop the jobs that are known not to have begun."""

    def awaited(self) -> str | None:
        """What the pool is waiting for, if that is not just an evaluation."""


@contextlib.contextmanager
def dispatching(objective: ef.Objective, pool: Pool) -> Iterator[ef.Evaluator]:
    """An evaluator that runs on the pool."""
    # A batch that the caller leaves unfinished is closed, so that it holds no signal back.
    with contextlib.ExitStack() as open_batch:

        def evaluate(batch: ef.Batch) -> Iterator[tuple[ef.Batch, Any]]:
            open_batch.close()
            size = math.ceil(len(batch) / pool.shares) if ef.declared(objective).vectorized else 1
            results = _Dispatch(pool, deque(_jobs(batch, size))).results()
            return open_batch.enter_context(contextlib.closing(results))

        yield evaluate


def _jobs(batch: ef.Batch, size: int) -> list[Job]:
    return [Job(batch[start : start + size]) for start in range(0, len(batch), size)]


@attrs.define
class _Dispatch:
    """One batch on its way through a pool."""

    _pool: Pool
    _queue: deque[Job]
    _error: BaseException | None = None  # the first. After it, nothing more is handed out.
    _signals: HeldSignals = attrs.Factory(HeldSignals)

    def results(self) -> Generator[tuple[ef.Batch, Any]]:
        """Yield each portion with its result, as it finishes.

        An error waits for the evaluations under way, and a signal for those that have finished.
        """
        announcer = Announcer()
        with self._signals:
            self._hand_out()
            while self._pool.is_busy or (self._queue and self._error is None):
                finished = self._collect(_POLL_SECONDS)
                self._hand_out()  # first, so that no worker waits while results are saved
                yield from self._pass_on(finished)
                if self._signals.received:
                    yield from self._pass_on(self._collect(0))
                    self._signals.deliver()
                announcer.update(None if finished else self._awaited())
        if self._error is not None:
            raise self._error

    def _pass_on(self, finished: list[tuple[ef.Batch, Any]]) -> Generator[tuple[ef.Batch, Any]]:
        for result in finished:
            try:
                yield result
            except ef.InputError as refusal:  # of that result, by the caller
                self._stop_for(refusal)

    def _hand_out(self) -> None:
        if self._error is None and not self._signals.received:
            try:
                self._pool.hand_out(self._queue)
            except Exception as error:
                self._stop_for(error)

    def _collect(self, seconds: float) -> list[tuple[ef.Batch, Any]]:
        finished = []
        for job, report in self._pool.collect(self._queue, seconds):
            if report.error is not None:
                self._stop_for(report.error)
            elif report.failure is None:
                finished.append((job.portion, report.told))
            elif self._signals.received:  # which may be what ended the worker
                self._queue.appendleft(job)
            elif len(job.portion) > 1:
                message = "A portion of %d trials failed: %s. Trying them one by one."
                log.warning(message, len(job.portion), report.failure)
                self._queue.extend(_jobs(job.portion, size=1))
            else:
                finished.append((job.portion, ef.Outcome(failure=report.failure)))
        return finished

    def _stop_for(self, error: BaseException) -> None:
        if self._error is None:
            self._error = error
            self._pool.cancel_unstarted()

    def _awaited(self) -> str | None:
        awaited = self._pool.awaited()
        if self._error is None:
            return awaited
        return f"{awaited or 'the evaluations under way'}, before raising {self._error!r:.200}"
