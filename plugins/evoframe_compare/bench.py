"""Repeating a run over seeds, in parallel and with progress, and measuring what it took."""

import contextlib
import functools
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

import evoframe as ef

T = TypeVar("T")


@attrs.frozen
class Bench:
    """What a paper's experiment, `(bench) -> sheets`, uses to make its runs."""

    count: int | None = None  #: in place of the paper's number of runs
    workers: int = 1
    progress: bool = False

    def runs(self, published: int) -> int:
        return self.count or published

    def repeat(self, published: int, function: Callable[..., T], *arguments: Any) -> list[T]:
        """Call `function(*arguments, seed)` for the seeds 0, 1, ..."""
        calls = [
            functools.partial(function, *arguments, seed) for seed in range(self.runs(published))
        ]
        label = " ".join(str(each) for each in arguments if isinstance(each, str | int))
        return [
            result for _, result in sorted(self.finished(calls, label), key=lambda pair: pair[0])
        ]

    def finished(self, calls: Sequence[Callable[[], T]], label: str) -> Iterator[tuple[int, T]]:
        """Make the calls, and yield the index and result of each as it finishes."""
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import track

        results = ((i, call()) for i, call in enumerate(calls))
        if self.workers > 1 and len(calls) > 1:
            results = self._in_parallel(calls)
        with contextlib.closing(results):
            console = Console(stderr=True)
            yield from track(
                results,
                escape(label),
                len(calls),
                console=console,
                transient=True,
                disable=not self.progress,
            )

    def _in_parallel(
        self, calls: Sequence[Callable[[], T]]
    ) -> Generator[tuple[int, T], None, None]:
        import loky

        threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
        pool = loky.get_reusable_executor(self.workers, env=threads)
        futures = {pool.submit(call): i for i, call in enumerate(calls)}
        try:
            yield from ((futures[future], future.result()) for future in loky.as_completed(futures))
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise


def traced(objective: Any, algorithm: Any, seed: int) -> tuple[ef.Result, list[tuple[int, float]]]:
    """Run a recipe to its end. For each generation, also give the evaluations spent by then and
    the best value in its populations."""
    trace: dict[int, tuple[int, float]] = {}

    def note(population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        population = yield from context.assess(population)
        best = min(population.best().values[0], trace.get(context.generation, (0, math.inf))[1])
        trace[context.generation] = (context.spent, best)
        return population

    table = ef.resolve(algorithm).table
    table["operators"].append(note)
    return ef.minimize(objective, algorithm=table, seed=seed, budget=10**9), list(trace.values())


@attrs.frozen
class Effort:
    """What it took to reach a target, over several runs."""

    found: float  #: the median of the runs' best values
    success: float  #: the share of runs that reached it
    genetic: float  #: in those, the mean evaluations until then outside the local search
    local: float  #: and inside it
    expected: float  #: all evaluations until success or the end, divided by the successes


def effort(bench: Bench, published: int, problem: str, recipe: str, budget: int) -> Effort:
    """Run a recipe on a bundled problem until it converges or the budget is spent."""
    found, solved, spent, local = np.array(
        bench.repeat(published, _attempt, problem, recipe, budget)
    ).T
    if not solved.any():
        return Effort(float(np.median(found)), 0.0, math.nan, math.nan, math.inf)
    means = (spent - local)[solved > 0].mean(), local[solved > 0].mean()
    return Effort(float(np.median(found)), solved.mean(), *means, spent.sum() / solved.sum())


def _attempt(name: str, recipe: str, budget: int, seed: int) -> tuple[float, bool, int, int]:
    problem = ef.build(ef.Objective, name)
    exact = problem.minimum + 1e-6  # the tables show five decimals
    result = ef.minimize(problem, algorithm=recipe, budget=budget, seed=seed, target=exact)
    hits = np.flatnonzero(result.history.fun <= problem.target)
    parts = result.history.part[: hits[0] + 1 if len(hits) else None]
    searches = {entry.name for entry in ef.installed().entries("local search")}
    return result.fun, len(hits) > 0, len(parts), sum(part in searches for part in parts)
