"""What a part can see and do. A search is a generator: it yields requests and is sent outcomes."""

import math
from collections.abc import Generator, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from evoframe.errors import InputError
from evoframe.gate import Gate, Request
from evoframe.population import Box, Island, Population
from evoframe.protocols import Encoding, LocalSearch, Operator
from evoframe.space import Space

if TYPE_CHECKING:
    from evoframe.settings import Labels

T = TypeVar("T")
Search = Generator[list[Request], list[Population], T]


@attrs.define(eq=False, slots=False)
class Context:
    """A part's view of the run."""

    space: Space
    horizon: int  #: the run's first budget
    batch: int  #: how many points the caller can evaluate at once
    noisy: bool
    rng: "np.random.Generator"  #: the island's stream, and the only source of randomness
    encoding: Encoding
    box: Box
    _gate: Gate
    _labels: "Labels"
    size: int = 1  #: how many individuals the next generation should have
    generation: int = 0  #: counts from 1 in each restart; the first draw is 0
    generations: int | None = None  #: the recipe's limit
    island: int = 0
    islands: Sequence[Island] = ()  #: every island, as this generation found it
    _part: object = None
    _name: str = ""
    _states: dict[int, dict[str, Any]] = attrs.Factory(dict)

    @property
    def dimension(self) -> int:
        return self.space.dimension

    @property
    def spent(self) -> int:
        """The evaluations of the whole run so far."""
        return self._gate.asked

    @property
    def parents(self) -> Population:
        """The population with which this island began the generation."""
        return self.islands[self.island].population

    @property
    def state(self) -> dict[str, Any]:
        """Memory that is private to this part and island, and empty again after a restart."""
        return self._states.setdefault(id(self._part), {})

    @property
    def record(self) -> tuple[float, float]:
        """The key of the best point that any part has found, to compare with `keys()`."""
        return self._gate.best[:2]

    def archive(self) -> Population:
        """All that any part has evaluated, and the points that the user has added."""
        return self._gate.archive(self.encoding, self.box)

    def evaluate(
        self, points: ArrayLike, needs: str | Iterable[str] = (), wants: str | Iterable[str] = ()
    ) -> Search[Population]:
        """Evaluate one point or a matrix of points, each moved into the unit cube first.

        `needs` names details that the objective must give: "residuals", "gradient", "constraints".
        `wants` names details to keep if it gives them.
        """
        (found,) = yield [Request(points, self._name, self.encoding, self.box, needs, wants)]
        return found

    def assess(self, population: Population) -> Search[Population]:
        """Evaluate the individuals that have no value yet."""
        (rows,) = np.isnan(population.violations).nonzero()
        if not rows.size:
            return population
        name = population.proposer or self._name
        (found,) = yield [Request(population.points.take(rows, 0), name, self.encoding, self.box)]
        return population.with_outcomes(rows, found)

    def apply(
        self, operators: Iterable[Operator], population: Population, size: int | None = None
    ) -> Search[Population]:
        """Run operators one after another, asking them for `size` individuals if given."""
        for operator in operators:
            context = self.for_part(operator, size=self.size if size is None else size)
            try:
                result = operator(population, context)
                if isinstance(result, Generator):
                    result = yield from result
                if not isinstance(result, Population) or not len(result):
                    raise InputError(
                        f"it returned {type(result).__name__}, not a population with members. "
                        "End it with: return population.with_genes(genes)"
                    )
            except InputError as error:
                raise InputError(f'operator "{context._name}": {error}') from error
            if result.proposer is None and result is not population:
                result.proposer = context._name
            population = result
        return population

    def begin(self, search: LocalSearch, start: Population, box: Box | None = None) -> "Descent":
        """Prepare a local search from the best of `start`, to be advanced in turns."""
        start = start.best()
        steps = search(start, self.for_part(search, box=box or self.box))
        if not isinstance(steps, Generator):
            raise InputError(
                f'local search "{self._labels.name(search)}" must be a generator: '
                "use `found = yield from context.evaluate(points)` in it"
            )
        return Descent(steps, start, self._labels.cap(search), 100 + 10 * self.dimension)

    def improve(
        self, search: LocalSearch, start: Population, box: Box | None = None
    ) -> Search[Population]:
        """Run a local search to its end or its cap, and return the best individual that it saw."""
        return self.begin(search, start, box).advance()

    def for_part(self, part: object, **changes: Any) -> "Context":
        """The context for a part that this one calls: its own state, and its name in the history."""
        context = object.__new__(Context)  # attrs.evolve would cost as much as a small operator
        vars(context).update(vars(self), _part=part, _name=self._labels.name(part), **changes)
        return context


@attrs.define(eq=False)
class Descent:
    """A local search under way: `best` so far, evaluations `spent`, and whether it `finished`."""

    _steps: Search[object]
    best: Population
    _cap: float
    _patience: int
    spent: int = 0
    finished: bool = False
    _replies: Any = None

    def advance(self, evaluations: float = math.inf) -> Search[Population]:
        """Go on until it finishes, or pause after the batch that uses up `evaluations`."""
        pause, idle, record = self.spent + evaluations, 0, self.best.keys()[0]
        while not self.finished and self.spent < pause:
            try:
                requests = self._steps.send(self._replies)
            except StopIteration:
                self.finished = True
                break
            room = self._cap - self.spent
            for request in requests:
                if len(request.points) > room:
                    request.points, self.finished = request.points[: int(room)], True
                room -= len(request.points)
            self._replies = yield requests
            idle += 1
            for request, found in zip(requests, self._replies, strict=True):
                if request.cost:
                    self.spent, idle = self.spent + request.cost, 0
                if (keys := found.keys()) and (key := min(keys)) < record:
                    record, self.best = key, found if len(keys) == 1 else found.best()
            # A search that only repeats itself has converged.
            self.finished |= self.spent >= self._cap or idle > self._patience
        return self.best


def side_by_side(searches: Iterable[Search[T]]) -> Search[list[T]]:
    """Advance several searches in shared batches, and return what each of them returns."""
    running = dict(enumerate(searches))
    if len(running) == 1:
        return [(yield from running[0])]
    results: dict[int, T] = {}
    replies: dict[int, Any] = dict.fromkeys(running)
    while True:
        asked = {}
        for i, reply in replies.items():
            try:
                asked[i] = running[i].send(reply)
            except StopIteration as end:
                results[i] = end.value
        if not asked:
            return [results[i] for i in running]
        answers = iter((yield [request for requests in asked.values() for request in requests]))
        replies = {i: [next(answers) for _ in requests] for i, requests in asked.items()}
