"""What comes in from an objective or a user keeps its meaning, or is refused."""

import collections
import pickle

import numpy as np
import pandas as pd
import pytest

import evoframe as ef
from support import bowl

T = np.arange(10.0)
Y = 2 * np.exp(-0.7 * T)
BOX = [(0, 5), (0, 5)]
NAMED = {"a": (0, 1), "b": (0, 1)}


def decay(x):
    return x[..., :1] * np.exp(-x[..., 1:] * T)


def population_of(count, space=NAMED, **keywords):
    optimizer = ef.Optimizer(space, algorithm={"population": count}, seed=1, **keywords)
    return optimizer, optimizer.ask()


@pytest.mark.parametrize("recipe", ["auto", "gga"])
@pytest.mark.parametrize("on_error", ["raise", "continue"])
def test_residuals_that_vary_in_number_are_refused_with_both_lengths(recipe, on_error):
    def dropping(x):
        return ef.Outcome(residuals=(decay(x) - Y)[: 4 if x[0] > 2.5 else 10])

    with pytest.raises(ef.InputError, match=r"length (10, as before, not 4|4, as before, not 10)"):
        ef.minimize(dropping, BOX, algorithm=recipe, seed=1, on_error=on_error)


def test_an_empty_vector_of_residuals_does_not_win():
    def dropping(x):
        return ef.Outcome(residuals=[] if x[0] > 2.5 else decay(x) - Y)

    result = ef.minimize(dropping, BOX, x0=[4, 4], budget=300, seed=1)
    assert result.x == pytest.approx([2, 0.7])
    assert result.history.failure[0] == "there are no residuals"


@pytest.mark.parametrize("name", ["residuals", "constraints"])
@pytest.mark.parametrize("opening", ["same", "resumed", "attached"])
def test_a_length_holds_for_tell_and_add_and_in_every_process(name, opening, tmp_path):
    optimizer, trials = population_of(3, journal=tmp_path / "run.db")
    optimizer.tell(trials[0], ef.Outcome(1.0, **{name: [-1, -1, -1]}))
    if opening == "resumed":
        optimizer = ef.Optimizer(NAMED, journal=tmp_path / "run.db")
    if opening == "attached":
        optimizer = ef.Optimizer.attach(tmp_path / "run.db")
    short = ef.Outcome(0.0, **{name: [-1]})
    with pytest.raises(ef.InputError, match=f"{name} of length 3, as before, not 1"):
        optimizer.tell(1, short)
    if opening != "attached":
        with pytest.raises(ef.InputError, match="length 3"):
            optimizer.add([0.5, 0.5], short)
    assert (optimizer.result.fun, list(optimizer.pending.ids)) == (1.0, [1, 2])


@pytest.mark.parametrize(
    "told",
    [
        [ef.Outcome(residuals=[1, 2]), ef.Outcome(residuals=[1])],
        ef.Outcome(residuals=[[1, 2], [1]]),
    ],
)
def test_lengths_must_agree_within_the_first_batch(told):
    optimizer, trials = population_of(2)
    with pytest.raises(ef.InputError, match=r"2, as before, not 1|from 1 to 2"):
        optimizer.tell(trials, told)


@pytest.mark.parametrize("order", [1, -1])
def test_constraints_that_come_and_go_get_a_warning(order):
    optimizer, trials = population_of(2)
    first, second = [ef.Outcome(1.0, constraints=[1]), 2.0][::order]
    optimizer.tell(trials[0], first)
    with pytest.warns(ef.EvoframeWarning, match="count as feasible"):
        optimizer.tell(trials[1], second)


@pytest.mark.parametrize("form", ["one by one", "vectorized", "list of rows", "list of numbers"])
def test_masked_residuals_are_left_out(form):
    observed = np.ma.masked_equal(np.where(T == 3, -9999, Y), -9999)

    def misfit(x):
        residuals = decay(x) - observed
        return ef.Outcome(residuals=list(residuals) if "list" in form else residuals)

    vectorized = form in ("vectorized", "list of rows")
    result = ef.minimize(misfit, BOX, vectorized=vectorized, budget=200, seed=1)
    assert result.x == pytest.approx([2, 0.7])
    assert result.fun < 1e-12


def test_a_mask_that_moves_is_refused(tmp_path):
    optimizer, trials = population_of(2, journal=tmp_path / "run.db")
    optimizer.tell(trials[0], ef.Outcome(residuals=np.ma.array([1, 9], mask=[True, False])))
    moved = ef.Outcome(residuals=np.ma.array([1, 9], mask=[False, True]))
    with pytest.raises(ef.InputError, match="other residuals are masked"):
        ef.Optimizer.attach(tmp_path / "run.db").tell(1, moved)


