"""The downhill simplex."""

import bisect
import itertools

import attrs
import numpy as np

import evoframe as ef


@attrs.frozen
class NelderMead:
    """The downhill simplex, with the usual coefficients 1, 2, 1/2 and 1/2.

    A vertex beyond a bound is moved onto it. That can flatten the simplex against the bound, so a
    search that met one is checked with a fresh simplex once it converges.

    step: the first simplex's edge, as a share of the search box.
    tolerance: stop when the simplex is this small, as a share of each variable's range.

    Source: Nelder and Mead (1965).
    """

    step: float = attrs.field(default=0.1, validator=ef.between(1e-12, 1))
    tolerance: float = attrs.field(default=1e-8, validator=ef.between(0, 1))

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        least = np.maximum(context.space.resolution, 100 * self.tolerance)
        edges = np.clip(self.step * context.box.width, least, 0.5)
        vertex, key = start.points[0], start.keys()[0]
        while True:
            origin = vertex
            vertex, key, met_bound = yield from self._descend(vertex, key, edges, context)
            if not met_bound or np.abs(vertex - origin).max() <= 100 * self.tolerance:
                return

    def _descend(
        self, origin: ef.Array, key: tuple[float, float], edges: ef.Array, context: ef.Context
    ) -> ef.Search[tuple[ef.Array, tuple[float, float], bool]]:
        n, met_bound = context.dimension, False
        small = np.maximum(self.tolerance, context.space.resolution / 4)
        others = yield from context.evaluate(
            origin + np.diag(np.where(origin > 0.5, -edges, edges))
        )
        simplex = np.vstack([origin, others.points])
        ranking = sorted(zip([key, *others.keys()], itertools.count()))  # key and row, best first
        for iteration in itertools.count():
            (best_key, best), (worst_key, worst) = ranking[0], ranking[-1]
            if iteration % (n + 1) == 0:
                if (np.ptp(simplex, axis=0) <= small).all():
                    break
                met_bound = met_bound or simplex.min() == 0 or simplex.max() == 1
                total = simplex.sum(axis=0)  # afresh, so that rounding errors do not pile up
            total -= simplex[worst]
            centroid = total / n
            away = centroid - simplex[worst]
            new = yield from context.evaluate(centroid + away)  # reflect
            (key,) = new.keys()
            if key < best_key:
                expanded = yield from context.evaluate(centroid + 2 * away)
                if expanded.keys()[0] < key:
                    new, key = expanded, expanded.keys()[0]
            elif not key < ranking[-2][0]:
                outside, rival = key < worst_key, min(key, worst_key)
                new = yield from context.evaluate(centroid + (0.5 if outside else -0.5) * away)
                (key,) = new.keys()
                if rival < key if outside else not key < rival:  # shrink towards the best
                    rows = [row for _, row in ranking[1:]]
                    shrunk = yield from context.evaluate((simplex[rows] + simplex[best]) / 2)
                    simplex[rows], total = shrunk.points, simplex[best] + shrunk.points.sum(axis=0)
                    ranking[1:] = zip(shrunk.keys(), rows, strict=True)
                    ranking.sort(key=_key)
                    continue
            simplex[worst] = new.points[0]
            total += simplex[worst]
            ranking.pop()
            bisect.insort(ranking, (key, worst), key=_key)
        return simplex[best], best_key, met_bound


def _key(entry: tuple[tuple[float, float], int]) -> tuple[float, float]:
    return entry[0]
