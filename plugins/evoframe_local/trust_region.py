"""A trust region on interpolated quadratic models."""

import attrs
import numpy as np

import evoframe as ef
from evoframe_local.quadratics import trusted_step


@attrs.frozen
class TrustRegion:
    """Minimise a quadratic that interpolates the points so far, for one evaluation per step.

    Each new model changes the last one's curvature as little as it can. It starts on a coarse scale,
    so it passes over small ripples. It varies real variables only.

    radius: the first scale, as a share of the search box.
    tolerance: the last scale, as a share of each variable's range.

    Source: after Powell (2009), The BOBYQA Algorithm.
    """

    radius: float = attrs.field(default=0.25, validator=ef.between(1e-9, 0.33))
    tolerance: float = attrs.field(default=1e-8, validator=ef.between(1e-12, 1))

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        axes = np.flatnonzero(context.space.resolution == 0)
        if not axes.size or start.violations[0]:
            return

        def evaluate(x: ef.Array) -> ef.Search[ef.Array]:
            points = np.repeat(start.points, len(x), axis=0)
            points[:, axes] = x
            found = yield from context.evaluate(points)
            return np.where(found.violations == 0, found.values.clip(-1e100, 1e100), np.nan)

        scale = radius = max(self.radius * context.box.width.max(), self.tolerance)
        x = start.points[0, axes]
        first = np.where(x > 0.5, -scale, scale)
        second = np.where((x - first < 0) | (x - first > 1), 2 * first, -first)
        points = np.vstack([x, x + np.diag(first), x + np.diag(second)])
        model = _Model(points, (yield from evaluate(points)))
        while scale >= self.tolerance and model.fit():
            x, lowest = model.centre, model.values.min()
            step = trusted_step(model.hessian, model.gradient, x, radius)
            length, promised = (
                np.linalg.norm(step),
                -step @ (model.gradient + model.hessian @ step / 2),
            )
            if length >= scale / 2 and promised > 0:
                (value,) = yield from evaluate((x + step)[None])
                ratio = (lowest - value) / promised
                radius = (
                    max(radius / 2, (2 if ratio > 0.7 else 1) * length)
                    if ratio > 0.1
                    else length / 2
                )
                radius = scale if radius < 1.5 * scale else min(radius, 1.0)
                model.insert(x + step, value, radius)
                if ratio > 0.1 or not model.fit():
                    continue
            else:
                radius = max(scale, radius / 10)
            distances = np.linalg.norm(model.points - model.centre, axis=1)
            if distances.max() > max(2 * radius, 5 * scale):  # the model may be to blame
                point = model.better_placed(row := int(distances.argmax()), radius, context)
                model.replace(row, point, (yield from evaluate(point[None]))[0])
            elif radius <= scale and (length < 1.5 * scale or promised <= 0):
                scale, radius = scale / 5, scale / 2


class _Model:
    """Interpolation points, and the quadratic through them, expanded about the best."""

    def __init__(self, points: ef.Array, values: ef.Array) -> None:
        n = points.shape[1]
        self.points, self.values = points, np.nan_to_num(values, nan=np.nanmax(values))
        self.capacity = min((n + 1) * (n + 2) // 2, 3 * n + 1)
        self.hessian = np.zeros((n, n))

    def fit(self) -> bool:
        """Solve for the least change of the Hessian, in the Frobenius norm. False if degenerate."""
        self.centre = self.points[self.values.argmin()].copy()
        offsets, (m, n) = self.points - self.centre, self.points.shape
        self._unit = np.abs(offsets).max()
        self._offsets = offsets / max(self._unit, 1e-100)
        system = np.zeros((m + n + 1, m + n + 1))
        system[:m] = self._basis(self.points)
        system[m:, :m] = system[:m, m:].T
        try:
            self._inverse = np.linalg.inv(system)[:, :m]
        except np.linalg.LinAlgError:
            return False
        misfit = self.values - self.values.min() - np.vecdot(offsets @ self.hessian, offsets) / 2
        solution = self._inverse @ misfit
        self.hessian = (
            self.hessian + (self._offsets.T * solution[:m]) @ self._offsets / self._unit**2
        )
        self.gradient = solution[m + 1 :] / self._unit
        return bool(np.abs(self.hessian).max() < 1e150 and self.gradient.any())

    def insert(self, point: ef.Array, value: float, radius: float) -> None:
        """Add a point, or put it in place of the one that it best stands in for."""
        if len(self.points) < self.capacity:
            self.points, self.values = (
                np.vstack([self.points, point]),
                np.append(self.values, self.values.max()),
            )
            return self.replace(-1, point, value)
        better = value < self.values.min()
        distances = np.linalg.norm(self.points - (point if better else self.centre), axis=1)
        merits = (
            np.abs(self._basis(point[None]) @ self._inverse)[0]
            * np.maximum(1, distances / radius) ** 2
        )
        if not better:
            merits[self.values.argmin()] = -1
        return self.replace(int(merits.argmax()), point, value)

    def replace(self, row: int, point: ef.Array, value: float) -> None:
        self.points[row], self.values[row] = point, self.values.max() if np.isnan(value) else value

    def better_placed(self, row: int, radius: float, context: ef.Context) -> ef.Array:
        """A point nearby at which that row's Lagrange function is large."""
        m, n = self.points.shape
        directions = np.vstack(
            [self._offsets, self._inverse[m + 1 :, row], context.rng.normal(size=(n, n))]
        )
        directions *= radius / (np.linalg.norm(directions, axis=1, keepdims=True) + 1e-100)
        candidates = np.clip(self.centre + np.vstack([directions, -directions]), 0, 1)
        return np.asarray(
            candidates[np.abs(self._basis(candidates) @ self._inverse[:, row]).argmax()]
        )

    def _basis(self, points: ef.Array) -> ef.Array:
        offsets = (points - self.centre) / max(self._unit, 1e-100)
        return np.hstack([(offsets @ self._offsets.T) ** 2 / 2, np.ones((len(points), 1)), offsets])
