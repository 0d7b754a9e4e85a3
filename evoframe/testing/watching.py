"""Stand-ins for a part that inspect each of its calls."""

from collections.abc import Generator
from typing import Any

import attrs

import evoframe as ef
from evoframe.testing.faults import Fault


@attrs.frozen
class Watched:
    """Stands in for an operator, local search, accelerator or sampler."""

    part: Any
    kind: str

    @property
    def __name__(self) -> str:
        return str(getattr(self.part, "__name__", type(self.part).__name__))

    def __call__(self, given: Any, context: ef.Context) -> Any:
        arrays = self._inputs(given, context)
        before = [array.tobytes() for array in arrays]

        def inspected(result: Any) -> Any:
            if before != [array.tobytes() for array in arrays]:
                raise Fault("leaves its input alone", "it changed the population or the box")
            is_offspring = self.kind == "operator" and isinstance(result, ef.Population)
            if is_offspring and len(result) < context.size:
                raise Fault("shapes", f"it returned {len(result)} of {context.size} individuals")
            return result

        def inspected_at_the_end(steps: ef.Search[Any]) -> ef.Search[Any]:
            return inspected((yield from steps))

        result = self.part(given, context)
        return inspected_at_the_end(result) if isinstance(result, Generator) else inspected(result)

    def _inputs(self, given: Any, context: ef.Context) -> list[ef.Genes]:
        """Every array that the part is handed, and must not change."""
        populations, boxes = [], [context.box]
        if self.kind == "accelerator":
            populations = [island.population for island in given]
            boxes += [island.box for island in given]
        elif isinstance(given, ef.Population):
            populations = [given]
        arrays = [corner for box in boxes for corner in (box.low, box.high)]
        for each in populations:
            arrays += [each.genes, each.points, each.values, each.violations]
        return arrays


@attrs.frozen
class WatchedObjective:
    objective: ef.Objective

    @property
    def vectorized(self) -> bool:
        return ef.declared(self.objective).vectorized

    def evaluate(self, batch: ef.Batch) -> Any:
        before = batch.x.tobytes()
        outcomes = self.objective.evaluate(batch)
        if batch.x.tobytes() != before:
            raise Fault("leaves its input alone", "it changed batch.x")
        return outcomes
