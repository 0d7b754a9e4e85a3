import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import evoframe as ef
from evoframe_adapters import scipy_method, scipy_problem


def scipy_run(fun=optimize.rosen, **keywords):
    keywords = {"bounds": [(-2, 2)] * 2, "options": {"maxfev": 400, "seed": 1}} | keywords
    return optimize.minimize(fun, [0.5, 0], method=scipy_method, **keywords)


def test_scipy_with_arguments_a_gradient_and_bounds():
    def both(x, scale):
        return scale * optimize.rosen(x), scale * optimize.rosen_der(x)

    result = scipy_run(both, args=(3,), jac=True, bounds=optimize.Bounds(-2, 2))
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.nfev, result.x) == (True, 400, pytest.approx([1, 1], abs=1e-6))
    with pytest.raises(ValueError, match="bounds"):
        scipy_run(bounds=None)
    with pytest.warns(optimize.OptimizeWarning, match="buget"):
        scipy_run(options={"buget": 1, "budget": 5})


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, r: r - x @ x, "args": (1,)},
        [{"type": "eq", "fun": lambda x: x.sum() - 1}],
        optimize.LinearConstraint([[1, 2]], 0, 1),
        [optimize.NonlinearConstraint(lambda x: x @ x, -np.inf, 0.5)],
    ],
)
def test_scipys_forms_of_constraints(constraints):
    theirs = optimize.minimize(
        optimize.rosen, [0.5, 0], constraints=constraints, method="SLSQP", tol=1e-12
    )
    assert scipy_run(constraints=constraints).fun == pytest.approx(theirs.fun, rel=1e-4)


def test_scipys_callbacks():
    def stop(intermediate_result):
        if intermediate_result.fun < 0.1:
            raise StopIteration

    assert scipy_run(callback=stop).status == 99
    seen = []
    result = scipy_run(callback=lambda xk: seen.append(xk))
    assert (len(seen), list(seen[-1])) == (result.nit, list(result.x))


BOX = [(-2, 2)] * 2
LOCAL = {"method": scipy_method, "bounds": BOX, "options": {"maxfev": 60, "seed": 1}}


def bowl(x):
    return (x[0] - 1.3) ** 2 + (x[1] + 0.5) ** 2


def test_a_start_outside_the_bounds_is_moved_onto_them():
    result = optimize.minimize(bowl, [7, -np.inf], **LOCAL)
    assert list(result.history.x[0]) == [2, -2]
    assert result.x == pytest.approx([1.3, -0.5], abs=1e-5)


@pytest.mark.parametrize(
    "search",
    [
        lambda: optimize.basinhopping(bowl, [0, 0], 3, stepsize=9, minimizer_kwargs=LOCAL, rng=1),
        lambda: optimize.dual_annealing(bowl, BOX, maxiter=2, minimizer_kwargs=dict(LOCAL), rng=1),
    ],
)
def test_scipys_global_methods_as_callers(search):
    assert search().x == pytest.approx([1.3, -0.5], abs=1e-5)


@pytest.mark.skipif(
    "callable" not in optimize.differential_evolution.__doc__.split("polish :")[1][:30],
    reason="this SciPy takes no function as polish",
)
def test_polishing_for_differential_evolution():
    result = optimize.differential_evolution(
        bowl,
        BOX,
        maxiter=3,
        rng=1,
        integrality=[True, False],
        constraints=optimize.Bounds([-2, 0], [2, 2]),
        polish=functools.partial(scipy_method, maxfev=100, seed=1),
    )
    assert result.x == pytest.approx([1, 0], abs=1e-5)


@pytest.mark.parametrize("collect", [iter, lambda each: (c for c in each), np.array, tuple])
def test_constraints_in_any_collection(collect):
    limits = [{"type": "ineq", "fun": lambda x: 1 - x[0]}, {"type": "ineq", "fun": lambda x: x[1]}]
    assert scipy_run(bowl, constraints=collect(limits)).x == pytest.approx([1, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (iter([]), "used up"),
        (optimize.LinearConstraint([[1, 1]], 0, 1, keep_feasible=True), "keep_feasible"),
    ],
)
def test_constraints_that_do_not_apply_as_asked(constraints, message):
    with pytest.warns(ef.EvoframeWarning, match=message):
        scipy_run(constraints=constraints, options={"maxfev": 2})


def test_a_masked_constraint_is_not_met():
    hidden = {"type": "ineq", "fun": lambda x: np.ma.array([1.0], mask=[x[0] > 1])}
    assert scipy_run(bowl, constraints=hidden, options={"maxfev": 50, "seed": 1}).x[0] <= 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"constraints": {"type": "le", "fun": sum}}, '"eq" or "ineq"'),
        ({"constraints": [sum]}, "a constraint is a dict"),
        ({"bounds": [(0, 1)] * 3}, "each of 2 variables"),
        ({"tol": -1}, "tol must be"),
        ({"options": {"integrality": [1, 0, 1]}}, "integrality has shape"),
    ],
)
def test_scipys_refusals(keywords, message):
    with pytest.raises(ef.InputError, match=message):
        scipy_run(**keywords)


def test_tol_stops_the_run():
    loose, tight = (scipy_run(tol=tol, options={"seed": 1}) for tol in (1e-2, 1e-12))
    assert loose.nfev < tight.nfev < 600
    assert (loose.success, tight.success) == (True, True)
    assert loose.fun < 1e-2
    assert tight.fun < 1e-9


def test_limits_on_iterations_and_evaluations():
    result = scipy_run(options={"maxiter": 4})
    assert (result.nit, result.success, result.status) == (4, False, 2)
    assert scipy_run(options={"maxfun": 7}).nfev == 7
    assert scipy_run(options={"maxfev": 7, "budget": 30}).nfev == 7


def test_integrality():
    options = {"integrality": [True, False], "maxfev": 100, "seed": 1}
    result = scipy_run(bowl, bounds=zip([-2.5, -2], [2.5, 2], strict=True), options=options)
    assert result.x == pytest.approx([1, -0.5], abs=1e-5)
    assert set(result.history.x[:, 0]) <= {-2, -1, 0, 1, 2}


def test_jac_true_keeps_no_point_that_threads_could_share():
    def method(fun, x0, jac, **_):
        outcome = scipy_problem.objective(fun, jac, (), [], 0)
        with ThreadPoolExecutor(2) as pool:
            gradients = [each.gradient[0] for each in pool.map(outcome, np.array([[1.0], [2.0]]))]
        return gradients, fun.x

    found = optimize.minimize(lambda x: (x @ x, 2 * x), [0], jac=True, method=method)
    assert found == ([2, 4], None)
