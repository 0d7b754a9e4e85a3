"""A column that no method of `Population` names still follows its individuals."""

import numpy as np
import pytest

import evoframe as ef
from evoframe.search import columns

NAN = np.nan


@pytest.fixture
def population():
    """Individual i has the value i, lies at i / 10, and has the costs i and -i."""
    numbers = np.array([2.0, 0, 3, 1])
    box, encoding = ef.Box(np.zeros(1), np.ones(1)), ef.build(ef.Encoding, "real")
    costs = {"costs": np.column_stack([numbers, -numbers])}
    return ef.Population(numbers, np.zeros(4), numbers[:, None] / 10, None, encoding, box, costs)


@pytest.mark.parametrize(
    ("method", "values"),
    [
        (lambda p: p.take([3, 3, 0]), [1, 1, 2]),
        (lambda p: p.take(p.values > 1), [2, 3]),
        (lambda p: p.take(slice(1, 3)), [0, 3]),
        (lambda p: p.best(2), [0, 1]),
        (lambda p: p.join(p.best()), [2, 0, 3, 1, 0]),
        (lambda p: p.replace_worst(p.best()), [2, 0, 1, 0]),
        (lambda p: p.within(ef.build(ef.Encoding, "gray"), p._box), [2, 0, 3, 1]),
        (lambda p: p.with_outcomes([0], p.best()), [0, 0, 3, 1]),
    ],
)
def test_choosing_and_combining_keep_every_column_in_step(population, method, values):
    result = method(population)
    assert result.values.tolist() == values
    assert result.points[:, 0].tolist() == [value / 10 for value in values]
    assert result.detail("costs").tolist() == [[value, -value] for value in values]


@pytest.mark.parametrize("vary", [ef.Population.with_genes, ef.Population.with_points])
def test_variation_drops_a_column_unless_it_has_a_rule(population, vary, monkeypatch):
    moved = [[0.2], [0.9], [0.3], [0.1]]
    assert vary(population, moved).detail("costs") is None

    monkeypatch.setitem(columns.RULES, "costs", columns.Rule(NAN))
    varied = vary(population, moved)
    np.testing.assert_array_equal(varied.detail("costs"), [[2, -2], [NAN, NAN], [3, -3], [1, -1]])
    assert varied.with_outcomes([1], population.take(2)).detail("costs")[1].tolist() == [3, -3]
    assert np.isnan(vary(population, moved * 2).detail("costs")).sum() == 16