@pytest.mark.parametrize(
    ("told", "reason"),
    [
        (np.ma.masked, "the value is masked"),
        (np.ma.array([0.0], mask=True), "the value is masked"),
        (ef.Outcome(residuals=np.ma.array([1.0, 2], mask=True)), "there are no residuals"),
        (ef.Outcome(residuals=[1, 2, np.nan]), "the value is nan, because residuals[2] is nan"),
        (ef.Outcome(residuals=[-np.inf, 1]), "the value is inf, because residuals[0] is -inf"),
        (ef.Outcome(1, constraints=[0, np.nan]), "a constraint is nan: constraints[1]"),
        (ef.Outcome(1, constraints=[np.ma.masked]), "a constraint is masked: constraints[0]"),
        (ef.Outcome(failure=""), "no reason given"),
    ],
)
def test_a_failure_names_its_cause(told, reason):
    result = ef.minimize(lambda x: told, BOX, budget=5)
    assert (result.x, set(result.history.failure)) == (None, {reason})
    assert result.message.endswith(f"every evaluation failed. The last: {reason}")


@pytest.mark.parametrize(
    ("told", "message"),
    [
        (ef.Outcome(residuals=np.array([1 + 2j])), "real and imaginary parts"),
        (ef.Outcome(residuals=np.array([np.complex128(1j), 1], object)), "real and imaginary"),
        (np.complex128(1), "not the complex"),
        (ef.Outcome(1, constraints=[1j]), "not the complex"),
        (ef.Outcome(1, failure=False), "a reason in words"),
        (ef.Outcome(1, failure=[None]), "one Outcome for each"),
        (ef.Outcome(1, gradient={"a": 1}), 'gradient lacks "b"'),
    ],
)
def test_what_cannot_be_kept_is_refused(told, message):
    with pytest.raises(ef.InputError, match=message):
        ef.minimize(lambda p: told, NAMED)


def test_true_and_false_as_constraints_get_a_warning():
    with pytest.warns(ef.EvoframeWarning, match="true counts as violated"):
        ef.minimize(lambda x: ef.Outcome(x[0], constraints=[x[0] <= 1]), BOX, budget=3)


@pytest.mark.parametrize("index", [[0, 1, 2], [2, 3, 4]], ids=["positions", "ids"])
def test_values_that_were_sorted_away_from_their_points_are_refused(index):
    optimizer, trials = population_of(5)
    values = pd.Series([3.0, 1.0, 2.0], index)
    with pytest.raises(ef.InputError, match="not in the order of the trials"):
        optimizer.tell(trials[2:], values.sort_values())
    optimizer.tell(trials[2:], values)
    assert optimizer.result.history.fun.tolist() == [3, 1, 2]


def test_sorted_values_may_come_with_their_ids():
    optimizer, _ = population_of(3)
    values = pd.Series([3.0, 1.0, 2.0]).sort_values()
    optimizer.tell(list(values.index), values)
    assert optimizer.result.history.fun.tolist() == [3, 1, 2]


def test_a_value_that_skips_nan_must_skip_the_same_residuals_every_time():
    optimizer, trials = population_of(4)
    optimizer.tell(trials[0], ef.Outcome(1e9, residuals=[np.nan] * 3))  # a penalty
    optimizer.tell(trials[1:3], ef.Outcome([2, 2], residuals=[[np.nan, 1, 1]] * 2))
    with pytest.raises(ef.InputError, match="other residuals are masked, or NaN"):
        optimizer.tell(trials[3], ef.Outcome(1.0, residuals=[np.nan, np.nan, 1]))


def test_false_for_a_value_gets_a_warning():
    with pytest.warns(ef.EvoframeWarning, match="False, which counts as the value 0"):
        ef.minimize(lambda x: False, BOX, budget=1)


B_THEN_A = {
    "series": pd.Series({"b": 0.75, "a": 0.25}),
    "frame": pd.DataFrame({"b": [0.75], "a": [0.25]}),
    "named tuple": collections.namedtuple("Row", "b a")(0.75, 0.25),
    "record": np.array([(0.75, 0.25)], [("b", float), ("a", float)])[0],
    "dict": {"b": 0.75, "a": 0.25},
}


