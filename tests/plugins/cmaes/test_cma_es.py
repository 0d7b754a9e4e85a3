import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evoframe as ef
from evoframe_cmaes.bounds import folded, unfolded
from evoframe_cmaes.distribution import Distribution
from evoframe_cmaes.surrogate import _kendall_tau

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]


def ellipsoid(x):
    return np.geomspace(1, 1e6, 6) @ (ROTATION @ (x - 1.7)) ** 2


def run(function, space, seed=1, budget=20_000, target=1e-8, **settings):
    recipe = {"local_search": {"use": "cma-es", **settings}}
    return ef.minimize(function, space, algorithm=recipe, budget=budget, target=target, seed=seed)


def test_the_tutorials_weights_in_ten_dimensions():
    distribution = Distribution(np.zeros(10), np.ones(10), 10)
    assert distribution.weights[:5] == pytest.approx([0.456, 0.271, 0.162, 0.085, 0.026], abs=1e-3)
    assert distribution.mu_eff == pytest.approx(3.167, abs=1e-3)
    # The active update is scaled so that the old covariance does not decay.
    assert distribution.c_1 + distribution.c_mu * distribution.weights.sum() == pytest.approx(
        0, abs=1e-12
    )


def test_the_surrogate_saves_most_evaluations_on_an_ellipsoid():
    plain, assisted = (run(ellipsoid, [(-5, 5)] * 6, surrogate=flag) for flag in (False, True))
    assert max(plain.fun, assisted.fun) <= 1e-8
    assert 2.5 * assisted.nfev < plain.nfev < 2600


def test_an_optimum_on_the_bounds_with_whole_numbers():
    space = [(0, 1), (0, 1), ef.Integer(0, 3), ef.Integer(-40, 40)]
    result = run(lambda x: x[0] - x[1] + 1 + (x[2] - 2) ** 2 + abs(x[3] - 17), space, restarts=0)
    assert result.x == pytest.approx([0, 1, 2, 17], abs=1e-8)


def test_restarts_grow_the_population():
    optimizer = ef.Optimizer([(0, 1)] * 3, algorithm="cma-es", seed=1)
    sizes = []
    while batch := optimizer.ask():
        optimizer.tell(batch, np.zeros(len(batch)))
        sizes.append(len(batch))
    assert list(dict.fromkeys(sizes))[:5] == [1, 7, 14, 28, 56]


@given(st.floats(0, 1), st.floats(-9, 9))
def test_folding(point, sample):
    assert folded(unfolded(np.array(point))) == pytest.approx(point, abs=1e-12)
    assert -1e-15 <= folded(np.array(sample)) <= 1 + 1e-15


def test_concordance_is_kendalls_tau():
    a, b = np.random.default_rng(0).integers(6, size=(2, 20))
    assert _kendall_tau(a, b) == pytest.approx(stats.kendalltau(a, b).statistic)
