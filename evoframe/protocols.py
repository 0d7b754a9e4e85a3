"""What a part must look like. Authors inherit from nothing; docs/plugins.md has the details."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Protocol

from evoframe.population import Box, Genes, Island, Population
from evoframe.space import Array
from evoframe.trials import Batch

if TYPE_CHECKING:
    from evoframe.context import Context, Search


class Encoding(Protocol):
    """Genes to points of the unit cube and back, within a box.

    `kind` may name the genes for operators: "real" (each in [0, 1] across the box), "bits" (an
    integer of `bits` bits per variable) or "integer" (each below `levels`).
    """

    def encode(self, points: Array, box: Box, /) -> Genes: ...
    def decode(self, genes: Genes, box: Box, /) -> Array: ...


class Operator(Protocol):
    """Population to population: a plain call, or a generator if it needs evaluations.

    `accepts` may list the kinds of genes that it works on. `population_size(dimension, batch)` may
    give the size to use when the recipe sets none.
    """

    def __call__(
        self, population: Population, context: "Context", /
    ) -> "Population | Search[Population]": ...


class LocalSearch(Protocol):
    """Improves `start`, a population of one. The kernel caps it and keeps the best that it saw.

    `needs` may name details that the objective must give, and `wants` those it can do without. In
    a recipe without operators, it may have a `population_size` too.
    """

    def __call__(self, start: Population, context: "Context", /) -> "Search[object]": ...


class Accelerator(Protocol):
    """After each generation: a new box per island, None to carry on, or no boxes once converged.

    A population is drawn afresh in each new box; its best `survivors`, if given, move along.
    """

    def __call__(
        self, islands: Sequence[Island], context: "Context", /
    ) -> Sequence[Box] | None: ...


class Objective(Protocol):
    """A batch to one outcome per point: numbers, `Outcome`s, or one `Outcome` with a row for each.

    Optional members: `space` and `direction`, its own; `vectorized`, to be handed whole batches;
    `provides`, the details that it gives; `check(space)`, called before a run; `fingerprint`, a
    dict of texts by which a journal tells it from others; and `give_up_after`, a number of
    evaluations after which the run stops if all of them have failed.
    """

    def evaluate(self, batch: Batch, /) -> Any: ...


class Sampler(Protocol):
    """Draws `count` points of a first population, in the unit cube, which then maps to the box."""

    def __call__(self, count: int, context: "Context", /) -> Array: ...


#: Evaluates a batch, and yields each portion of it with its outcomes as soon as it finishes.
Evaluator = Callable[[Batch], Iterator[tuple[Batch, Any]]]


class Executor(Protocol):
    """Evaluates an objective elsewhere. Leaving the context stops all that it started."""

    def connect(
        self, objective: Objective, workers: int | None, timeout: float | None, /
    ) -> AbstractContextManager[Evaluator]: ...
