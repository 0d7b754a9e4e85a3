"""The downhill simplex."""

import bisect
import itertools

import attrs
import numpy as np

import evoframe as ef
from evoframe_local.sizes import check_variables

_MOST_VARIABLES = 4000

Key = tuple[float, float]  # a violation and a value, as in `Population.keys`


@attrs.frozen
class NelderMead:
    """The downhill simplex, with the usual coefficients 1, 2, 1/2 and 1/2.

    A vertex may leave the bounds, and has the value of the nearest point within them: moving it
    onto the bound would flatten the simplex for good. A search that ends on a bound is checked with
    a fresh simplex.

    It takes up to 4,000 variables, or on k islands 4,000 / sqrt(k).

    step: the first simplex's edge, as a share of the search box.
    tolerance: stop when the simplex is this small, as a share of each variable's range.

    Source: Nelder and Mead (1965).
    """

    step: float = attrs.field(default=0.1, validator=ef.between(1e-12, 1))
    tolerance: float = attrs.field(default=1e-8, validator=ef.between(0, 1))

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        check_variables("nelder-mead", context.dimension, _MOST_VARIABLES, context)
        negligible = 100 * self.tolerance
        shortest = np.maximum(context.space.resolution, negligible)
        edges = np.clip(self.step * context.box.width, shortest, 0.5)
        vertex, key = start.points[0], start.keys()[0]
        while True:
            origin = vertex
            vertex, key = yield from self._descend(origin, key, edges, context)
            inside = vertex.min() > 0 and vertex.max() < 1
            if inside or np.abs(vertex - origin).max() <= negligible:
                return

    def _descend(
        self, origin: ef.Array, origin_key: Key, edges: ef.Array, context: ef.Context
    ) -> ef.Search[tuple[ef.Array, Key]]:
        """Run one simplex until it is small, and return its best vertex with its key.

        The iteration is in one piece, because a generator for each move would slow every evaluation.
        """
        n = context.dimension
        one_nth = np.array(1 / n)  # NumPy multiplies by an array faster than by a float
        small = np.maximum(self.tolerance, context.space.resolution / 4)
        inward_edges = np.where(origin > 0.5, -edges, edges)
        others = origin + np.diag(inward_edges)
        simplex, keys, order = yield from _new_simplex(origin, origin_key, others, context)

        for iteration in itertools.count():
            if iteration % (n + 1) == 0:
                if (_extent(simplex) <= small).all():
                    break
                total = simplex.sum(axis=0)  # afresh, so that rounding errors do not pile up
            worst = order.pop()
            best, second_worst = order[0], order[-1]
            worst_vertex = simplex[worst]
            total -= worst_vertex
            centroid = total * one_nth
            away = centroid - worst_vertex

            vertex = centroid + away  # reflect
            (key,) = (yield from context.evaluate(vertex)).keys()
            if key < keys[best]:  # expand
                expanded = vertex + away
                (expanded_key,) = (yield from context.evaluate(expanded)).keys()
                if expanded_key < key:
                    vertex, key = expanded, expanded_key
            elif not key < keys[second_worst]:  # contract
                reflected_key = key
                outside = reflected_key < keys[worst]
                vertex = centroid + (0.5 if outside else -0.5) * away
                (key,) = (yield from context.evaluate(vertex)).keys()
                accepted = (key <= reflected_key) if outside else (key < keys[worst])
                if not accepted:  # shrink
                    others = (simplex[[*order[1:], worst]] + simplex[best]) / 2
                    simplex, keys, order = yield from _new_simplex(
                        simplex[best], keys[best], others, context
                    )
                    total = simplex.sum(axis=0)
                    continue

            simplex[worst], keys[worst] = vertex, key
            total += vertex
            bisect.insort(order, worst, key=keys.__getitem__)
        best = order[0]
        return simplex[best].clip(0, 1), keys[best]


def _new_simplex(
    known: ef.Array, known_key: Key, others: ef.Array, context: ef.Context
) -> ef.Search[tuple[ef.Array, list[Key], list[int]]]:
    """Evaluate the other vertices. Return all vertices, their keys, and their rows from best to worst."""
    found = yield from context.evaluate(others)
    keys = [known_key, *found.keys()]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return np.vstack([known, others]), keys, order


def _extent(simplex: ef.Array) -> ef.Array:
    """The simplex's width along each axis, within the bounds."""
    return np.asarray(simplex.max(axis=0).clip(0, 1) - simplex.min(axis=0).clip(0, 1))
