"""The jobs that have been submitted to an executor of the user's."""

import contextlib
from concurrent import futures
from queue import Empty, SimpleQueue

import evoframe as ef
from evoframe_parallel.dispatching import Job
from evoframe_parallel.reports import Report


class Submissions:
    """Jobs by their futures. Unlike `futures.wait`, it notices every cancellation."""

    def __init__(self) -> None:
        self.jobs: dict[futures.Future[Report], Job] = {}
        self._done: SimpleQueue[futures.Future[Report]] = SimpleQueue()

    def add(self, future: futures.Future[Report], job: Job) -> None:
        self.jobs[future] = job
        future.add_done_callback(self._done.put)

    def take_ended(self, seconds: float) -> list[tuple[Job, Report]]:
        """Remove the jobs that have ended, after waiting so long for one."""
        done = []
        with contextlib.suppress(Empty):
            done.append(self._done.get(timeout=seconds))
            while True:
                done.append(self._done.get_nowait())
        return [(self.jobs.pop(future), _report(future)) for future in done if future in self.jobs]

    def cancel(self) -> None:
        """Remove the jobs that the executor agrees to cancel."""
        for future in list(self.jobs):
            if future.cancel():
                del self.jobs[future]


def _report(future: futures.Future[Report]) -> Report:
    if future.cancelled():
        return Report(error=ef.EvoframeError("the executor cancelled an evaluation"))
    error = future.exception()
    return future.result() if error is None else Report(error=error)
