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
from evoframe_parallel.portions import overdue, portions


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
        executor, family = self.executor, Family()
        if hasattr(executor, "get_executor"):  # Dask would take equal calls for one
            executor = executor.get_executor(pure=False)
        running: dict[futures.Future[Any], ef.Batch] = {}
        try:
            call = functools.partial(_call, objective, timeout, family)
            yield functools.partial(_evaluate, executor, running, objective, workers, call)
        finally:
            for future in running:
                future.cancel()
            if running or timeout:  # the workers are the user's, but the programs they run are ours
                family.kill()
                if hasattr(self.executor, "get_executor"):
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


def _evaluate(
    executor: futures.Executor,
    running: dict[futures.Future[Any], ef.Batch],
    objective: ef.Objective,
    workers: int | None,
    call: Callable[[ef.Batch], Any],
    batch: ef.Batch,
) -> Iterator[tuple[ef.Batch, Any]]:
    queue = deque(portions(objective, batch, workers or 16))
    errors: list[BaseException] = []
    while running or (queue and not errors):
        while queue and not errors and len(running) < (workers or len(batch)):
            portion = queue.popleft()
            running[executor.submit(call, portion)] = portion
        for future in futures.wait(running, 60, futures.FIRST_COMPLETED).done:
            portion = running.pop(future)
            if future.cancelled():
                errors.append(ef.EvoframeError("the executor cancelled an evaluation"))
            elif (error := future.exception()) is None:
                yield portion, future.result()
            elif type(error).__name__ == "KilledWorker":  # Dask has tried it on several already
                yield portion, ef.Outcome(failure="its worker process died")
            else:
                errors.append(error)
                # Those that have begun are awaited, so that their results are not thrown away.
                for waiting in [each for each in running if each.cancel()]:
                    del running[waiting]
    if errors and isinstance(errors[0], futures.BrokenExecutor):
        raise ef.EvoframeError(
            "a worker died and broke the executor. With workers= alone, the run would go on"
        ) from errors[0]
    if errors:
        raise errors[0]


def _call(objective: ef.Objective, timeout: float | None, family: Family, portion: ef.Batch) -> Any:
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
