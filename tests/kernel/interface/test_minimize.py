import pickle
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

import evoframe as ef
from support import Counted, assert_same_history, bowl

SQUARE = [(-2, 2)] * 2


def test_the_budget_cuts_a_population_short():
    objective = Counted()
    result = ef.minimize(objective, SQUARE, algorithm="ghaga", budget=5)
    assert len(objective.calls) == result.nfev == 5


def test_evaluations_are_itemised_by_part():
    recipe = {"extends": "ghaga", "population": 10}
    result = ef.minimize(bowl, SQUARE, algorithm=recipe, budget=50, seed=1)
    parts = Counter(result.history.part)
    operators = {name for part in parts for name in part.split("+")}
    assert operators == {"uniform", "two-point-crossover", "two-point-mutation", "nelder-mead"}
    assert (parts["uniform"], parts.total()) == (10, 50)


@pytest.mark.parametrize("recipe", ["auto", "gga", "ghaga", "nelder-mead", "hooke-jeeves"])
def test_a_small_space_is_exhausted(recipe):
    objective = Counted(lambda params: params["n"])
    result = ef.minimize(objective, {"n": ef.Integer(0, 1)}, algorithm=recipe, budget=10, seed=1)
    assert len(objective.calls) == 2
    assert "exhausted" in result.message


def test_a_space_of_fixed_variables_takes_one_call():
    result = ef.minimize(bowl, [(1, 1), (2, 2)])
    assert (result.nfev, list(result.x)) == (1, [1, 2])


def test_no_point_is_best_when_all_fail():
    result = ef.minimize(lambda x: np.nan, SQUARE, budget=700, seed=1)
    assert (result.success, result.x, result.params) == (False, None, None)
    assert np.isnan(result.fun)


def test_x0_is_evaluated_first_and_exactly():
    space = {"k": ef.Real(1e-4, 1, log=True), "s": ef.Choice(["a", "b"])}
    result = ef.minimize(lambda p: p["k"], space, x0={"k": 0.123, "s": "b"}, budget=400, seed=1)
    assert result.history.x[0].tolist() == [0.123, 1]
    assert len(np.unique(result.history.x, axis=0)) == result.nfev


def test_x0_out_of_bounds_is_refused():
    with pytest.raises(ValueError, match=r"outside its bounds \[5"):
        ef.minimize(bowl, [(5, 10)], x0=[2])


def test_a_target_stops_at_the_end_of_its_batch():
    result = ef.minimize(bowl, SQUARE, algorithm="gga", target=0.5, seed=1)
    assert (result.nfev, result.message) == (300, "the target 0.5 is reached")
    result = ef.maximize(lambda x: -bowl(x), SQUARE, algorithm="nelder-mead", target=-1e-4, seed=1)
    assert -1e-4 <= result.fun == result.history.fun[-1]


def test_vectorized_gives_the_same_history():
    keywords = {"algorithm": "ghhaga", "budget": 900, "seed": 4}
    matrix = ef.minimize(
        lambda x: ((x - 0.3) ** 2).sum(axis=1), SQUARE, vectorized=True, **keywords
    )
    assert_same_history(matrix, ef.minimize(bowl, SQUARE, **keywords))


def test_noisy_evaluates_repeats_again():
    result = ef.minimize(lambda p: p["n"], {"n": ef.Integer(0, 1)}, noisy=True, budget=10)
    assert result.nfev == 10


def test_a_drawn_seed_repeats_the_run():
    first = ef.minimize(bowl, SQUARE, budget=20)
    assert_same_history(first, ef.minimize(bowl, SQUARE, budget=20, seed=first.seed))


def test_an_exception_propagates_or_is_recorded():
    def fragile(x):
        return bowl(x) if x[0] < 1 else 1 // 0

    with pytest.raises(ZeroDivisionError):
        ef.minimize(fragile, SQUARE, algorithm="gga", seed=1)
    result = ef.minimize(fragile, SQUARE, algorithm="gga", budget=50, seed=1, on_error="continue")
    failed = result.history.x[:, 0] >= 1
    assert failed.any()
    assert all("ZeroDivisionError" in reason for reason in result.history.failure[failed])


def test_ctrl_c_hands_over_the_result():
    objective = Counted(lambda x: bowl(x) if len(objective.calls) < 8 else interrupt())

    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(ef.Interrupted) as caught:
        ef.minimize(objective, SQUARE)
    assert caught.value.result.nfev == 7


def test_a_callback_can_stop_the_run():
    result = ef.minimize(bowl, SQUARE, algorithm="gga", callback=lambda result: result.nfev > 300)
    assert 300 < result.nfev <= 600
    assert "callback" in result.message


def test_a_large_objective_is_not_copied_into_the_result():
    objective = Counted()
    objective.ballast = np.ones(50 * 2**17)
    assert len(pickle.dumps(ef.minimize(objective, SQUARE, budget=50))) < 20_000


@pytest.mark.parametrize(
    "keywords",
    [{"budget": 0}, {"budget": 2.5}, {"seed": -1}, {"batch": True}, {"workers": 0},
     {"target": np.nan}, {"timeout": 0}, {"on_error": "ignore"}, {"noisy": "false"}],
)  # fmt: skip
def test_bad_keywords_are_named(keywords):
    with pytest.raises(ef.InputError, match=next(iter(keywords))):
        ef.minimize(bowl, SQUARE, **keywords)


def test_a_value_that_is_no_number_is_an_error_of_the_objective():
    result = ef.minimize(
        lambda p: p["a"] ** 0.5, {"a": (-1, 1)}, algorithm="gga", budget=20, on_error="continue"
    )
    np.testing.assert_array_equal(np.isnan(result.history.fun), result.history.x[:, 0] < 0)


def test_a_run_without_a_journal_needs_no_sqlite():
    script = "import sys; sys.modules['_sqlite3'] = None; import evoframe as ef; "
    script += "print(ef.minimize(sum, [(0, 1)], budget=5).nfev)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "5\n"
