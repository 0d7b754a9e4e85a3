"""The downhill simplex."""

import bisect
import itertools

import attrs
import numpy as np

import evoframe as ef

Key = tuple[float, float]


@attrs.frozen
class NelderMead:
    """The downhill simplex, with the usual coefficients 1, 2, 1/2 and 1/2.

    A vertex may leave the bounds, and has the value of the nearest point within them: moving it
    onto the bound would flatten the simplex for good. A search that ends on a bound is checked with
    a fresh simplex.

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
            vertex, key = yield from self._descend(vertex, key, edges, context)
            inside = vertex.min() > 0 and vertex.max() < 1
            if inside or np.abs(vertex - origin).max() <= 100 * self.tolerance:
                return

    def _descend(
        self, origin: ef.Array, key: Key, edges: ef.Array, context: ef.Context
    ) -> ef.Search[tuple[ef.Array, Key]]:
        n, share = context.dimension, np.array(1 / context.dimension)
        small = np.maximum(self.tolerance, context.space.resolution / 4)
        simplex = np.vstack([origin, origin + np.diag(np.where(origin > 0.5, -edges, edges))])
        keys = [key, *(yield from context.evaluate(simplex[1:])).keys()]
        order = sorted(range(n + 1), key=keys.__getitem__)
        for iteration in itertools.count():
            best, worst = order[0], order.pop()
            if iteration % (n + 1) == 0:
                if (simplex.max(axis=0).clip(0, 1) - simplex.min(axis=0).clip(0, 1) <= small).all():
                    break
                total = simplex.sum(axis=0)  # afresh, so that rounding errors do not pile up
            total -= (old := simplex[worst])
            centroid = total * share
            away = centroid - old
            vertex = centroid + away  # reflect
            (key,) = (yield from context.evaluate(vertex)).keys()
            if key < keys[best]:  # expand
                (further,) = (yield from context.evaluate(vertex + away)).keys()
                if further < key:
                    vertex, key = vertex + away, further
            elif not key < keys[order[-1]]:  # contract
                outside = key < keys[worst]
                vertex = centroid + (0.5 if outside else -0.5) * away
                reflected, (key,) = key, (yield from context.evaluate(vertex)).keys()
                accepted = key <= reflected if outside else key < keys[worst]
                if not accepted:  # shrink
                    shrunk = (simplex[[*order[1:], worst]] + simplex[best]) / 2
                    simplex = np.vstack([simplex[best], shrunk])
                    keys = [keys[best], *(yield from context.evaluate(shrunk)).keys()]
                    order, total = sorted(range(n + 1), key=keys.__getitem__), simplex.sum(axis=0)
                    continue
            simplex[worst], keys[worst] = vertex, key
            total += vertex
            bisect.insort(order, worst, key=keys.__getitem__)
        return simplex[best].clip(0, 1), keys[best]
