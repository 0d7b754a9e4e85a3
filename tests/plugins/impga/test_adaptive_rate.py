"""`adaptive-rate` around operators that know nothing of arrays of rates."""

import dataclasses

import attrs
import numpy as np
import pytest

import evoframe as ef
from evoframe_genetic import couples
from support import applied, bowl

POINTS = np.repeat([[0.0], [0.1], [0.2], [0.9]], 1500, axis=0)  # values 0, 1, 2 and 9: mean 3


class Plain:
    def __init__(self, rate=0.6):
        self.rate = rate

    def __call__(self, population, context):
        assert type(self.rate) is float
        genes = population.genes
        return population.with_genes(genes + 0.01 * (context.rng.random(genes.shape) < self.rate))


@attrs.frozen
class Validated:
    rate: float = attrs.field(default=0.6, converter=float, validator=attrs.validators.le(0.95))
    __call__ = Plain.__call__


@dataclasses.dataclass(frozen=True)
class Data:
    rate: float = 0.6
    __call__ = Plain.__call__


class Stepwise(Plain):
    def __call__(self, population, context):
        population = yield from context.assess(population)
        return super().__call__(population, context)


class Blend(Plain):
    def __call__(self, population, context):
        parents, mates = couples(population, context)
        crossed = context.rng.random((len(parents), 1)) < self.rate
        return parents.with_genes(np.where(crossed, mates / 2 + 0.01, parents.genes))


def shares_varied(operator, settings, **keywords):
    spec = {"use": "adaptive-rate", "operator": operator, **settings}
    _, after = applied(spec, lambda x: 10 * x[0], dimension=1, **keywords)
    return (~after.evaluated).reshape(4, -1).mean(axis=1)


@pytest.mark.parametrize("kind", [Plain, Validated, Data, Stepwise, Blend])
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"floor": 0}, [0, 0.2, 0.4, 0.6]),
        ({"worse": 0.9}, [0.3, 0.3, 0.4, 0.9]),
        ({"worse": 0.1}, [0.3, 0.3, 0.4, 0.1]),
    ],
)
def test_each_individual_is_varied_at_the_rate_of_the_paper(kind, settings, expected):
    operator = kind()
    assert shares_varied(operator, settings, points=POINTS) == pytest.approx(expected, abs=0.04)
    assert operator.rate == 0.6


def test_a_pair_is_crossed_at_the_rate_of_its_first_parent():
    pairs = np.vstack([POINTS, POINTS[::-1]])
    shares = shares_varied(Blend(), {"floor": 0}, points=pairs, size=len(POINTS))
    assert shares == pytest.approx([0, 0.2, 0.4, 0.6], abs=0.04)


def test_rates_do_not_fall_on_variables_when_they_are_as_many_as_individuals():
    points = np.repeat([0.0, 0.9], 3)[:, None] * np.ones(6)
    spec = {"use": "adaptive-rate", "operator": Plain(1.0), "floor": 0}
    _, after = applied(spec, np.sum, points, dimension=6)
    np.testing.assert_allclose(after.points - points, np.repeat([0, 0.01], 18).reshape(6, 6))


def test_a_whole_search_with_pairs_keeps_its_population():
    sizes = []

    def note(population, context):
        sizes.append(len(population))
        return population

    crossover = {"use": "adaptive-rate", "operator": Blend()}
    operators = [{"use": "rank", "pairs": True}, crossover, note]
    recipe = {"population": 7, "operators": operators, "generations": 3}
    ef.minimize(bowl, [(0, 1)] * 2, algorithm=recipe, seed=1)
    assert sizes == [7, 7, 7]


def test_a_rate_that_the_operator_would_refuse_is_refused_before_the_run():
    with pytest.raises(ef.InputError, match=r"Set worse to 0\.6 or less"):
        ef.build(ef.Operator, {"use": "adaptive-rate", "operator": Validated(), "worse": 1})


def test_an_operator_without_a_rate_is_refused():
    with pytest.raises(ef.InputError, match='a setting "rate"'):
        ef.build(ef.Operator, {"use": "adaptive-rate", "operator": "elitism"})
