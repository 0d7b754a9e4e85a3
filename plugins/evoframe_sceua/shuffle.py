"""SCE-UA."""

import attrs
import numpy as np

import evoframe as ef


@attrs.frozen
class ShuffledComplexes:
    """One shuffle of SCE-UA: deal the ranked population into complexes, and evolve them side by side.

    For n variables a complex has 2n + 1 points and takes 2n + 1 steps, each on n + 1 of them.

    complexes: their number if the recipe sets no population. By default n, from 2 to 7, or the batch.
    tolerance: it has converged when the population spans less than this share of every range.

    Source: Duan, Sorooshian and Gupta (1992), with the settings of their 1994 paper.
    """

    complexes: int | None = attrs.field(default=None, validator=ef.between(1, 1000))
    tolerance: float = attrs.field(default=1e-9, validator=ef.between(0, 1))

    def population_size(self, dimension: int, batch: int) -> int:
        return (self.complexes or max(2, min(dimension, 7), batch)) * (2 * dimension + 1)

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        ranked = (yield from context.assess(population)).best(len(population))
        if (
            np.ptp(ranked.points, axis=0) <= np.maximum(self.tolerance, context.space.resolution)
        ).all():
            return ranked
        count = max(1, len(ranked) // (2 * context.dimension + 1))
        dealt = (ranked.take(slice(k, None, count)) for k in range(count))
        first, *others = yield from ef.side_by_side(_evolve(each, context) for each in dealt)
        return first.join(*others)


def _evolve(members: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
    """Competitive complex evolution."""
    size, rng = len(members), context.rng
    chances = np.arange(size, 0, -1)  # triangular, by rank
    for _ in range(2 * context.dimension + 1):
        clocks = (
            rng.exponential(size=size) / chances
        )  # the first to ring are a draw without replacement
        *better, last = np.sort(clocks.argsort()[: context.dimension + 1])
        points, worst = members.points, members.take(last)
        centroid = points[better].mean(axis=0)
        anywhere = rng.uniform(points.min(axis=0), points.max(axis=0), (2, context.dimension))
        reflected = 2 * centroid - points[last]
        if reflected.min() < 0 or reflected.max() > 1:
            reflected = anywhere[0]
        for point in (reflected, (centroid + points[last]) / 2, anywhere[1]):
            child = yield from context.evaluate(point)
            if child.beats(worst)[0]:
                break
        members = members.take(np.arange(size) != last).join(child).best(size)
    return members
