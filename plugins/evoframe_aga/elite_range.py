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
        # For each island, the elites of each generation of this cycle.
        elites = context.state.setdefault("elites", [[] for _ in islands])
        for island, gathered in zip(islands, elites, strict=True):
            gathered.append(island.population.best(self.elites))
        if len(elites[0]) < self.every:
            return None
        del context.state["elites"]
        boxes = [
            _span(gathered, island.box) for island, gathered in zip(islands, elites, strict=True)
        ]
        converged = all(box.width.max() < self.tolerance for box in boxes)
        return [] if converged else boxes


def _span(elites: list[ef.Population], old_box: ef.Box) -> ef.Box:
    """The smallest box around the elites that did not fail, or the old box if all of them did."""
    points = np.vstack([each.points[each.violations < np.inf] for each in elites])
    if len(points) == 0:
        return old_box
    return ef.Box(points.min(axis=0), points.max(axis=0))
