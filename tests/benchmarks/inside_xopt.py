"""The gest generator inside Xopt, which brings PyTorch and is too heavy for the test suite.

pip install ".[test,xopt]" && pytest -n0 tests/benchmarks/inside_xopt.py
"""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from gest_api.vocs import VOCS
from xopt import Evaluator, Xopt
from xopt.errors import XoptError
from xopt.stopping_conditions import MaxEvaluationsCondition

import evoframe as ef
from evoframe_adapters import GestGenerator


def simulate(point):
    return {"f": (point["x"] - 2) ** 2 + (point["y"] + 1) ** 2, "c": point["x"]}


def fragile(point):
    if point["x"] > 3:
        raise ArithmeticError
    return simulate(point)


def new_xopt(function=simulate, constraints=(), batch=1, evaluator=None, **keywords):
    vocs = VOCS(
        variables={"x": [-5.0, 5.0], "y": [-5.0, 5.0]},
        objectives={"f": "MINIMIZE"},
        constraints=dict(constraints),
        constants={"g": 9.81},
    )
    generator = GestGenerator(vocs, seed=1, batch=batch)
    return Xopt(
        generator=generator, evaluator=evaluator or Evaluator(function=function), **keywords
    )


def best_after(xopt, steps):
    for _ in range(steps):
        xopt.step()
    return xopt.generator.optimizer.result.params


def test_a_run_with_a_constraint():
    stop = MaxEvaluationsCondition(max_evaluations=80)
    xopt = new_xopt(constraints={"c": ["LESS_THAN", 1.0]}, stopping_condition=stop)
    xopt.random_evaluate(3, seed=1)
    xopt.run()
    assert best_after(xopt, 0) == pytest.approx({"x": 1, "y": -1}, abs=1e-3)


def test_four_workers():
    with ThreadPoolExecutor(4) as pool:
        evaluator = Evaluator(function=simulate, executor=pool, max_workers=4)
        best = best_after(new_xopt(evaluator=evaluator, batch=16), 50)
    assert best == pytest.approx({"x": 2, "y": -1}, abs=1e-4)


def test_the_data_of_an_earlier_run():
    earlier = new_xopt(fragile, strict=False)
    best = best_after(earlier, 40)
    assert earlier.data["xopt_error"].any()
    assert best == pytest.approx({"x": 2, "y": -1}, abs=1e-4)
    later = new_xopt(data=earlier.data)
    assert best_after(later, 0) == best
    assert best_after(later, 10) == pytest.approx(best, abs=1e-4)


def test_data_without_outputs():
    xopt = new_xopt(data=pd.DataFrame({"x": [0.0, 1.0], "y": [0.0, 1.0]}))
    assert best_after(xopt, 40) == pytest.approx({"x": 2, "y": -1}, abs=1e-4)


def test_going_on_after_an_error_that_xopt_did_not_report():
    xopt = new_xopt()
    best_after(xopt, 4)
    xopt.evaluator.function = lambda point: 1 / 0
    with pytest.raises(XoptError):
        xopt.step()
    xopt.evaluator.function = simulate
    with pytest.warns(ef.EvoframeWarning, match="has waited"):
        assert best_after(xopt, 50) == pytest.approx({"x": 2, "y": -1}, abs=1e-4)


def test_printing_dumping_and_pickling(tmp_path):
    xopt = new_xopt(xopt_dump_file=str(tmp_path / "dump.yaml"))
    best_after(xopt, 5)
    assert "GestGenerator" in repr(xopt)
    assert pickle.loads(pickle.dumps(xopt.generator)).suggest(1) == xopt.generator.suggest(1)


def test_removing_data_warns():
    xopt = new_xopt()
    best_after(xopt, 3)
    with pytest.warns(ef.EvoframeWarning, match="cannot forget"):
        xopt.remove_data([0])
