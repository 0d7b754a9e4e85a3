"""The one loop that every recipe runs: draw, breed, improve, accelerate, restart.

Each island has a population and a context. Lists of either are in the order of the islands.
"""

import itertools
import warnings
from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

from evoframe.errors import EvoframeWarning, InputError
from evoframe.search.context import Context
from evoframe.search.encoding import Array, Box, Encoding
from evoframe.search.optional import declared, details_of
from evoframe.search.population import Island, Population, plain_array
from evoframe.search.protocols import Accelerator, LocalSearch, Operator, Sampler
from evoframe.search.ranges import between
from evoframe.search.requests import Search, side_by_side
from evoframe.search.sizes import check_size
from evoframe.search.slots import own_name

# Small populations repeat themselves by chance, so one idle generation or restart proves nothing.
_MOST_IDLE = 30
_USUAL_POPULATION = 50
_CONVERGED = "the search converged"


@attrs.frozen
class Recipe:
    """An algorithm with its parts built. It is a local search too, so recipes nest."""

    encoding: Encoding
    sampler: Sampler
    population: int | None = attrs.field(default=None, validator=between(1, 10**6))
    operators: tuple[Operator, ...] = ()
    local_search: LocalSearch | None = None
    accelerator: Accelerator | None = None
    islands: int | Literal["batch"] = attrs.field(default=1, validator=between(1, 1000))
    generations: int | None = attrs.field(default=None, validator=between(1))
    stages: tuple[LocalSearch, ...] = ()
    restart: bool = False

    def __call__(self, start: Population | None, context: Context) -> Search[str]:
        """Search within the context's box, and return the reason for stopping."""
        idle_restarts = 0
        while idle_restarts < _MOST_IDLE:
            spent_before = context.spent
            contexts = self._island_contexts(context)
            best, reason = yield from self._evolve(start, contexts)
            for stage in self.stages:
                best = yield from contexts[0].improve(stage, best)
            if not self.restart:
                return reason
            start = None
            idle_restarts = 0 if context.spent > spent_before else idle_restarts + 1
        return "restarts propose no new point"

    def _evolve(
        self, start: Population | None, contexts: list[Context]
    ) -> Search[tuple[Population, str]]:
        """Run generations until they end. Return where the stages start from, and the reason."""
        first = contexts[0]
        starts = [start] + [None] * (len(contexts) - 1)
        populations = yield from side_by_side(map(self._draw, starts, contexts))
        best = _best(populations)
        idle_generations = 0
        for generation in itertools.count(1):
            spent_before, best_before = first.spent, best
            _show_islands(populations, contexts, generation)
            populations = yield from side_by_side(map(self._generation, populations, contexts))
            if self.stages or not self.operators:  # only then is the best used, and it takes time
                best = _best([best, *populations])

            if generation == self.generations:
                return best, f"the recipe ends after generation {generation}"
            idle_generations = 0 if first.spent > spent_before else idle_generations + 1
            if idle_generations == _MOST_IDLE:
                break
            if not (self.operators or self.accelerator) and not best.beats(best_before)[0]:
                break  # a local search alone would only repeat itself

            if self.accelerator is not None:
                _show_islands(populations, contexts, generation)
                boxes = self.accelerator(first.islands, first.for_part(self.accelerator))
                if boxes is None:
                    continue
                if len(boxes) == 0:
                    break
                populations = yield from self._move(boxes, populations, contexts)
        return best, _CONVERGED

    def _generation(self, population: Population, context: Context) -> Search[Population]:
        """One island's generation: breed, evaluate, take in the user's points, and improve."""
        population = yield from context.apply(self.operators, population)
        population = yield from context.assess(population)
        if context.arrivals:
            size = len(population)
            arrivals = yield from self._evaluate_unbred(context.arrivals.take(size), context)
            population = population.join(arrivals).best(size)
        if self.local_search is not None:
            improved = yield from context.improve(self.local_search, population)
            population = population.replace_worst(improved)
        return population

    def _draw(self, kept: Population | None, context: Context) -> Search[Population]:
        """A new population: first the user's points, then the sampler's, and last those `kept`."""
        vacancies = context.size if kept is None else context.size - len(kept)
        points = np.empty((0, context.dimension))
        if vacancies:
            points = context.arrivals.take(vacancies)
        if vacancies > len(points):
            points = np.concatenate([points, self._sample(vacancies - len(points), context)])
        drawn = yield from self._evaluate_unbred(points, context)
        if kept is None:
            return drawn
        return drawn.join(kept) if len(drawn) else kept.within(self.encoding, context.box)

    def _sample(self, count: int, context: Context) -> Array:
        """The sampler's points, mapped to the box and put on the encoding's grid."""
        box, shape = context.box, (count, context.dimension)
        sample = plain_array(self.sampler(count, context.for_part(self.sampler)), "points")
        if sample.shape != shape:
            raise InputError(f"a sampler gave shape {sample.shape}, not {shape}")
        if not ((sample >= 0) & (sample <= 1)).all():
            message = f'"{own_name(self.sampler)}" drew points outside the unit cube'
            warnings.warn(
                f"{message}, which are moved onto the box.", EvoframeWarning, stacklevel=2
            )
        genes = self.encoding.encode(box.low + sample * box.width, box)
        return self.encoding.decode(genes, box)

    def _evaluate_unbred(self, points: Array, context: Context) -> Search[Population]:
        """Evaluate points that no operator has bred, in the sampler's name."""
        sampling = context.for_part(self.sampler)
        if self.operators:
            return sampling.evaluate(points)
        # The population only serves to start a local search, which will ask for these details.
        needs, wants = details_of(self)
        return sampling.evaluate(points, needs, wants)

    def _move(
        self, boxes: Sequence[Box], populations: list[Population], contexts: list[Context]
    ) -> Search[list[Population]]:
        """Put each island in its new box, and draw a population there."""
        if len(boxes) != len(contexts):
            raise InputError(f"an accelerator gave {len(boxes)} boxes for {len(contexts)} islands")
        for box, context in zip(boxes, contexts, strict=True):
            new = _within_cube(box, context.dimension)
            context.cycles.note(context.island, context.box, new)
            context.box = new
        survivors = min(declared(self.accelerator).survivors, contexts[0].size)
        kept = [population.best(survivors) if survivors else None for population in populations]
        return (yield from side_by_side(map(self._draw, kept, contexts)))

    def _island_contexts(self, outer: Context) -> list[Context]:
        """A context for each island, with its own random stream and its share of the batch."""
        count = outer.batch if self.islands == "batch" else self.islands
        size, copies = self._population_size(outer), count * outer.copies
        check_size(size * copies, len(outer.space.names), "the recipe's populations")
        shared = outer.for_part(
            self,
            encoding=self.encoding,
            size=size,
            copies=copies,
            batch=max(1, outer.batch // count),
            generations=self.generations,
        )
        return [
            shared.for_part(self, island=island, rng=rng).restarted()
            for island, rng in enumerate(outer.rng.spawn(count))
        ]

    def _population_size(self, outer: Context) -> int:
        """The recipe's own, or else the largest that a part prefers."""
        parts = self.operators or (self.local_search,)
        preferences = [declared(part).population_size for part in parts]
        sizes = [prefer(outer.dimension, outer.batch) for prefer in preferences if prefer]
        return self.population or max(sizes, default=_USUAL_POPULATION if self.operators else 1)


def _show_islands(populations: list[Population], contexts: list[Context], generation: int) -> None:
    """Let the parts on every island see all islands as they are now."""
    islands = [
        Island(population, context.box)
        for population, context in zip(populations, contexts, strict=True)
    ]
    for context in contexts:
        context.islands = islands
        context.generation = generation


def _best(populations: Sequence[Population]) -> Population:
    return min((population.best() for population in populations), key=Population.keys)


def _within_cube(box: Box, dimension: int) -> Box:
    corners = np.clip([box.low, box.high], 0.0, 1.0)
    if corners.shape != (2, dimension) or not (corners[0] <= corners[1]).all():
        raise InputError(f"an accelerator gave a box that is misshapen or empty: {box}")
    return Box(*corners)
