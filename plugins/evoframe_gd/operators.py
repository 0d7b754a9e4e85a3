"""The steps of section 2.4. They follow the text, from which the thesis's listing departs."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

import evoframe as ef
from evoframe_genetic import Rank


@attrs.frozen
class SubcommunityDownhill:
    """For each child, reflect the worst of a few parents through the centroid of the others.

    If that does not beat the population's worst, try the centroid; failing that, a random point.

    size: the parents in a subcommunity, which are drawn by rank.

    Source: Lu (2000), section 2.4, steps 9 to 15.
    """

    size: int = attrs.field(default=3, validator=ef.between(2))

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        ranked = (yield from context.assess(population)).best(len(population))
        box, worst = context.box, ranked.take(-1)
        members = ranked.points[self._subcommunities(ranked, context)]
        centroids = members[:, : max(1, members.shape[1] - 1)].mean(axis=1)
        reflections = np.clip(2 * centroids - members[:, -1], box.low, box.high)

        reflected = yield from context.evaluate(reflections)
        good = reflected.beats(worst)
        centred = yield from context.evaluate(centroids[~good])
        fair = centred.beats(worst)
        anywhere = box.sample(context.rng, int((~fair).sum()))
        return reflected.take(good).join(
            centred.take(fair), (yield from context.evaluate(anywhere))
        )

    def _subcommunities(self, ranked: ef.Population, context: ef.Context) -> ef.Genes:
        """Rows of ranks, best first. None repeats until all that are possible have been used."""
        size, chances = min(self.size, len(ranked)), Rank().probabilities(ranked)
        distinct = min(context.size, math.comb(len(ranked), size))
        drawn: dict[tuple[int, ...], None] = {}
        while len(drawn) < distinct:
            # The first to arrive of exponential clocks are a weighted draw without replacement.
            clocks = context.rng.exponential(size=(distinct - len(drawn), len(ranked))) / chances
            drawn |= dict.fromkeys(map(tuple, np.sort(clocks.argsort()[:, :size]).tolist()))
        return np.resize(list(drawn), (context.size, size))


@attrs.frozen
class GrowingShare:
    """Split the children between two ways to breed: of m, floor(m k / k_max) come from the second.

    first: the operators that make all children at the start.
    second: those that make them all in generation k_max.
    generations: k_max. By default the recipe's limit, or else the horizon over the population.
    share: a constant share for the second, in place of the growing one.

    Source: Lu (2000), eq. 2-1 and 2-2.
    """

    example: ClassVar[dict[str, Any]] = {
        "first": ["rank"],
        "second": ["subcommunity-downhill"],
        "share": 0.5,
    }
    first: tuple[ef.Operator, ...]
    second: tuple[ef.Operator, ...]
    generations: int | None = attrs.field(default=None, validator=ef.between(1))
    share: float | None = attrs.field(default=None, validator=ef.between(0, 1))

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        size = context.size
        planned = max(1, context.horizon // (size * len(context.islands)))
        last = self.generations or context.generations or planned
        count = min(size, size * context.generation // last)
        if self.share is not None:
            count = math.floor(size * self.share + 1e-9)

        def breed(operators: tuple[ef.Operator, ...], count: int) -> ef.Search[ef.Population]:
            children = yield from context.apply(operators, population, count)
            return (yield from context.assess(children.take(slice(count))))

        ways = [(self.first, size - count), (self.second, count)]
        children, *more = yield from ef.side_by_side(breed(*way) for way in ways if way[1])
        return children.join(*more) if more else children


@attrs.frozen
class DiversityCompetition:
    """Keep the best so far; then let child and parent of each rank compete on value and distance.

    The one that is both better and further from the best wins. Otherwise the child wins if
    d_new f_old > d_old f_new, and else a coin decides.

    Source: Lu (2000), section 2.4, steps 17 to 21.
    """

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        children = yield from context.assess(population)
        size = min(len(children), len(context.parents))
        new, old = children.best(size), context.parents.best(size)
        if not new.take(0).beats(old.take(0))[0]:
            new = old.take(0).join(new.take(slice(size - 1)))
        both = new.join(old)
        scores = both.scores()
        scores -= min(scores.min(), 0.0)  # the product assumes values above zero
        f_new, f_old = scores.reshape(2, size) / (scores.max() or 1.0)
        d_new, d_old = np.linalg.norm(both.points - new.points[0], axis=1).reshape(2, size)

        new_wins = (f_new < f_old) & (d_new > d_old)  # step 19
        old_wins = (f_old < f_new) & (d_old > d_new)  # step 20
        product, coin = d_new * f_old > d_old * f_new, context.rng.random(size) > 0.5  # step 21
        keep_old = np.select([new_wins, old_wins, product], [False, True, False], coin)
        keep_old[0] = False
        return both.take(np.arange(size) + size * keep_old)
