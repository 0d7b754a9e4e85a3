"""A model of a table computes what it says, for every row."""

import math
from typing import Any

import attrs
import numpy as np
import pytest

import evoframe as ef
from evoframe_fit import TableModel, curve, model
from evoframe_fit.curve import Curve
from evoframe_fit.formula import Formula

SPACE = ef.Space({"a": (0, 9)})


def checked(tmp_path, text, formula, **settings):
    (tmp_path / "d.csv").write_text(text)
    objective = Curve(data=tmp_path / "d.csv", observed="y", model=formula, **settings)
    objective.check(SPACE)
    return objective


def fitted(objective, a=1.0):
    return objective.fits({"a": a})[0].fitted.tolist()


def batch(*values, needs=()):
    return ef.Batch(range(len(values)), np.array(values, float)[:, None], SPACE, frozenset(needs))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("where(log(x) > 0, 1, 2)", math.nan),
        ("where(log(x), 1, 2)", math.nan),
        ("sqrt(x) <= 0", math.nan),
        ("log(x)^0", math.nan),
        ("where(x > 0, log(x), 2)", 2),
        ("n^k", 1e20),
        ("n^x", 0.1),
        ("1.5e308 / 1e308", 1.5),
        ("0.0e5", 0),
    ],
)
def test_a_formula_has_its_value_or_none(text, expected):
    assert Formula(text)({"x": -1, "n": 10, "k": 20}) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(("text", "expected"), [("1e999", math.inf), ("1e-999", 0)])
def test_a_number_beyond_floats_warns(text, expected):
    with pytest.warns(ef.EvoframeWarning, match="beyond the range"):
        assert Formula(text)({}) == expected


@pytest.mark.parametrize(
    ("column", "formula", "value", "taken_for"),
    [
        ("E", "a*e", math.e, "constant"),
        ("E", "a*`e`*e", 25, "column"),
        ("PI", "a*pi", math.pi, "constant"),
        ("e", "e^a", 5, "column"),
    ],
)
def test_a_constant_that_is_also_a_column_warns(tmp_path, column, formula, value, taken_for):
    with pytest.warns(ef.EvoframeWarning, match=f"taken for the {taken_for}"):
        assert fitted(checked(tmp_path, f"{column},y\n5,1\n", formula)) == [value]


@pytest.mark.parametrize(
    ("formula", "value"), [("a*`e`", 5), ("a*E", 5), ("a*exp(1)", math.e), ("E*e^a", 5 * math.e)]
)
def test_the_ways_to_say_which_is_meant(tmp_path, formula, value):
    assert fitted(checked(tmp_path, "E,y\n5,1\n", formula)) == pytest.approx([value])


def test_a_constant_formula_is_fitted_and_predicts(tmp_path):
    objective = checked(tmp_path, "x,y\n1,2\n2,4\n", "a")
    assert objective.evaluate(batch(2, 3)).value.tolist() == [4, 2]
    assert objective.predict({"a": 3}, tmp_path / "d.csv")["predicted_y"].tolist() == [3, 3]


def test_a_long_table_is_computed_in_portions(tmp_path, monkeypatch):
    monkeypatch.setattr(curve, "_MAX_ROWS", 2)
    objective = checked(tmp_path, "x,y\n1,2\n2,4\n3,6\n", "a*x")
    assert objective.evaluate(batch(1, 2)).value.tolist() == [14, 0]
    assert fitted(objective, 2) == [2, 4, 6]


def test_too_many_residuals_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(model, "MAX_RESIDUALS", 3)
    objective = checked(tmp_path, "x,y\n1,2\n2,4\n", "a*x")
    with pytest.raises(ef.EvoframeError, match="limit of 3"):
        objective.evaluate(batch(1, 2, needs=["residuals"]))


def test_a_prediction_without_a_value_warns(tmp_path):
    objective = checked(tmp_path, "x,y\n1,2\n-2,4\n", "a*log(x)")
    with pytest.warns(ef.EvoframeWarning, match="1 of 2 rows, first in row 3"):
        objective.predict({"a": 1}, tmp_path / "d.csv")


@attrs.frozen(kw_only=True, slots=False)
class Spoiled(TableModel):
    spoil: Any = None

    def columns(self):
        return ["x"]

    def simulate(self, params, inputs):
        return self.spoil(params["a"] * inputs["x"])


def spoiled(tmp_path, spoil):
    (tmp_path / "d.csv").write_text("x,y\n1,2\n2,4\n3,6\n")
    return Spoiled(data=tmp_path / "d.csv", observed="y", spoil=spoil)


@pytest.mark.parametrize(
    "spoil", [lambda y: y[..., :1], lambda y: y[..., :2], lambda y: np.tile(y, 2), lambda y: y * 1j]
)
def test_a_simulation_of_another_length_or_type_is_refused(tmp_path, spoil):
    objective = spoiled(tmp_path, spoil)
    for use in (
        lambda: objective.evaluate(batch(1, 2)),
        lambda: objective.fits({"a": 1}),
        lambda: objective.predict({"a": 1}, tmp_path / "d.csv"),
    ):
        with pytest.raises(ef.InputError, match=r"shape|complex"):
            use()


def test_a_model_that_simulates_only_the_first_set_is_refused(tmp_path):
    with pytest.raises(ef.InputError, match="one series for 2 parameter sets"):
        spoiled(tmp_path, lambda y: y[0]).evaluate(batch(1, 2))


def test_a_masked_simulation_fails(tmp_path):
    values = spoiled(tmp_path, lambda y: np.ma.masked_greater(y, 5)).evaluate(batch(1, 2)).value
    np.testing.assert_array_equal(values, [14, np.nan])


def test_the_fingerprint_sees_every_change_but_not_spacing(tmp_path):
    def fingerprint(formula, weights="u"):
        text = "b c,bc,u,v,y\n1,1,1,0,2\n2,2,0,1,4\n"
        return checked(tmp_path, text, formula, weights=weights).fingerprint

    assert fingerprint("a*`b c`") == fingerprint(" a * `b c`")
    assert fingerprint("a*`b c`") != fingerprint("a*`bc`")
    assert fingerprint("a*bc") != fingerprint("a*bc", "v")
    long, edited = np.zeros(2000), np.eye(1, 2000, 1000)[0]
    assert spoiled(tmp_path, long).fingerprint != spoiled(tmp_path, edited).fingerprint
