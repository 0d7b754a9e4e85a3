"""Pattern search."""

import attrs
import numpy as np

import evoframe as ef


@attrs.frozen
class HookeJeeves:
    """Pattern search: step along each axis, repeat the move that helped, and halve when none does.

    step: the first step, as a share of the search box.
    tolerance: stop when the step is this small, as a share of each variable's range.

    Source: Hooke and Jeeves (1961).
    """

    step: float = attrs.field(default=0.1, validator=ef.between(1e-12, 1))
    tolerance: float = attrs.field(default=1e-8, validator=ef.between(1e-15, 1))

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        least = np.maximum(context.space.resolution, self.tolerance)
        steps = np.maximum(self.step * context.box.width, least)
        base = start
        while True:
            found = yield from _explore(base, steps, context)
            if found.beats(base)[0]:
                base = yield from _follow_pattern(base, found, steps, context)
            elif (steps <= least).all():
                return
            else:
                steps = np.maximum(steps / 2, least)


def _explore(here: ef.Population, steps: ef.Array, context: ef.Context) -> ef.Search[ef.Population]:
    """The exploratory move: step up or else down along each axis, and keep each step that helps."""
    for axis, step in enumerate(steps):
        for move in (step, -step):
            point = here.points[0].copy()
            point[axis] += move
            there = yield from context.evaluate(point)
            if there.keys() < here.keys():
                here = there
                break
    return here


def _follow_pattern(
    base: ef.Population, found: ef.Population, steps: ef.Array, context: ef.Context
) -> ef.Search[ef.Population]:
    """The pattern move: repeat the last move and explore, while that helps. Return the new base."""
    while found.beats(base)[0]:
        move = found.points - base.points
        base = found
        if (np.abs(move) < steps / 2).all():  # a rounding error, which would creep for ever
            break
        pattern = yield from context.evaluate(base.points + move)
        found = yield from _explore(pattern, steps, context)
    return base
