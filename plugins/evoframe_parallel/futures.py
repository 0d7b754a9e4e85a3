"""Executors that the user runs: any `concurrent.futures` executor, and Dask clusters."""

import contextlib
import functools
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent import futures
from typing import Any

import attrs

import evoframe as ef
from evoframe_parallel.families import Family
from evoframe_parallel.portions import LONGEST_WAIT, overdue, portions, worker_died

_DEFAULT_PORTIONS = 16  # of a vectorized objective's batch, if the number of workers is not given


@attrs.frozen
class Futures:
    """Evaluate on a `concurrent.futures` executor or a Dask client, as `executor=` in Python does.

    executor: it stays open afterwards.
    """

    executor: Any

    @contextlib.contextmanager
    def connect(
        self, objective: ef.Objective, workers: int | None, timeout: float | None
    ) -> Iterator[ef.Evaluator]:
        is_dask = hasattr(self.executor, "get_executor")
        # Without pure=False, Dask would take equal calls for one.
        executor = self.executor.get_executor(pure=False) if is_dask else self.executor
        family = Family()
        task = functools.partial(_evaluate_in_worker, objective, timeout, family)
        dispatcher = _Dispatcher(executor, task, objective, workers)
        try:
            yield dispatcher.evaluate
        finally:
            for future in dispatcher.running:
                future.cancel()
            if dispatcher.running or timeout:
                family.kill()  # the workers are the user's, but the programs they run are ours
                if is_dask:
                    with contextlib.suppress(Exception):  # the cluster may be gone already
                        self.executor.run(family.kill)


@attrs.frozen
class Dask:
    """Evaluate on a dask.distributed cluster. Its workers need evoframe and the study's files.

    address: the scheduler's address, such as "tcp://127.0.0.1:8786".
    """

    address: str

    @contextlib.contextmanager
    def connect(
        self, objective: ef.Objective, workers: int | None, timeout: float | None
    ) -> Iterator[ef.Evaluator]:
        try:
            from distributed import Client
        except ImportError:
            raise ef.EvoframeError('Dask is an extra: pip install "evoframe[dask]"') from None
        try:
            client = Client(self.address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ef.EvoframeError(f"no Dask scheduler at {self.address}: {error}") from None
        with client, Futures(client).connect(objective, workers, timeout) as evaluate:
            yield evaluate


@attrs.define
class _Dispatcher:
    """Submits the portions of a batch to an executor, at most `workers` at a time."""

    executor: futures.Executor
    task: Callable[[ef.Batch], Any]
    objective: ef.Objective
    workers: int | None
    running: dict[futures.Future[Any], ef.Batch] = attrs.Factory(dict)

    def evaluate(self, batch: ef.Batch) -> Iterator[tuple[ef.Batch, Any]]:
        """Yield each portion with its result, as it finishes.

        After an error, those that have begun are awaited, so that their results are not thrown away.
        """
        queue = deque(portions(self.objective, batch, self.workers or _DEFAULT_PORTIONS))
        most_at_once = self.workers or len(batch)
        errors: list[BaseException] = []
        while self.running or (queue and not errors):
            while queue and not errors and len(self.running) < most_at_once:
                portion = queue.popleft()
                self.running[self.executor.submit(self.task, portion)] = portion
            yield from self._collect(errors)
        if errors and isinstance(errors[0], futures.BrokenExecutor):
            raise ef.EvoframeError(
                "a worker died and broke the executor. With workers= alone, the run would go on"
            ) from errors[0]
        if errors:
            raise errors[0]

    def _collect(self, errors: list[BaseException]) -> Iterator[tuple[ef.Batch, Any]]:
        """Wait for some portions to finish. Yield their results, and add to `errors`."""
        for future in futures.wait(self.running, LONGEST_WAIT, futures.FIRST_COMPLETED).done:
            portion = self.running.pop(future)
            if future.cancelled():
                errors.append(ef.EvoframeError("the executor cancelled an evaluation"))
                continue
            error = future.exception()
            if error is None:
                yield portion, future.result()
            elif type(error).__name__ == "KilledWorker":  # Dask has tried it on several already
                yield portion, worker_died()
            else:
                errors.append(error)
                self._cancel_unstarted()

    def _cancel_unstarted(self) -> None:
        for future in list(self.running):
            if future.cancel():
                del self.running[future]


def _evaluate_in_worker(
    objective: ef.Objective, timeout: float | None, family: Family, portion: ef.Batch
) -> Any:
    """The worker is not ours to kill, so an evaluation that is overdue is only abandoned."""
    outcome: futures.Future[Any] = futures.Future()

    def work() -> None:
        try:
            with family.adopting():
                outcome.set_result(objective.evaluate(portion))
        except BaseException as error:
            outcome.set_exception(error)

    if timeout is None:
        work()
        return outcome.result()
    threading.Thread(target=work, daemon=True).start()
    finished = futures.wait([outcome], timeout * len(portion)).done
    return outcome.result() if finished else overdue(timeout)
