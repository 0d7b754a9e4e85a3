"""The accelerating cycle."""

from collections.abc import Sequence

import attrs
import numpy as np

import evoframe as ef


@attrs.frozen
class EliteRange:
    """Shrink each variable's range to the span of the best individuals of the last generations.

    every: the generations in one cycle.
    elites: how many individuals each generation contributes.
    tolerance: stop when every range is below this share of the original one.

    Source: Jin and Ding (2000), as described by Yang, Yang and Shen (2005), step 8.
    """

    every: int = attrs.field(default=2, validator=ef.between(1))
    elites: int = attrs.field(default=10, validator=ef.between(1))
    tolerance: float = attrs.field(default=1e-5, validator=ef.between(0, 1))

    def __call__(self, islands: Sequence[ef.Island], context: ef.Context) -> list[ef.Box] | None:
        cycle = context.state.setdefault("cycle", [])
        cycle.append([island.population.best(self.elites) for island in islands])
        if len(cycle) < self.every:
            return None
        boxes = []
        for island, generations in zip(islands, zip(*cycle, strict=True), strict=True):
            points = np.vstack([each.points[each.violations < np.inf] for each in generations])
            span = ef.Box(points.min(axis=0), points.max(axis=0)) if len(points) else island.box
            boxes.append(span)
        cycle.clear()
        return [] if all(box.width.max() < self.tolerance for box in boxes) else boxes
