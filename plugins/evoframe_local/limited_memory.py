"""L-BFGS, which stands in for BFGS where a Hessian would be too large."""

from collections import deque

import numpy as np

import evoframe as ef
from evoframe_local.sizes import most_at_once

_MEMORY = 10  # moves, fewer where they are very long
_DIFFERENCE = 1e-7
_MOST_LINE_STEPS = 20
_MOST_STALLS = 2  # iterations in a row that gain no more than rounding
_STEEPEST = 1e100

#: A move, and the change of the gradient over it: s and y in Nocedal and Wright (2006).
Pair = tuple[ef.Array, ef.Array]


class LimitedMemoryBfgs:
    """One run, projected onto the bounds. It lowers the violation first, and then the value.

    It has no model of the constraints: a step that breaks one is shortened.
    """

    def __init__(self, start: ef.Population, axes: ef.Genes, context: ef.Context) -> None:
        self.context = context
        self.axes = axes
        self.here = start
        constraints = start.detail("constraints")
        width = max(context.dimension, 0 if constraints is None else constraints.size)
        self.portion = most_at_once(width, context.copies)  # of the differences
        self.pairs: deque[Pair] = deque(maxlen=min(_MEMORY, self.portion))

    @property
    def x(self) -> ef.Array:
        return np.asarray(self.here.points[0, self.axes])

    @property
    def is_feasible(self) -> bool:
        return bool(self.here.violations[0] == 0)

    def run(self, first_length: float) -> ef.Search[None]:
        gradient = yield from self._gradient()
        stalls = 0
        while stalls < _MOST_STALLS and 1e-150 < np.abs(gradient).max() < _STEEPEST:
            x, before, was_feasible = self.x, self.here, self.is_feasible
            has_moved = yield from self._line_search(self._direction(gradient, first_length))
            if not has_moved:
                if not self.pairs:
                    return
                self.pairs.clear()  # the model misleads, so try straight downhill
                continue
            old_gradient = gradient
            gradient = yield from self._gradient()
            if self.is_feasible != was_feasible:  # what it learnt was about the violation
                self.pairs.clear()
                continue
            self._remember(self.x - x, gradient - old_gradient)
            old, new = self._heights(before)[0], self._heights(self.here)[0]
            stalls = stalls + 1 if old - new <= 1e-14 * abs(old) else 0

    def _evaluate(self, x: ef.Array) -> ef.Search[ef.Population]:
        point = self.here.points[0].copy()
        point[self.axes] = x
        return self.context.evaluate(point, wants="gradient")

    def _heights(self, found: ef.Population) -> ef.Array:
        """What is being lowered now."""
        return found.values if self.is_feasible else found.violations

    def _gradient(self) -> ef.Search[ef.Array]:
        """The objective's own, or else forward differences. One that fails counts as 0."""
        given = self.here.detail("gradient")
        if given is not None and self.is_feasible and np.abs(given).max() < _STEEPEST:
            return np.asarray(given[0, self.axes])
        steps = np.where(self.x > 0.5, -_DIFFERENCE, _DIFFERENCE)
        heights = np.empty(len(steps))
        for first in range(0, len(steps), self.portion):
            rows = slice(first, first + self.portion)
            axes = self.axes[rows]
            points = np.repeat(self.here.points, len(axes), axis=0)
            points[np.arange(len(axes)), axes] += steps[rows]
            heights[rows] = self._heights((yield from self.context.evaluate(points)))
        height = self._heights(self.here).clip(-_STEEPEST, _STEEPEST)
        return np.where(np.abs(heights) < _STEEPEST, heights - height, 0.0) / steps

    def _direction(self, gradient: ef.Array, first_length: float) -> ef.Array:
        """The two-loop recursion (algorithm 7.4), on the variables that no bound holds back."""
        x = self.x
        free = ~(((x <= 0) & (gradient > 0)) | ((x >= 1) & (gradient < 0)))
        q = gradient * free
        pairs = [(s * free, y * free) for s, y in self.pairs]
        pairs = [(s, y) for s, y in pairs if _curves_upward(s, y)]
        if not pairs:
            return np.asarray(-q * first_length / (np.linalg.norm(q) or 1.0))
        alphas = []
        for s, y in reversed(pairs):
            alphas.append(s @ q / (s @ y))
            q = q - alphas[-1] * y
        s, y = pairs[-1]
        r = q * (s @ y / (y @ y))  # eq. 7.20
        for (s, y), alpha in zip(pairs, reversed(alphas), strict=True):
            r = r + s * (alpha - y @ r / (s @ y))
        return np.asarray(-r)

    def _line_search(self, step: ef.Array) -> ef.Search[bool]:
        """Shorten the step until it leads to a better point, and go there. False if none does."""
        x = self.x
        step = step / max(1.0, np.abs(step).max())
        for _ in range(_MOST_LINE_STEPS):
            there = yield from self._evaluate(x + step)
            if there.beats(self.here)[0]:
                self.here = there
                return True
            step = step / 3
        return False

    def _remember(self, move: ef.Array, change: ef.Array) -> None:
        if np.abs(change).max() < _STEEPEST and _curves_upward(move, change):
            self.pairs.append((move, change))
        else:  # an outdated model would creep along a slope that curves down
            self.pairs.clear()


def _curves_upward(move: ef.Array, change: ef.Array) -> bool:
    """Whether a pair keeps the model convex, by more than rounding."""
    lengths = np.linalg.norm(move) * np.linalg.norm(change)
    return bool(move @ change > 1e-10 * lengths > 0)
