"""CMA-ES as a local search: bounds, whole numbers, stopping and restarts."""

import math

import attrs
import numpy as np

import evoframe as ef
from evoframe_cmaes.distribution import Distribution
from evoframe_cmaes.surrogate import Surrogate

_EDGE = 0.05  # the share of a range, at each end, over which the map to the unit cube bends
_LARGEST = 2000


@attrs.frozen
class CmaEs:
    """CMA-ES with the active update, restarted from random points with growing populations.

    It samples without bounds, and a smooth map folds the samples into them. A whole number keeps a
    least deviation, so that its neighbours stay within reach.

    step: the first standard deviation, as a share of the search box.
    population: the first population; by default 4 + 3 ln n, widened to a multiple of the batch.
    growth: the factor by which it grows at a restart.
    restarts: the most restarts; by default, until the budget is spent.
    surrogate: let a linear-quadratic model rank samples, and evaluate only enough to trust it.

    Source: Hansen (2016), The CMA Evolution Strategy: A Tutorial; Hansen (2019), A Global
    Surrogate Assisted CMA-ES.
    """

    step: float = attrs.field(default=0.2, validator=ef.between(1e-9, 1))
    population: int | None = attrs.field(default=None, validator=ef.between(4, 10**5))
    growth: float = attrs.field(default=2.0, validator=ef.between(1, 100))
    restarts: int | None = attrs.field(default=None, validator=ef.between(0))
    surrogate: bool = False

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        n, box, mean = context.dimension, context.box, start.points[0]
        size: float = self.population or (4 + int(3 * math.log(n))) * (3 if context.noisy else 1)
        widths = np.maximum(self.step * box.width, np.maximum(context.space.resolution / 2, 1e-9))
        restarts = 0
        while True:
            count = context.batch * math.ceil(size / context.batch)
            yield from self._run(Distribution(_unfolded(mean), widths, count), context)
            if restarts == self.restarts:
                return
            restarts, size = restarts + 1, min(size * self.growth, max(size, _LARGEST))
            mean = box.low + context.rng.uniform(0.1, 0.9, n) * box.width

    def _run(self, distribution: Distribution, context: ef.Context) -> ef.Search[None]:
        n, size, cells = context.dimension, distribution.size, context.space.resolution
        model = Surrogate(distribution) if self.surrogate and not context.noisy else None
        bests: list[tuple[float, float]] = []
        hint = None

        def evaluate(samples: ef.Array) -> ef.Search[ef.Population]:
            return context.evaluate(_folded(samples))

        while True:
            z = context.rng.standard_normal((size, n))
            if hint is not None:  # no longer than a likely sample (Hansen 2011)
                z[0] = distribution.whitened(hint)
                z[0] /= max(1, np.linalg.norm(z[0]) / (math.sqrt(n) + 2 * n / (n + 2)))
            if model is None:
                found = yield from evaluate(distribution.placed(z))
                order = found.order()
            else:
                order, found = yield from model.rank(
                    distribution.placed(z), evaluate, context.batch
                )
                hint = (
                    None if (optimum := model.optimum()) is None else distribution.placed(optimum)
                )
            distribution.update(z[order])
            distribution.confine(min(0.2, distribution.mu_eff / n) * cells, 0.5)
            bests.append(min(found.keys()))
            reals = distribution.deviations[cells == 0]
            if (reals.size and reals.max() < 1e-12) or distribution.condition > 1e14:
                return
            if _has_stalled(bests, found, math.ceil(30 * n / size), context):
                return


def _has_stalled(
    bests: list[tuple[float, float]], latest: ef.Population, pace: int, context: ef.Context
) -> bool:
    """Whether the generations' best keys have levelled out, or stopped improving."""
    recent = bests[-(6 + pace // 3) :]
    if len(recent) == 6 + pace // 3 and not context.noisy:
        seen = [*recent, *latest.keys()]
        (violation, low), (worst_violation, high) = min(seen), max(seen)
        # There is no need to polish a minimum that lies well above the best one known.
        behind = low - context.record[1] if violation == 0 else 0.0
        if violation == worst_violation and not high - low > max(1e-13 * abs(low), 0.02 * behind):
            return True
        if len(set(recent)) == 1:
            return True
    span = (20 + pace) * (4 if context.noisy else 1)
    if len(bests) < 2 * span or len(bests) % 5:
        return False
    return not sorted(bests[-span:])[span // 2] < sorted(bests[-2 * span : -span])[span // 2]


def _folded(samples: ef.Array) -> ef.Array:
    """The identity inside the cube, a parabola at each bound, and mirror images beyond."""
    half = 1 + 2 * _EDGE
    x = half - np.abs((samples + _EDGE) % (2 * half) - half) - _EDGE
    return np.asarray(
        x + (np.maximum(_EDGE - x, 0) ** 2 - np.maximum(x + _EDGE - 1, 0) ** 2) / (4 * _EDGE)
    )


def _unfolded(point: ef.Array) -> ef.Array:
    low, high = 2 * np.sqrt(_EDGE * point) - _EDGE, 1 + _EDGE - 2 * np.sqrt(_EDGE * (1 - point))
    return np.where(point < _EDGE, low, np.where(point > 1 - _EDGE, high, point))
