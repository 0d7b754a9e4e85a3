import numpy as np
import pytest

import evoframe as ef
from evoframe_problems import PROBLEMS
from support import Counted, applied


def test_a_step_reflects_the_worse_point_and_then_contracts():
    objective, points = Counted(lambda x: abs(x[0] - 0.42)), np.array([[0.4], [0.5]])
    applied("sce-ua", objective, points, dimension=1, population=1)
    assert np.ravel(objective.calls[3:5]) == pytest.approx([0.3, 0.45])


def test_complexes_advance_in_shared_batches():
    optimizer = ef.Optimizer([(0, 1)] * 3, algorithm="sce-ua", batch=8, seed=1)
    first = optimizer.ask()
    optimizer.tell(first, first.x.sum(axis=1))
    assert (len(first), len(optimizer.ask())) == (8 * 7, 8)


@pytest.mark.parametrize("name", ["goldstein-price", "camelback", "hartman3"])
def test_the_functions_of_duan_et_al(name):
    problem = PROBLEMS[name]
    assert ef.minimize(problem, algorithm="sce-ua", budget=1000, seed=1).fun == pytest.approx(
        problem.minimum, abs=1e-5
    )
