import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import evoframe as ef
from evoframe_local.quadratics import box_step


@given(st.integers(1, 8), st.integers(0, 10**6))
def test_the_bounded_step_agrees_with_scipy(n, seed):
    rng = np.random.default_rng(seed)
    matrix, target, x = (
        rng.normal(size=(n + 2, n)),
        rng.normal(size=n + 2),
        rng.uniform(-0.3, 1.3, n).clip(0, 1),
    )
    theirs = optimize.lsq_linear(matrix, target, (-x, 1 - x), method="bvls", tol=1e-14).x
    assert box_step(matrix.T @ matrix, -target @ matrix, -x, 1 - x) == pytest.approx(
        theirs, abs=1e-8
    )


def rosenbrock(x):
    return ef.Outcome(residuals=np.append(10 * (x[1:] - x[:-1] ** 2), 1 - x[:-1]))


@pytest.mark.parametrize(
    ("search", "budget"), [("least-squares", 120), ("quasi-newton", 400), ("trust-region", 700)]
)
@pytest.mark.parametrize("high", [2, 0.6], ids=["inside", "on a bound"])
def test_rosenbrock_agrees_with_scipy(search, budget, high):
    theirs = optimize.least_squares(
        lambda x: rosenbrock(x).residuals, [0] * 3, bounds=(-2, high), ftol=1e-15, gtol=1e-15
    )
    ours = ef.minimize(
        rosenbrock, [(-2, high)] * 3, algorithm=search, x0=[-1.2, 0.5, 0], budget=budget, seed=1
    )
    assert ours.x == pytest.approx(theirs.x, abs=1e-4)


@pytest.mark.parametrize("search", ["least-squares", "quasi-newton"])
def test_differences_go_out_as_one_batch(search):
    optimizer = ef.Optimizer([(-2, 2)] * 6, algorithm=search, seed=1)
    (trial,) = optimizer.ask()
    optimizer.tell(trial, rosenbrock(trial.x))
    assert len(optimizer.ask()) == 6


def test_quasi_newton_uses_a_gradient_that_it_is_given():
    def exact(x):
        return ef.Outcome(optimize.rosen(x), gradient=optimize.rosen_der(x))

    assert (
        ef.minimize(exact, [(-2, 2)] * 10, algorithm="quasi-newton", x0=[0] * 10, budget=200).fun
        < 1e-10
    )


@pytest.mark.parametrize("batch", [1, 6])
def test_coordinate_search_solves_a_separable_function_with_many_minima(batch):
    def rastrigin(x):
        return np.sum((x - 2.2) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 2.2)))

    recipe = {"local_search": "coordinate-search"}
    assert (
        ef.minimize(rastrigin, [(-5, 5)] * 6, algorithm=recipe, batch=batch, budget=600, seed=1).fun
        < 1e-8
    )


@pytest.mark.parametrize("batch", [1, 3])
def test_coordinate_search_is_not_swayed_by_the_units_of_a_constraint(batch):
    def search(unit):
        def limited(x):
            value = np.sum((x - 2.2) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 2.2)))
            return ef.Outcome(value, constraints=unit * (np.abs(x - 2) - 1.5))

        recipe = {"local_search": "coordinate-search", "generations": 1}
        return ef.minimize(
            limited, [(-5, 5)] * 3, algorithm=recipe, x0=[-4] * 3, batch=batch, budget=400, seed=1
        )

    small, large = search(2.0**-20), search(2.0**20)
    np.testing.assert_array_equal(small.history.x, large.history.x)
    assert small.fun < 1e-6
