"""Rates that depend on an individual's fitness."""

from collections.abc import Generator
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

import evoframe as ef


@attrs.frozen
class AdaptiveRate:
    """Run a crossover or mutation at a lower rate on individuals that are better than the mean.

    Individuals that have no value yet are evaluated first.

    operator: any operator with a setting `rate`, which is k1 or k3, the rate at the mean.
    form: "linear" falls to 0 at the best (eq. 3 and 5). "exponential" falls as
        exp(-decay (mean - f)), in the objective's own units (eq. 4 and 6).
    decay: k2 or k4 of the exponential form.
    worse: the rate for those worse than the mean; by default the operator's.
    floor: the least rate, as a share of the operator's, so that the best do not stand still.

    Source: Wang, Ru and Long, eq. 3 to 6.
    """

    example: ClassVar[dict[str, Any]] = {"operator": "redraw-mutation"}
    operator: ef.Operator = attrs.field()
    form: Literal["linear", "exponential"] = "linear"
    decay: float = attrs.field(default=1.0, validator=ef.between(0))
    worse: float | None = attrs.field(default=None, validator=ef.between(0, 1))
    floor: float = attrs.field(default=0.5, validator=ef.between(0, 1))

    @operator.validator
    def _has_rate(self, _: object, operator: object) -> None:
        if not (attrs.has(type(operator)) and hasattr(operator, "rate")):
            raise ef.InputError('operator must be one that has a setting "rate"')

    def rates(self, population: ef.Population) -> ef.Array:
        """Each individual's rate. The paper's fitness is -f, so its inequalities turn round."""
        operator: Any = self.operator
        k1 = operator.rate
        f = population.scores()
        best = f.min()
        mean = (f / len(f)).sum()  # divided first, since the sum of huge values would overflow
        if self.form == "exponential":  # eq. 4 and 6
            better = k1 * np.exp(-self.decay * (mean - f).clip(0, 1e150))
        elif mean > best:  # eq. 3 and 5
            better = k1 * (f - best) / (mean - best)
        else:  # all are equal
            better = np.full(len(f), k1)
        worse = k1 if self.worse is None else self.worse
        return np.where(f <= mean, np.maximum(better, self.floor * k1), worse)

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        population = yield from context.assess(population)
        original: Any = self.operator
        operator: ef.Operator = attrs.evolve(original, rate=self.rates(population))
        result = operator(population, context.for_part(original))  # under the original's name
        if isinstance(result, Generator):
            return (yield from result)
        return result
