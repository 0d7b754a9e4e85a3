"""Every bundled search takes memory in proportion to a large problem, or refuses it."""

import tracemalloc

import numpy as np
import pytest

import evoframe as ef
from evoframe_local import least_squares, sizes
from support import applied, bowl


def sloped(x):
    errors = x - 0.3
    return ef.Outcome(residuals=errors, gradient=2 * errors)


def megabytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def run(algorithm, variables, function=bowl, **keywords):
    return ef.minimize(function, [(0, 1)] * variables, algorithm=algorithm, seed=1, **keywords)


@pytest.mark.parametrize("algorithm", ["auto", "cma-es", "quasi-newton", "hooke-jeeves"])
def test_many_variables_take_no_square_matrix(algorithm):
    space = ef.Space([(0, 1)] * 10_000)  # one such matrix would be 800 MB
    assert megabytes(lambda: ef.minimize(bowl, space, algorithm=algorithm, budget=3)) < 400


def test_auto_follows_a_gradient_through_many_variables():
    assert run("auto", 10_000, sloped, budget=120, target=1e-12).fun <= 1e-12


@pytest.mark.parametrize(
    ("algorithm", "variables", "message"),
    [
        ("nelder-mead", 4001, "at most 4,000 variables"),
        ("trust-region", 1401, "at most 1,400 variables"),
        ("least-squares", 3001, "at most 3,000 variables"),
        ({"extends": "nelder-mead", "islands": 100}, 401, "400 variables on 100 islands"),
        ({"local_search": {"use": "cma-es", "population": 10**5}}, 200, "population of 75,000"),
        ({"sampler": "sobol"}, 21_202, "at most 21,201 variables"),
        ({"population": 20_001, "operators": ["subcommunity-downhill"]}, 1, "at most 20,000"),
        ({"operators": [{"use": "union", "groups": [[]] * 900}]}, 1, "truncation"),
    ],
)
def test_a_size_past_the_limit_is_refused(algorithm, variables, message):
    with pytest.raises(ef.InputError, match=message):
        run(algorithm, variables, sloped, budget=30_000)


def test_a_portfolio_goes_on_without_a_member_that_refuses(monkeypatch):
    monkeypatch.setattr(least_squares, "_LARGEST_JACOBIAN", 8)
    with pytest.raises(ef.InputError, match="9 slopes for 3 variables and 3 residuals"):
        run("least-squares", 3, sloped)
    assert run("auto", 3, sloped, budget=50).fun < 1e-12
    alone = {"use": "portfolio", "members": [{"search": "least-squares"}]}
    with pytest.raises(ef.InputError, match="9 slopes"):
        run({"local_search": alone}, 3, sloped)


def test_a_jacobian_in_portions_is_the_same(monkeypatch):
    whole = run("least-squares", 7, sloped).history.x
    monkeypatch.setattr(sizes, "_MOST_NUMBERS_AT_ONCE", 21)
    np.testing.assert_array_equal(run("least-squares", 7, sloped).history.x, whole)


@pytest.mark.parametrize("algorithm", ["quasi-newton", "cma-es"])
@pytest.mark.parametrize("gradient", [True, False])
def test_the_searches_without_matrices_solve_a_stretched_bowl(algorithm, gradient, monkeypatch):
    monkeypatch.setattr(sizes, "MOST_DENSE_VARIABLES", 0)
    weights, centre = np.geomspace(1, 1e3, 6), np.linspace(-0.2, 1.1, 6)

    def stretched(x):
        slopes = 2 * weights * (x - centre) if gradient else None
        return ef.Outcome(weights @ (x - centre) ** 2, gradient=slopes)

    result = run(algorithm, 6, stretched, budget=2000)
    assert result.x == pytest.approx(centre.clip(0, 1), abs=1e-4)


def test_the_search_without_a_hessian_leaves_an_infeasible_start(monkeypatch):
    monkeypatch.setattr(sizes, "MOST_DENSE_VARIABLES", 0)

    def limited(x):
        return ef.Outcome(bowl(x), constraints=[x.sum() - 1.5])

    with pytest.warns(ef.EvoframeWarning, match="no room to model the constraints"):
        result = run("quasi-newton", 3, limited, x0=[0.9] * 3)
    assert result.x == pytest.approx([0.3] * 3, abs=1e-5)


def test_quasi_newton_models_only_the_nearest_of_many_constraints():
    limits = np.linspace(0.2, 0.9, 30_000)

    def limited(x):
        return ef.Outcome(bowl(x), constraints=x[0] - limits)

    assert run("quasi-newton", 2, limited, x0=[0.1, 0.3], budget=5).x[0] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("spec", "population", "keywords"),
    [
        ({"use": "tournament", "size": 1000}, 9000, {}),
        ({"use": "elitism", "count": 5000}, 5000, {"dimension": 5}),
        ("subcommunity-downhill", 2500, {}),
        ("bit-flip-mutation", 300, {"dimension": 500, "encoding": {"use": "gray", "bits": 48}}),
    ],
)
def test_an_operator_takes_memory_in_proportion(spec, population, keywords):
    assert megabytes(lambda: applied(spec, np.sum, population=population, **keywords)) < 70
