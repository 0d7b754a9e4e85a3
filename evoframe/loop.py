"""The one loop that every recipe runs: draw, breed, improve, accelerate, restart."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Literal

import attrs
import numpy as np

from evoframe.context import Context, Search, side_by_side
from evoframe.errors import InputError
from evoframe.population import Box, Island, Population
from evoframe.protocols import Accelerator, Encoding, LocalSearch, Operator, Sampler
from evoframe.result import Cycle
from evoframe.settings import between, details_of

# Small populations repeat themselves by chance, so one idle generation or restart proves nothing.
_PATIENCE = 30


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
        idle = 0
        while idle < _PATIENCE:
            spent = context.spent
            contexts = self._contexts(context)
            best, reason = yield from self._evolve(start, contexts)
            for stage in self.stages:
                best = yield from contexts[0].improve(stage, best)
            if not self.restart:
                return reason
            start, idle = None, 0 if context.spent > spent else idle + 1
        return "restarts propose no new point"

    def _contexts(self, outer: Context) -> list[Context]:
        parts = self.operators or (self.local_search,)
        preferences = [getattr(each, "population_size", None) for each in parts]
        sizes = [prefer(outer.dimension, outer.batch) for prefer in preferences if prefer]
        size = self.population or max(sizes, default=50 if self.operators else 1)
        count = outer.batch if self.islands == "batch" else self.islands
        return [
            outer.for_part(
                self,
                rng=rng,
                encoding=self.encoding,
                size=size,
                batch=max(1, outer.batch // count),
                generation=0,
                generations=self.generations,
                island=island,
                islands=(),
                _states={},
            )
            for island, rng in enumerate(outer.rng.spawn(count))
        ]

    def _evolve(
        self, start: Population | None, contexts: list[Context]
    ) -> Search[tuple[Population, str]]:
        """Run generations until they converge. Return the best individual and the reason."""
        populations = yield from side_by_side(
            self._draw(None if context.island else start, context) for context in contexts
        )
        best, idle = _best(populations), 0
        for generation in itertools.count(1):
            spent, before = contexts[0].spent, best
            _publish(populations, contexts, generation)
            populations = yield from side_by_side(map(self._generation, populations, contexts))
            if self.stages or not self.operators:  # nothing else uses it
                best = _best([best, *populations])
            if generation == self.generations:
                return best, f"the recipe ends after generation {generation}"
            idle = 0 if contexts[0].spent > spent else idle + 1
            if idle == _PATIENCE or not (
                self.operators or self.accelerator or best.beats(before)[0]
            ):
                break
            if self.accelerator is not None:
                islands = _publish(populations, contexts, generation)
                boxes = self.accelerator(islands, contexts[0].for_part(self.accelerator))
                if boxes is not None and not len(boxes):
                    break
                if boxes is not None:
                    populations = yield from self._move(boxes, populations, contexts)
        return best, "the search converged"

    def _draw(self, kept: Population | None, context: Context) -> Search[Population]:
        """Evaluate a new population that includes `kept` and any points the user handed over."""
        room = context.size - (0 if kept is None else len(kept))
        points = context._gate.take_arrivals(room) if room else np.empty((0, context.dimension))
        sampling, box = context.for_part(self.sampler), context.box
        if room := room - len(points):
            sample = np.asarray(self.sampler(room, sampling), float)
            if sample.shape != (room, context.dimension):
                raise InputError(f"a sampler gave shape {sample.shape}, not {room, len(box.low)}")
            genes = self.encoding.encode(box.low + sample * box.width, box)
            points = np.concatenate([points, self.encoding.decode(genes, box)])
        drawn = yield from sampling.evaluate(points, *self._details())
        if kept is None:
            return drawn
        return drawn.join(kept) if len(drawn) else kept.within(self.encoding, box)

    def _details(self) -> tuple[Iterable[str], Iterable[str]]:
        """Without operators a population only serves to start a local search, which uses details."""
        return ((), ()) if self.operators else details_of(self)

    def _generation(self, population: Population, context: Context) -> Search[Population]:
        population = yield from context.apply(self.operators, population)
        population = yield from context.assess(population)
        if context._gate.arrivals:
            points = context._gate.take_arrivals(len(population))
            arrivals = yield from context.for_part(self.sampler).evaluate(points, *self._details())
            population = population.join(arrivals).best(len(population))
        if self.local_search is not None:
            improved = yield from context.improve(self.local_search, population)
            population = population.replace_worst(improved)
        return population

    def _move(
        self, boxes: Sequence[Box], populations: list[Population], contexts: list[Context]
    ) -> Search[list[Population]]:
        if len(boxes) != len(contexts):
            raise InputError(f"an accelerator gave {len(boxes)} boxes for {len(contexts)} islands")
        for box, context in zip(boxes, contexts, strict=True):
            corners = np.clip([box.low, box.high], 0.0, 1.0)
            if corners.shape != (2, context.dimension) or not (corners[0] <= corners[1]).all():
                raise InputError(f"an accelerator gave a box that is misshapen or empty: {box}")
            old, context.box = context.box.width, Box(*corners)
            ratio = np.divide(context.box.width, old, out=np.ones_like(old), where=old > 0)
            low, high = context.space.from_unit(corners)
            context._gate.cycles.append(Cycle(context.spent, context.island, low, high, ratio))
        survivors = min(getattr(self.accelerator, "survivors", 0), contexts[0].size)
        kept = [population.best(survivors) if survivors else None for population in populations]
        return (yield from side_by_side(map(self._draw, kept, contexts)))


def _publish(
    populations: list[Population], contexts: list[Context], generation: int
) -> list[Island]:
    islands = [Island(p, c.box) for p, c in zip(populations, contexts, strict=True)]
    for context in contexts:
        context.islands, context.generation = islands, generation
    return islands


def _best(populations: Sequence[Population]) -> Population:
    return min((population.best() for population in populations), key=Population.keys)