@pytest.mark.parametrize("form", B_THEN_A)
def test_a_point_with_labels_is_read_by_label(form):
    result = ef.minimize(lambda p: p["a"], NAMED, x0=B_THEN_A[form], budget=1)
    assert result.params == {"a": 0.25, "b": 0.75}
    optimizer = ef.Optimizer(NAMED)
    optimizer.add(B_THEN_A[form], 1.0)
    assert optimizer.result.params == {"a": 0.25, "b": 0.75}


@pytest.mark.parametrize("form", B_THEN_A)
@pytest.mark.parametrize("as_rows", [False, True])
def test_a_gradient_with_labels_is_read_by_label(form, as_rows):
    found, gradient = [], [B_THEN_A[form]] if as_rows else B_THEN_A[form]

    def look(start, context):
        found.append((yield from context.evaluate([0.5, 0.5], needs="gradient")))

    recipe = {"local_search": look, "generations": 1}
    ef.minimize(lambda p: ef.Outcome(1.0, gradient=gradient), NAMED, algorithm=recipe)
    assert found[0].detail("gradient").tolist() == [[0.25, 0.75]]


def test_labels_that_name_no_variable_go_by_position():
    row = pd.Series({"p": 0.75, "q": 0.25})
    assert ef.Space([(0, 1)] * 2).point(row).tolist() == [0.75, 0.25]
    assert ef.Space(NAMED).point(pd.Series([0.75, 0.25])).tolist() == [0.75, 0.25]
    with pytest.warns(ef.EvoframeWarning, match="by position"):
        assert ef.Space(NAMED).point(row).tolist() == [0.75, 0.25]


@pytest.mark.parametrize(
    ("x0", "message"),
    [
        (pd.Series({"b": 0.5, "A": 0.5}), 'no variable "A". Did you mean "a"'),
        (pd.Series([0.5, 0.5], index=[1, 0]), "out of order"),
        (pd.Series([0.5] * 3, index=["a", "b", "a"]), "twice"),
        (np.ma.array([0.5, 0.5], mask=[True, False]), "masked"),
        (np.array([0.5 + 1j, 0.5]), "real"),
    ],
)
def test_a_point_that_would_lose_its_meaning_is_refused(x0, message):
    with pytest.raises(ef.InputError, match=message):
        ef.Optimizer(NAMED, x0=x0)


def test_choices_that_python_takes_for_equal_are_told_apart():
    space = ef.Space({"c": ef.Choice([1, 1.0, True])})
    assert [space.point({"c": each})[0] for each in (1, 1.0, True, np.int8(1))] == [0, 1, 2, 0]


class Hill:
    direction = "maximize"
    space = {"a": (0, 1)}  # noqa: RUF012

    def __call__(self, params):
        return -((params["a"] - 0.3) ** 2)


def test_a_callable_objects_direction_and_space_hold():
    with pytest.raises(ef.InputError, match="one to maximize, not to minimize"):
        ef.minimize(Hill())
    assert ef.maximize(Hill(), budget=60, seed=1).params == pytest.approx({"a": 0.3})


def test_a_callable_may_use_those_names_for_other_things():
    def along(x):
        return float(x @ along.direction)

    along.direction, along.fingerprint = np.ones(2), "abc"
    assert ef.minimize(along, BOX, budget=5).nfev == 5


def test_a_fault_in_an_objectives_own_property_is_not_taken_for_its_absence():
    class Broken:
        @property
        def direction(self):
            return self.metirc

        def evaluate(self, batch):
            return 0.0

    with pytest.raises(AttributeError, match="metirc"):
        ef.minimize(Broken(), BOX)


def test_interrupted_survives_pickling():
    sent = ef.Interrupted(ef.minimize(bowl, BOX, budget=5))
    received = pickle.loads(pickle.dumps(sent))
    assert (str(received), received.result.fun) == (str(sent), sent.result.fun)


@pytest.mark.parametrize("index", [[0, 1, 2], list("abc"), pd.date_range("2020-01-01", periods=3)])
def test_as_many_residuals_from_other_rows_get_a_warning(index):
    optimizer, trials = population_of(3)
    residuals = pd.Series([1.0, 2.0, 3.0], index)
    optimizer.tell(trials[0], ef.Outcome(residuals=residuals.iloc[[0, 1]]))
    optimizer.tell(trials[1], ef.Outcome(residuals=residuals.iloc[[1, 0]]))
    with pytest.warns(ef.EvoframeWarning, match="other labels than before"):
        optimizer.tell(trials[2], ef.Outcome(residuals=residuals.iloc[[0, 2]]))
