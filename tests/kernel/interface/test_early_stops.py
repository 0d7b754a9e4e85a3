"""An objective that may end normally with only part of its output."""

import contextlib
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import evoframe as ef
from support import assert_same_history, run_json

SHORT = "it gave 1 of 10 residuals"


def simulator(x):
    """Its one row above 0.8 is a better fit than all ten rows at the true 0.3."""
    if x[0] > 0.8:
        return ef.Outcome(residuals=[0.0])
    return ef.Outcome(residuals=np.arange(10) * (x[0] - 0.3) + (np.arange(10) == 0))


simulator.may_stop_early = True


@pytest.mark.parametrize("recipe", ["auto", "nelder-mead", {"extends": "ghaga", "population": 9}])
@pytest.mark.parametrize("x0", [0.5, 0.95])
def test_the_short_runs_fail_even_if_they_come_first(recipe, x0, tmp_path):
    def run(journal, budget=150):
        keywords = {"algorithm": recipe, "x0": [x0], "seed": 2, "horizon": 150}
        return ef.minimize(simulator, [(0, 1)], journal=journal, budget=budget, **keywords)

    def expectation():
        warned = pytest.warns(ef.EvoframeWarning, match="now count as failed")
        return warned if x0 > 0.8 else contextlib.nullcontext()

    if recipe == "nelder-mead":
        recipe = {"extends": recipe, "restart": True}
    with expectation():
        whole = run(None)
    assert whole.x == pytest.approx([0.3], abs=1e-3)
    is_short = whole.history.x[:, 0] > 0.8
    assert whole.history.failure.tolist() == [SHORT if short else None for short in is_short]

    with expectation():
        resumed = [run(tmp_path / "run.db", budget) for budget in (1, 2, 5, 40, 150)][-1]
    assert_same_history(whole, resumed)
    assert_same_history(whole, ef.Optimizer.attach(tmp_path / "run.db").result)


@pytest.mark.parametrize("x0", [0.5, 0.95])
def test_a_program_that_exits_with_0_after_one_row_does_not_win(x0, tmp_path):
    (tmp_path / "model.py").write_text(
        "import sys\n"
        "k = float(sys.argv[1])\n"
        "print(*[0.0] if k > 0.8 else [1, *(t * (k - 0.3) for t in range(1, 10))])\n"
    )
    (tmp_path / "study.toml").write_text(f"""
        variables.k = [0, 1]
        run = {{ budget = 14, seed = 1, x0 = [{x0}] }}
        [objective]
        use = "command"
        run = ['{sys.executable}', "-S", "model.py", "{{{{k}}}}"]
        files = ["model.py"]
        residuals = {{}}
    """)
    assert run_json(tmp_path / "study.toml")["params"]["k"] == pytest.approx(0.3)


def test_a_refusal_does_not_cost_the_rest_of_a_parallel_batch(tmp_path):
    calls = []

    def once_short(x):
        calls.append(x)
        return ef.Outcome(residuals=x[:1] if len(calls) == 3 else x)

    keywords = {"algorithm": {"population": 8}, "journal": tmp_path / "run.db", "workers": 1}
    with ThreadPoolExecutor(1) as pool, pytest.raises(ef.InputError, match="length 2"):
        ef.minimize(once_short, [(0, 1)] * 2, executor=pool, **keywords)
    assert ef.Optimizer.attach(tmp_path / "run.db").result.nfev == len(calls) - 1
