"""Global line searches along the coordinates, interleaved."""

import itertools

import attrs
import numpy as np

import evoframe as ef


@attrs.frozen
class CoordinateSearch:
    """Search the whole range of each variable in turn, always through the best point.

    Along a line it tries the minimum of a parabola where one promises a gain, and otherwise halves
    the interval that could most easily hide one. That solves a sum of functions of one variable
    each, however many minima they have, so it persists only if the objective behaves like one.

    patience: stop after this many sweeps without a gain, or five times as many on such a sum.
    only_separable: stop at once unless three evaluations suggest such a sum.

    Source: Swarzberg, Seront and Bersini (1994); Baudiš and Pošík (2015).
    """

    patience: int = attrs.field(default=12, validator=ef.between(1))
    only_separable: bool = False

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        if start.violations[0] == np.inf:
            return
        separable = yield from _is_separable(start, context)
        if self.only_separable and not separable:
            return
        patience = max(self.patience * (5 if separable else 1), 80 // context.dimension)
        lines = [
            _Line(*each) for each in zip(start.points[0], context.space.resolution, strict=True)
        ]
        here, idle, total = start, 0, 0.0
        for sweep in itertools.count():
            before = here
            for first in range(0, len(lines), context.batch):
                places = {
                    j: lines[j].proposal(sweep) for j in range(len(lines))[first:][: context.batch]
                }
                here = yield from _probe(here, places, lines, context)
            gain = before.values[0] - here.values[0] if here.violations[0] == 0 else 0.0
            total += gain
            idle = 0 if gain > (1e-3 if separable else 0.03) * total else idle + 1
            if idle >= patience or (not separable and sweep >= 4 * patience):
                return


class _Line:
    """Places along one axis, and their values above that of the current point."""

    def __init__(self, place: float, cell: float) -> None:
        self.places, self.heights, self.cell = np.array([place]), np.zeros(1), cell

    def add(self, place: float, height: float) -> None:
        i = self.places.searchsorted(place)
        self.places, self.heights = (
            np.insert(self.places, i, place),
            np.insert(self.heights, i, height),
        )

    def proposal(self, sweep: int) -> float | None:
        t = self.places
        for end in (0.0, 1.0):
            if np.abs(t - end).min() > self.cell:
                return end
        known = np.isfinite(self.heights)
        f = np.where(known, self.heights, self.heights[known].max()).clip(-1e100, 1e100)
        f, gaps = f - f.min(), np.diff(t)
        wide = gaps > max(1.001 * self.cell, 1e-9)
        if not wide.any():
            return None
        margin = 1e-4 * np.median(f)
        # Brent's step: the lowest vertex among the parabolas through three points that dip.
        slopes = np.diff(f) / np.maximum(gaps, 1e-30)
        dips = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0) & (wide[:-1] | wide[1:]))
        if dips.size and sweep % 5 != 4:
            bend = (slopes[dips + 1] - slopes[dips]) / (gaps[dips] + gaps[dips + 1])
            shift = -(slopes[dips] + bend * gaps[dips]) / (2 * bend)
            lows = f[dips + 1] - bend * shift**2
            needed = margin if sweep % 2 else 1e-10 * margin  # every other sweep may polish
            if lows[i := lows.argmin()] < -needed and abs(shift[i]) > self.cell:
                return float(t[dips[i] + 1] + shift[i])
        # STEP: the least curvature that a parabola over an interval needs to reach a gain.
        roots = np.sqrt(f + margin + 1e-100)
        i = np.where(wide, (roots[:-1] + roots[1:]) / np.maximum(gaps, 1e-30), np.inf).argmin()
        return float(t[i] + gaps[i] / 2)


def _probe(
    here: ef.Population, places: dict[int, float | None], lines: list[_Line], context: ef.Context
) -> ef.Search[ef.Population]:
    """Move single variables, and then together those that helped."""
    moves = {axis: place for axis, place in places.items() if place is not None}
    if not moves:
        return here
    axes, points = np.array(list(moves)), np.repeat(here.points, len(moves), axis=0)
    points[np.arange(len(axes)), axes] = list(moves.values())
    found = yield from context.evaluate(points)
    better = found.beats(here)
    rises = (
        (found.violations - here.violations) if here.violations[0] else found.values - here.values
    )
    for (axis, place), rise, violation in zip(moves.items(), rises, found.violations, strict=True):
        lines[axis].add(place, np.inf if violation > here.violations[0] == 0 else rise)
    if better.sum() > 1:
        joint = here.points[0].copy()
        joint[axes[better]] = points[better, axes[better]]
        found = found.join((yield from context.evaluate(joint)))
    if not better.any():
        return here
    best = found.best()
    for axis, rise in zip(axes, rises, strict=True):
        if best.points[0, axis] != here.points[0, axis]:
            lines[axis].heights -= rise
    return best


def _is_separable(start: ef.Population, context: ef.Context) -> ef.Search[bool]:
    """Whether the effects of moving two halves of the variables simply add up."""
    if context.dimension == 1:
        return True
    half = context.rng.permutation(context.dimension) % 2 == 0
    far, near = context.rng.random(context.dimension), start.points[0]
    found = yield from context.evaluate([np.where(half, far, near), np.where(half, near, far), far])
    first, second, both = found.values.clip(-1e100, 1e100) - start.values.clip(-1e100, 1e100)
    return bool(abs(first + second - both) <= 1e-4 * (abs(first) + abs(second)))
