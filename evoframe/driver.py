"""`minimize` and `maximize`: the ask-and-tell loop around an objective."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator
from typing import Any, Literal

import attrs

from evoframe.documents import Place
from evoframe.errors import EvoframeError, InputError
from evoframe.journal import Journal
from evoframe.optimizer import JournalLike, Optimizer
from evoframe.protocols import Evaluator, Executor, Objective
from evoframe.recipes import resolve
from evoframe.registry import installed
from evoframe.result import Result
from evoframe.settings import build
from evoframe.space import Space
from evoframe.terms import whole
from evoframe.trials import Batch, Outcome, read_outcomes

_FAST_SECONDS = 0.001  # an evaluation that is quicker than a commit may share one with others


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` holds what it had found."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"after {result.nfev} evaluations; the best so far is {result.fun}")
        self.result = result


@attrs.frozen
class _Function:
    """A plain function as an objective."""

    function: Callable[[Any], Any]
    vectorized: bool

    def evaluate(self, batch: Batch) -> Any:
        if self.vectorized:
            return self.function(batch.x)
        x = batch.x[0]  # what is not vectorized gets one trial at a time
        return self.function(batch.space.params(x) if batch.space.named else x)


@attrs.frozen
class _Checked:
    """An objective whose outcomes are checked where it runs, so that a bad one is its exception."""

    objective: Objective
    vectorized: bool
    forgiving: bool  # whether an exception is a failure

    def evaluate(self, batch: Batch) -> Any:
        try:
            outcomes = self.objective.evaluate(batch)
            with Place(f"trial {batch.ids[0]}").blame():
                read_outcomes(outcomes, len(batch))
            return outcomes
        except Exception as error:
            if not self.forgiving or type(error) is EvoframeError:  # the point is not to blame
                raise
            return Outcome(failure=f"{type(error).__name__}: {error}")


def _optimize(
    direction: str,
    objective: Callable[[Any], Any] | Objective,
    space: Any = None,
    *,
    algorithm: Any = None,
    budget: int | None = None,
    seed: int | None = None,
    target: float | None = None,
    x0: Any = None,
    vectorized: bool = False,
    noisy: bool = False,
    journal: JournalLike | None = None,
    workers: int | None = None,
    executor: Any = None,
    batch: int | None = None,
    horizon: int | None = None,
    timeout: float | None = None,
    on_error: Literal["raise", "continue"] = "raise",
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
) -> Result:
    """Search `space` for the best value of `objective`, within a budget of evaluations.

    objective: a function of an array (for a list of ranges), of a dict (for a dict of variables)
        or, if `vectorized`, of a matrix; or an `Objective`. It returns a number or an `Outcome`.
    algorithm: a recipe's name, the path of a TOML file, or a dict. The default is "auto".
    budget: the most evaluations to make. The default is 1000 for each free variable.
    target: stop at the end of the batch that reaches this value.
    x0: a point to evaluate first. noisy: evaluate repeated points again.
    journal: a file that records the run, and from which the same call resumes it.
    workers, executor: evaluate in several processes, or on a `concurrent.futures` executor.
    batch: how many points can run at once, `workers` by default. A recipe may widen itself to it.
    horizon: the budget that the search plans for, by default the run's first.
    timeout: seconds for one evaluation, after which it has failed.
    on_error: "continue" records an exception in the objective as a failure.
    callback: gets the result so far after each batch, and returns True to stop.
    """
    if callable(objective):
        objective = _Function(objective, vectorized)
    if not hasattr(objective, "evaluate"):
        raise InputError(f"the objective must be a function, not {objective!r:.60}")
    if on_error not in ("raise", "continue"):
        raise InputError(f'on_error is "raise" or "continue", not {on_error!r}')
    if timeout is not None and not (isinstance(timeout, int | float) and 0 < timeout < 1e9):
        raise InputError(f"timeout must be a finite number of seconds above 0, not {timeout!r}")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r:.60}")
    space = Space(getattr(objective, "space", None) if space is None else space)
    algorithm = None if algorithm is None else resolve(algorithm)
    _check(objective, space, direction, algorithm.needs if algorithm else ())
    workers = whole("workers", workers, 1)
    remote = _executor(executor, workers, timeout)

    with contextlib.ExitStack() as stack:
        if journal is not None and not isinstance(journal, Journal):
            journal = Journal(journal)
            stack.callback(journal.close)
        if journal is not None:
            stack.enter_context(journal.hold())
        optimizer = Optimizer(
            space,
            algorithm=algorithm,
            budget=budget,
            seed=seed,
            direction=direction,
            target=target,
            x0=x0,
            noisy=noisy,
            batch=workers if batch is None and not (journal and journal.settings) else batch,
            horizon=horizon,
            journal=journal,
            fingerprint=getattr(objective, "fingerprint", None),
        )
        if journal is not None:
            stack.enter_context(journal.group_commits())
        patience = getattr(objective, "give_up_after", None)
        if on_error == "continue" or remote is not None:
            takes_matrix = getattr(objective, "vectorized", False)
            objective = _Checked(objective, takes_matrix, on_error == "continue")
        evaluate: Evaluator = functools.partial(_in_process, objective)
        if remote is not None and not optimizer.done:
            evaluate = stack.enter_context(remote.connect(objective, workers, timeout))
        watch = None
        if progress:
            display = installed().find("display", "progress", "evoframe").load()
            watch = stack.enter_context(display(optimizer))
        try:
            while (trials := optimizer.ask()).ids:
                started = time.perf_counter()
                for portion, outcome in evaluate(trials):
                    if journal is not None:
                        slow = time.perf_counter() - started > _FAST_SECONDS
                        journal.urgent = slow or remote is not None
                    optimizer.tell(portion, outcome)
                    patience = patience and _check_failures(optimizer.result, patience)
                    if watch is not None:
                        watch()
                    started = time.perf_counter()
                if callback is not None and callback(optimizer.result) in (True,):
                    return attrs.evolve(optimizer.result, message="the callback stopped the run")
        except KeyboardInterrupt:
            raise Interrupted(attrs.evolve(optimizer.result, message="interrupted")) from None
        return optimizer.result


minimize = functools.partial(_optimize, "minimize")
maximize = functools.partial(_optimize, "maximize")
vars(minimize).update(__name__="minimize", __doc__=_optimize.__doc__)
vars(maximize).update(__name__="maximize", __doc__=_optimize.__doc__)


def _check(objective: Objective, space: Space, direction: str, needs: Any) -> None:
    if (own := getattr(objective, "direction", None)) not in (None, direction):
        raise InputError(f"this objective is one to {own}, not to {direction}")
    for name in set(needs).difference(getattr(objective, "provides", needs)):
        raise InputError(f"the algorithm needs the {name}, which this objective does not give")
    if hasattr(objective, "check"):
        objective.check(space)


def _executor(executor: Any, workers: int | None, timeout: float | None) -> Executor | None:
    if executor is None and (workers or 1) == 1 and timeout is None:
        return None
    if hasattr(executor, "submit"):
        executor = {"use": "futures", "executor": executor}
    place = Place(keys=("executor",), distribution="evoframe")
    built: Executor = build(Executor, "processes" if executor is None else executor, place)
    return built


def _in_process(objective: Objective, batch: Batch) -> Iterator[tuple[Batch, Any]]:
    whole_batch = len(batch.ids) == 1 or getattr(objective, "vectorized", False)
    for portion in [batch] if whole_batch else (batch[i : i + 1] for i in range(len(batch))):
        yield portion, objective.evaluate(portion)


def _check_failures(result: Result, patience: int) -> int | None:
    """Give up once that many evaluations have all failed. None means that one has succeeded."""
    if result.x is None and result.nfev >= patience:
        last = result.history.failure[-1]
        raise EvoframeError(f"the first {result.nfev} evaluations all failed. The last: {last}")
    return patience if result.x is None else None
