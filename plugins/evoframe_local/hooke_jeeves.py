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
            if not found.beats(base)[0]:
                if (steps <= least).all():
                    return
                steps = np.maximum(steps / 2, least)
            while found.beats(base)[0]:
                move, base = found.points - base.points, found
                if (np.abs(move) < steps / 2).all():  # a rounding error, which would creep for ever
                    break
                pattern = yield from context.evaluate(base.points + move)
                found = yield from _explore(pattern, steps, context)


def _explore(here: ef.Population, steps: ef.Array, context: ef.Context) -> ef.Search[ef.Population]:
    for axis, step in enumerate(steps):
        for move in (step, -step):
            point = here.points[0].copy()
            point[axis] += move
            there = yield from context.evaluate(point)
            if there.keys() < here.keys():
                here = there
                break
    return here
