"""Bounded Levenberg-Marquardt."""

import math
from typing import ClassVar

import attrs
import numpy as np

import evoframe as ef
from evoframe_local.quadratics import trusted_step

_FINE = 0.02  # a whole number with cells finer than this is treated as a real


@attrs.frozen
class LeastSquares:
    """Levenberg-Marquardt on the objective's residuals, within bounds and a trust region.

    The Jacobian comes from forward differences in one batch. Between those, Broyden's update buys
    further steps for one evaluation each. A difference grows where rounded output hides it.

    radius: the first trust region, as a share of the search box.
    difference: the first difference step, as a share of each range. It shrinks with the steps.
    tolerance: stop when an iteration gains less than this share of the sum of squares.

    Source: Levenberg (1944), Marquardt (1963), Broyden (1965).
    """

    needs: ClassVar[tuple[str, ...]] = ("residuals",)
    radius: float = attrs.field(default=0.5, validator=ef.between(1e-9, 10))
    difference: float = attrs.field(default=1e-3, validator=ef.between(1e-9, 0.3))
    tolerance: float = attrs.field(default=1e-9, validator=ef.between(0, 1))

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        axes = np.flatnonzero((context.space.resolution <= _FINE) & ~context.space.unordered)
        here = yield from context.evaluate(start.points, needs="residuals")
        radius, difference = self.radius * max(context.box.width.max(), 1e-6), self.difference
        least = np.maximum(context.space.resolution[axes], 0.02 if context.noisy else 1e-9)
        stalls = 0
        while axes.size and stalls < 2 and 0 < (before := _squares(here)[0]) < np.inf:
            columns = yield from _jacobian(here, axes, difference, least, context)
            origin = here
            here, radius = yield from _steps(here, axes, columns, radius, context)
            stalls = stalls + 1 if before - _squares(here)[0] <= self.tolerance * before else 0
            moved = np.abs(here.points - origin.points).max()
            difference = np.clip(0.01 * moved, difference / 30, self.difference)
            radius = max(radius, 10 * difference)


def _jacobian(
    here: ef.Population,
    axes: ef.Genes,
    difference: float,
    least: ef.Array,
    context: ef.Context,
) -> ef.Search[ef.Array]:
    """One row per axis. `least` grows in place where a difference shows no change."""
    x, residuals = here.points[0, axes], _residuals(here)[0]
    columns, todo = np.zeros((len(axes), len(residuals))), np.arange(len(axes))
    signs = np.where(x > 0.5, -1.0, 1.0)
    for attempt in range(4):
        steps = signs[todo] * np.maximum(difference, least[todo])
        points = np.repeat(here.points, len(todo), axis=0)
        points[np.arange(len(todo)), axes[todo]] += steps
        changes = (
            _residuals((yield from context.evaluate(points, needs="residuals")), len(residuals))
            - residuals
        )
        failed = ~np.isfinite(changes).all(axis=1)
        columns[todo[~failed]] = changes[~failed] / steps[~failed, None]
        # Output in coarse steps shows as a difference that leaves most residuals just as they were.
        same = (changes == 0).mean(axis=1)
        coarse = (same == 1) | ((same > 0.3) & _is_rounded(changes))
        coarse &= np.abs(steps) < 0.03
        least[todo[coarse]] = np.minimum(10 * np.abs(steps[coarse]), 0.1)
        signs[todo[failed]] *= -1
        if not (todo := todo[coarse | (failed & (attempt == 0))]).size:
            break
    return columns


def _is_rounded(changes: ef.Array) -> ef.Genes:
    """For each row, whether its smallest change recurs, as the last printed digit does."""
    sizes = np.where(changes == 0, np.inf, np.abs(changes))
    smallest = sizes.min(axis=1, keepdims=True)
    return np.asarray((sizes <= smallest * (1 + 1e-6)).sum(axis=1) > 1)


def _steps(
    here: ef.Population, axes: ef.Genes, columns: ef.Array, radius: float, context: ef.Context
) -> ef.Search[tuple[ef.Population, float]]:
    """Step for as long as that gains more per batch than a new Jacobian would."""
    total, misses, columns = 0.0, 0, columns.copy()
    rounds = math.ceil(len(axes) / context.batch)  # what the Jacobian cost
    for used in range(rounds + 1, 4 * rounds + 10):
        residuals, x = _residuals(here)[0], here.points[0, axes]
        gradient, normal = columns @ residuals, columns @ columns.T
        if not (np.isfinite(normal).all() and gradient.any()):
            break
        radii = radius * np.geomspace(3, 1 / 8, context.batch) if context.batch > 1 else [radius]
        steps = np.array([trusted_step(normal, gradient, x, each) for each in radii])
        points = np.repeat(here.points, len(steps), axis=0)
        points[:, axes] += steps
        found = yield from context.evaluate(points, needs="residuals")
        there, step = found.best(), steps[found.order()[0]]
        length, gain = (
            float(np.linalg.norm(step)),
            _squares(here)[0] - _squares(there, len(residuals))[0],
        )
        promised = -2 * gradient @ step - step @ normal @ step
        if length < 1e-13:
            break
        if gain > -3 * _squares(here)[0]:  # a wild miss would only spoil the Jacobian
            columns += np.outer(step / length**2, _residuals(there)[0] - residuals - step @ columns)
        if there.beats(here)[0] and np.isfinite(gain):
            here, total, misses = there, total + gain, 0
            radius = max(radius, 2 * length) if gain > 0.6 * promised else radius
            radius = 0.5 * length if gain < 0.1 * promised else radius
            if context.batch > max(1, rounds) or gain < 0.5 * total / used:
                break
        else:
            misses += 1
            if total and misses > 1:
                break
            radius = min(radius, length) * (0.6 if total else 0.35)
            if misses > 5:
                break
    return here, radius


def _residuals(found: ef.Population, width: int | None = None) -> ef.Array:
    """NaN where the objective gave none, or not `width` of them."""
    residuals = found.detail("residuals")
    if residuals is None or width not in (None, residuals.shape[1]):
        return np.full((len(found), width or 1), np.nan)
    return residuals


def _squares(found: ef.Population, width: int | None = None) -> ef.Array:
    residuals = _residuals(found, width)
    return np.asarray(np.einsum("ij,ij->i", residuals, residuals))
