import numpy as np
import pytest
from scipy import optimize

import evoframe as ef
from evoframe_problems import PROBLEMS

NEAR_OPTIMUM = {
    "f1": [0.78], "branin": [3.14, 2.27], "camelback": [0.09, -0.71], "goldstein-price": [0, -1],
    "shubert": [-1.425, -0.8], "pshubert": [-1.425, -0.8], "shekel10": [4] * 4,
    "hartman3": [0.11, 0.56, 0.85], "hartman6": [0.2, 0.15, 0.48, 0.28, 0.31, 0.66],
    "hosc45": list(range(1, 11)), "brown1": [3, 3.15] * 10, "f15n": [1] * 20,
    "schaffer6": [0, 0], "bohachevsky": [0, 0], "sphere": [0] * 10,
}  # fmt: skip


@pytest.mark.parametrize("name", PROBLEMS)
def test_scipy_finds_the_published_minimum(name):
    problem = PROBLEMS[name]
    found = optimize.minimize(
        lambda x: problem.function(x[None])[0], NEAR_OPTIMUM[name], bounds=problem.bounds, tol=1e-14
    )
    assert found.fun == pytest.approx(problem.minimum, rel=1e-6, abs=1e-9)
    sample = np.random.default_rng(0).uniform(*np.transpose(problem.bounds), (5000, len(found.x)))
    assert problem.function(sample).min() >= found.fun


@pytest.mark.parametrize("recipe", ["ghaga", "ghhaga"])
@pytest.mark.parametrize("name", ["branin", "camelback", "goldstein-price", "hartman3"])
def test_the_hybrids_solve_the_easy_ones(recipe, name):
    problem = PROBLEMS[name]
    assert ef.minimize(problem, algorithm=recipe, budget=900, seed=0).fun <= problem.target


def test_variables_in_another_order_are_taken_by_name():
    space = {"x2": (0, 15), "x1": (-5, 10)}
    result = ef.minimize(PROBLEMS["branin"], space, x0={"x1": np.pi, "x2": 2.275}, budget=1)
    assert result.fun == pytest.approx(0.397887, abs=1e-6)
