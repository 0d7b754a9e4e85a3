import pickle

import numpy as np
import optuna
import pytest
from gest_api.generator import Generator
from gest_api.vocs import VOCS
from scipy import optimize

import evoframe as ef
from evoframe_adapters import GestGenerator, OptunaSampler, scipy_method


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


def tuning(trial):
    x, rate = trial.suggest_float("x", -5, 5), trial.suggest_float("rate", 1e-5, 1, log=True)
    n, step = trial.suggest_int("n", 0, 20, step=5), trial.suggest_float("step", 0, 1, step=0.1)
    if trial.suggest_categorical("kind", ["plain", None]) is None:
        return -9 - trial.suggest_float("only then", 0, 1)
    if x < -4:
        raise optuna.TrialPruned
    return -((x - 2) ** 2) - (np.log10(rate) + 3) ** 2 - abs(n - 10) / 5 - abs(step - 0.7)


def test_optuna():
    study = optuna.create_study(direction="maximize", sampler=OptunaSampler(seed=1))
    study.optimize(tuning, 20)
    study.enqueue_trial({"x": 1.0})
    study.optimize(tuning, 200)
    expected = {"x": 2, "rate": 1e-3, "n": 10, "step": 0.7}
    assert {key: study.best_params[key] for key in expected} == pytest.approx(expected, rel=1e-3)
    copy = pickle.loads(pickle.dumps(study))
    copy.optimize(tuning, 30, n_jobs=3)
    assert len(copy.trials) == 250


def test_optuna_is_seeded_and_refuses_several_objectives():
    studies = [optuna.create_study(sampler=OptunaSampler("ghaga", seed=1)) for _ in "ab"]
    for study in studies:
        study.optimize(tuning, 15)
    assert [trial.params for trial in studies[0].trials] == [
        trial.params for trial in studies[1].trials
    ]
    with pytest.raises(ValueError, match="multi-objective"):
        optuna.create_study(directions=["minimize"] * 2, sampler=OptunaSampler()).optimize(
            tuning, 1
        )


def vocs(**changes):
    fields = {
        "variables": {"x": [-5.0, 5.0], "y": [-3.0, 2.0], "mesh": {"fine", "coarse"}},
        "objectives": {"f": "MAXIMIZE"},
        "constraints": {"c": ["GREATER_THAN", 1.0]},
        "constants": {"g": 9.81},
    }
    return VOCS(**fields | changes)


def evaluated(point):
    return point | {
        "f": (point["mesh"] == "fine") - point["x"] ** 2 - point["y"] ** 2,
        "c": point["x"],
    }


@pytest.mark.parametrize("count", [None, 4])
def test_gest(count):
    generator = GestGenerator(vocs(), seed=1, batch=4)
    assert isinstance(generator, Generator)
    generator.ingest([evaluated({"x": 3.0, "y": 1.0, "mesh": "coarse", "g": 9.81})])
    for _ in range(120):
        points = generator.suggest(count)
        assert count in (None, len(points))
        assert points[0].keys() == {"x", "y", "mesh", "g", "_id"}
        generator.ingest([evaluated(point) for point in points[::-1]])
    generator.finalize()
    assert generator.optimizer.result.params == pytest.approx(
        {"x": 1, "y": 0, "mesh": "fine"}, abs=1e-3
    )


def test_gests_refusals():
    with pytest.raises(ValueError, match="one objective"):
        GestGenerator(vocs(objectives={"f": "MINIMIZE", "h": "MINIMIZE"}))
    generator = GestGenerator(vocs(), fill=False, algorithm="nelder-mead")
    with pytest.raises(ValueError, match="1 points ready"):
        generator.suggest(2)
    (point,) = generator.suggest(1)
    with pytest.raises(ValueError, match="_id 7"):
        generator.ingest([evaluated(point) | {"_id": 7}])


def test_pandas_and_notebooks():
    result = ef.minimize(
        lambda p: p["n"], {"n": ef.Integer(1, 3), "<s>": ef.Choice(["a", "b"])}, seed=1
    )
    frame = result.history.to_dataframe()
    assert frame.groupby("<s>")["fun"].sum().to_dict() == {"a": 6, "b": 6}
    assert "<th>&lt;s&gt;</th>" in result._repr_html_()
