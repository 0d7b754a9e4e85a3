"""BFGS within bounds, which becomes sequential quadratic programming under constraints."""

from typing import ClassVar

import attrs
import numpy as np

import evoframe as ef
from evoframe_local.quadratics import box_step, constrained_step


@attrs.frozen
class QuasiNewton:
    """BFGS on the real variables, with the objective's gradient or else forward differences.

    Differences go out as one batch, along the model's principal axes and corrected for its
    curvature, which keeps them accurate in a narrow valley. Constraints are linearised.

    step: the length of the first step, as a share of the search box.

    Source: Nocedal and Wright (2006), chapters 6 and 18.
    """

    wants: ClassVar[tuple[str, ...]] = ("gradient", "constraints")
    step: float = attrs.field(default=0.2, validator=ef.between(1e-9, 1))

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        if (context.space.resolution == 0).any() and start.violations[0] < np.inf:
            yield from _Descent(context, start).run(self.step * max(context.box.width.max(), 1e-6))


class _Descent:
    """Column 0 of `here` and of `slopes` is the objective's, and the others the constraints'."""

    def __init__(self, context: ef.Context, start: ef.Population) -> None:
        self.context, self.found = context, start
        self.axes = np.flatnonzero(context.space.resolution == 0)
        self.hessian: ef.Array | None = None
        self.prices = np.zeros(0)
        self.shortest = 1e-11  # difference step; it grows where rounded output hides one

    def run(self, length: float) -> ef.Search[None]:
        x, gain, stalls, n = self.found.points[0, self.axes], 0.0, 0, len(self.axes)
        self.found = yield from self._evaluate(x)
        slopes = yield from self._slopes(x, gain)
        while slopes is not None and stalls < 2:
            here, gradient = _columns(self.found)[0], slopes[:, 0]
            if self.hessian is None:
                self.hessian = np.eye(n) * (float(np.linalg.norm(gradient)) + 1e-100) / length
            step = self._direction(x, here, slopes)
            gain = yield from self._line_search(x, step, here, slopes)
            stalls = stalls + 1 if gain <= 1e-14 * abs(here[0]) else 0
            moved, old = self.found.points[0, self.axes] - x, slopes
            if not moved.any() and (stalls > 1 or abs(gradient @ step) <= 1e-13 * abs(here[0])):
                return
            x = self.found.points[0, self.axes]
            slopes = yield from self._slopes(x, gain)
            if slopes is not None and moved.any() and slopes.shape == old.shape:
                self._update(moved, (slopes - old) @ [1, *self.prices])

    def _evaluate(self, x: ef.Array) -> ef.Search[ef.Population]:
        points = np.repeat(self.found.points, len(np.atleast_2d(x)), axis=0)
        points[:, self.axes] = x
        return self.context.evaluate(points, wants=QuasiNewton.wants)

    def _slopes(self, x: ef.Array, gain: float) -> ef.Search[ef.Array | None]:
        here, given = _columns(self.found)[0], self.found.detail("gradient")
        if given is not None and len(here) == 1 and np.abs(given).max() < 1e100:
            return given[:, self.axes].T
        for _ in range(4):
            moves = self._differences(x, max(1e-8 * gain, 1e-15 * abs(here[0])))
            changes = _columns((yield from self._evaluate(x + moves)), len(here)) - here
            if (failed := np.isnan(changes[:, 0])).any():  # try the other side, or leave it out
                moves[failed] *= -1
                changes[failed] = (
                    _columns((yield from self._evaluate(x + moves[failed])), len(here)) - here
                )
            if (changes == 0).all(axis=1).mean() <= 0.7 or self.shortest >= 0.01:
                break
            self.shortest = min(0.03, 100 * np.abs(moves).max())
        changes = np.nan_to_num(changes)
        if not 0 < np.abs(changes).max() < 1e100:
            return None
        if self.hessian is not None and not self.prices.any():
            changes[:, 0] -= np.einsum("ij,jk,ik->i", moves, self.hessian, moves) / 2
        return np.asarray(moves.T @ (changes / (moves**2).sum(axis=1, keepdims=True)))

    def _differences(self, x: ef.Array, change: float) -> ef.Array:
        """Orthogonal moves, over each of which the model's curvature adds about `change`."""
        inwards = np.where(x > 0.5, -1.0, 1.0)
        if self.hessian is None:
            return np.diag(inwards * max(1e-7, self.shortest))
        longest = max(1e-4, self.shortest)
        moves, curvatures = np.diag(inwards), self.hessian.diagonal().copy()
        inner = np.flatnonzero(np.minimum(x, 1 - x) > longest)
        curvatures[inner], directions = np.linalg.eigh(self.hessian[inner][:, inner])
        moves[np.ix_(inner, inner)] = directions.T
        lengths = np.sqrt(2 * change / np.maximum(curvatures, 1e-100)).clip(self.shortest, longest)
        return np.asarray(moves * lengths[:, None])

    def _direction(self, x: ef.Array, here: ef.Array, slopes: ef.Array) -> ef.Array:
        assert self.hessian is not None
        scale = self.hessian.diagonal().max()
        model = self.hessian / scale + 1e-14 * np.eye(len(x)), slopes[:, 0] / scale
        if len(here) == 1:
            return box_step(*model, -x, 1 - x)
        # Aim just inside, since a point on the far side of a constraint is worth nothing.
        margin = 1e-9 * np.linalg.norm(slopes[:, 1:], axis=0)
        step, prices = constrained_step(*model, slopes[:, 1:].T, -here[1:] - margin, -x, 1 - x)
        self.prices = scale * prices
        return step

    def _line_search(
        self, x: ef.Array, step: ef.Array, here: ef.Array, slopes: ef.Array
    ) -> ef.Search[float]:
        """Fit parabolas to the merit, the value plus priced violations. Return its decrease."""

        def merit(columns: ef.Array) -> ef.Array:
            return np.asarray(columns[:, 0] + 2 * columns[:, 1:].clip(0) @ self.prices)

        start, ahead = merit(np.array([here, here + step @ slopes]))
        slope, least, t, last = ahead - start, start, 1.0, 0.0
        for _ in range(8 if slope < 0 else 0):
            tries = t * np.append(1, np.geomspace(1 / 30, 4, self.context.batch - 1))
            found = yield from self._evaluate(x + tries[:, None] * step)
            merits = np.nan_to_num(merit(_columns(found, len(here))), nan=np.inf).clip(
                -1e200, 1e200
            )
            i = merits.argmin()
            t, better = tries[i], merits[i] < least
            if not better and last:
                break
            bend = merits[i] - start - slope * t
            ideal = -slope * t / (2 * bend) if bend > 0 else 4.0  # as a multiple of t
            if better:
                self.found, least, last = found.take(i), merits[i], t
                if 0.6 < ideal < 1.6 or len(tries) > 3 or (len(here) > 1 and ideal > 0.3):
                    break
            t *= np.clip(ideal, 0.03, 4.0 if better else 0.5)
            if -slope * t < 1e-15 * abs(start):
                break
        return float(start - least)

    def _update(self, moved: ef.Array, change: ef.Array) -> None:
        assert self.hessian is not None
        expected = self.hessian @ moved
        curvature, measured = moved @ expected, moved @ change
        if not 1e-200 < curvature < 1e200:
            return
        if 0 < measured < curvature:  # BFGS is slow to unlearn too much curvature (Al-Baali 1998)
            scale = max(0.3, float(measured / curvature))
            self.hessian *= scale
            expected, curvature = scale * expected, scale * curvature
        if measured < 0.2 * curvature:  # Powell's damping keeps the model convex
            share = 0.8 * curvature / (curvature - measured)
            change = share * change + (1 - share) * expected
        self.hessian += np.outer(change, change / (moved @ change)) - np.outer(
            expected, expected / curvature
        )


def _columns(found: ef.Population, width: int = 0) -> ef.Array:
    """The value and the constraints of each point. They are NaN if there are not `width` in all."""
    constraints = found.detail("constraints")
    if constraints is None or width not in (0, 1 + constraints.shape[1]):
        constraints = np.full((len(found), max(0, width - 1)), np.nan)
    return np.column_stack([found.values, constraints.clip(-1e50, 1e50)])
