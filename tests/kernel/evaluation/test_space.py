import numpy as np
import pytest

import evoframe as ef
from support import Counted, bowl


def test_a_variable_with_equal_bounds_is_fixed():
    result = ef.minimize(bowl, [(1, 3), (1, 1), (1, 5)], budget=700, seed=1)
    assert set(result.history.x[:, 1]) == {1}
    assert result.x == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    "variable",
    [(2, 1), (0, np.inf), (np.nan, 1), ef.Real(0, 1, log=True), ef.Integer(0.5, 3), ef.Choice([]),
     ef.Choice("abc"), ("a", "b"), (1, 2, 3), {"low": 0}, {"low": 0, "hihg": 1}, None, (0, 10**400)],
)  # fmt: skip
def test_a_bad_variable_is_named(variable):
    with pytest.raises(ef.InputError, match='variable "depth"'):
        ef.Space({"fine": (0, 1), "depth": variable})


def test_params_have_their_own_types():
    space = ef.Space({"k": (0, 1), "n": ef.Integer(1, 8), "s": ef.Choice([None, "b"]), "f": 3})
    params = space.params(space.from_unit(np.array([[0.5, 1.0, 0.9]]))[0])
    assert params == {"k": 0.5, "n": 8, "s": "b", "f": 3}
    assert [type(value) for value in params.values()] == [float, int, str, int]


def test_scales_are_even():
    space = ef.Space({"k": ef.Real(1e-4, 1, log=True), "n": ef.Integer(-1, 2)})
    x = space.from_unit(np.repeat((np.arange(400)[:, None] + 0.5) / 400, 2, axis=1))
    assert (x[:, 0] < 1e-2).sum() == 200
    assert np.unique(x[:, 1], return_counts=True)[1].tolist() == [100] * 4


@pytest.mark.parametrize("throw", [1e9, -np.inf, 1 + 1e-9])
def test_wild_proposals_arrive_in_bounds(throw):
    def wild(population, context):
        yield from context.evaluate(np.full(2, throw))
        return population.with_genes(population.genes + throw)

    objective = Counted()
    space = [(0.1, 0.3), ef.Integer(1, 8)]
    ef.minimize(objective, space, algorithm={"population": 5, "operators": [wild]}, seed=1)
    assert objective.calls[-1].tolist() == ([0.3, 8] if throw > 0 else [0.1, 1])
