"""The two halves of BP-AGA."""

from collections import deque
from typing import ClassVar

import attrs
import numpy as np

import evoframe as ef


@attrs.frozen
class Backpropagation:
    """Gradient descent with momentum, until it stalls. Each gradient is one evaluation.

    No one learning rate suits every objective, so it adapts: it grows by 5 % after a gain, and a
    step that loses more than 4 % is taken back, at 70 % of the rate and without momentum.

    step: the length of the first step, as a share of the variables' ranges.
    momentum: the share of the last step that carries over.
    patience: it has stalled when this many steps ...
    tolerance: ... gain less than this share of the value.
    """

    needs: ClassVar[tuple[str, ...]] = ("gradient",)
    step: float = attrs.field(default=0.01, validator=ef.between(1e-12, 1))
    momentum: float = attrs.field(default=0.9, validator=ef.between(0, 0.999))
    patience: int = attrs.field(default=200, validator=ef.between(1))
    tolerance: float = attrs.field(default=0.01, validator=ef.between(0, 1))

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        if context.space.resolution.all():  # whole numbers alone have no slope
            return
        here = yield from context.evaluate(start.points, needs="gradient")
        rate, velocity = 0.0, np.zeros((1, context.dimension))
        records = deque([here.values[0]], self.patience + 1)
        while len(records) <= self.patience or records[0] - records[-1] > self.tolerance * abs(
            records[0]
        ):
            gradient = here.detail("gradient")
            if gradient is None or not 1e-150 < (steepness := np.abs(gradient).max()) < np.inf:
                return
            rate = min(rate or self.step / steepness, 1 / steepness)
            velocity = self.momentum * velocity - rate * gradient
            there = yield from context.evaluate(here.points + velocity, needs="gradient")
            loss = there.values[0] - here.values[0]
            if there.violations[0] <= here.violations[0] and loss <= 0.04 * abs(here.values[0]):
                rate *= 1.05 if loss < 0 else 1
                here, velocity = there, there.points - here.points  # a bound stops the movement
            else:
                rate, velocity = 0.7 * rate, 0 * velocity
            records.append(min(records[-1], here.values[0]))


@attrs.frozen
class Nearby:
    """Run a search or a recipe in the box c +- spread |c| around the starting point c.

    search: what to run there.
    spread: the box's half width, relative to each variable's value.
    least: its least half width, as a share of the variable's range, for values near zero.

    Source: Jin and Ding (2000), reconstructed.
    """

    example: ClassVar[dict[str, str]] = {"search": "nelder-mead"}
    search: ef.LocalSearch
    spread: float = attrs.field(default=0.5, validator=ef.between(0, 1000))
    least: float = attrs.field(default=0.01, validator=ef.between(1e-12, 1))

    def __call__(self, start: ef.Population, context: ef.Context) -> ef.Search[None]:
        space, centre = context.space, start.points[0]
        c = space.from_unit(start.points)
        low, high = space.to_unit(
            (c + [[-self.spread], [self.spread]] * np.abs(c)).clip(space.low, space.high)
        )
        low, high = np.minimum(low, centre - self.least), np.maximum(high, centre + self.least)
        yield from context.improve(self.search, start, ef.Box(low.clip(0, 1), high.clip(0, 1)))
