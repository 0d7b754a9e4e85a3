"""An objective that may end normally with only part of its output."""

import contextlib
import itertools
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import evoframe as ef
from support import assert_same_history, run_json, wait_until

SHORT = "it gave 1 of 10 residuals"


def simulator(x):
    """Its one row above 0.8 is a better fit than all ten rows at the true 0.3."""
    if x[0] > 0.8:
        return ef.Outcome(residuals=[0.0])
    return ef.Outcome(residuals=np.arange(10) * (x[0] - 0.3) + (np.arange(10) == 0))


simulator.may_stop_early = True


@pytest.mark.filterwarnings("ignore:no evaluation gave more")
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


def test_a_refusal_does_not_cost_the_evaluations_under_way(tmp_path):
    journal, numbers = tmp_path / "run.db", itertools.count()
    all_under_way, short_one_is_back = threading.Barrier(4), threading.Event()

    def second_is_short(x):
        number = next(numbers)
        if number < 4:
            all_under_way.wait(60)
        if number == 1:
            wait_until(lambda: ef.Optimizer.attach(journal).result.nfev)
            short_one_is_back.set()
        elif number > 1:
            short_one_is_back.wait(60)
        return ef.Outcome(residuals=x[:1] if number == 1 else x)

    keywords = {"algorithm": {"population": 500}, "journal": journal, "workers": 4}
    with ThreadPoolExecutor(4) as pool, pytest.raises(ef.InputError, match="length 2"):
        ef.minimize(second_is_short, [(0, 1)] * 2, executor=pool, **keywords)
    made = next(numbers)
    assert 4 <= made < 500
    assert ef.Optimizer.attach(journal).result.nfev == made - 1


def test_one_point_of_a_vectorized_batch_does_not_fail_the_others():
    def fragile(x):
        return 1 / 0 if (x > 0.8).any() else x[:, 0]

    keywords = {"algorithm": "random", "vectorized": True, "on_error": "continue", "budget": 100}
    history = ef.minimize(fragile, [(0, 1)], seed=1, **keywords).history
    x = history.x[:, 0]
    np.testing.assert_array_equal(history.fun, np.where(x > 0.8, np.nan, x))


def with_a_row_too_many(is_faulty):
    def model(x):
        return ef.Outcome(residuals=np.append(np.arange(10) * (x - 0.3), [5] * is_faulty(x[0])))

    model.may_stop_early = True
    return model


@pytest.mark.filterwarnings("ignore:.*now count as failed")
@pytest.mark.parametrize("recipe", ["auto", "de"])
@pytest.mark.parametrize(("x0", "budget"), [(0.5, 60), (0.88, 60), (0.99, 60), (0.5, 300)])
def test_a_few_runs_that_are_too_long_do_not_displace_the_sound_ones(recipe, x0, budget):
    model = with_a_row_too_many(lambda k: int(k > 0.95))
    with pytest.raises(ef.InputError, match="give the reading its `count`"):
        ef.minimize(model, [(0, 1)], algorithm=recipe, x0=[x0], budget=budget, seed=1)


def test_one_long_run_late_in_the_day_takes_back_nothing(tmp_path):
    calls = itertools.count()
    model = with_a_row_too_many(lambda k: int(next(calls) == 190))
    with pytest.raises(ef.InputError, match="11 residuals, but the 190 before it 10"):
        ef.minimize(model, [(0, 1)], algorithm="random", journal=tmp_path / "run.db")
    assert not np.isnan(ef.Optimizer.attach(tmp_path / "run.db").result.history.fun).any()


def test_a_run_that_saw_only_short_output_is_doubted():
    with pytest.warns(ef.EvoframeWarning, match="If the model stopped early"):
        ef.minimize(simulator, [(0, 1)], algorithm="least-squares", x0=[0.9])


@pytest.mark.filterwarnings("ignore:.*(now count as failed|stopped early)")
def test_outcomes_whose_length_a_journal_does_not_know_are_not_taken_back(tmp_path):
    keywords = {"algorithm": "random", "seed": 3, "journal": tmp_path / "run.db", "horizon": 40}
    before = ef.minimize(lambda x: 2.0, [(0, 1)], budget=10, **keywords)
    calls = itertools.count()

    def first_is_short(x):
        return simulator([0.9 if next(calls) == 0 else 0.3])

    first_is_short.may_stop_early = True
    after = ef.minimize(first_is_short, [(0, 1)], budget=14, **keywords)
    np.testing.assert_array_equal(after.history.fun, [*before.history.fun, np.nan, 1, 1, 1])
