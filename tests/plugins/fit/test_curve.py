import math

import numpy as np
import pytest

import evoframe as ef
from evoframe_fit.formula import Formula
from support import nist


@pytest.mark.parametrize("name", ["Rat42", "Misra1a", "Chwirut2"])
def test_ghaga_reaches_the_certified_sums_of_squares(name, tmp_path):
    objective, space, certified = nist(name, tmp_path)
    recipe = {"extends": "ghaga", "restart": True}
    result = ef.minimize(objective, space, algorithm=recipe, budget=3000, seed=1)
    assert result.fun == pytest.approx(certified, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2^-1", -8.5),
        ("2 * x ** 2 ** 0.5", 2 * 3**2**0.5),
        ("lambda * `flow (m3/s)`\n + 1e-1", 10.1),
        ("where(x >= 3, ln(x), 0) - (x < 3) + max(x, 07)", math.log(3) + 7),
        ("erfc(0) + 9^9^9", math.inf),
    ],
)
def test_arithmetic(text, expected):
    assert Formula(text)({"x": 3.0, "lambda": 2.0, "flow (m3/s)": 5.0}) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "x.real", "x[0]", "open(x)", "x if x else x", "(x, x)", "x // 2", "2 x",
     "", "exp(x, x)", "exp(*x)", "x(x)(x)", "-" * 5000 + "x", "(" * 999 + "x" + ")" * 999, "x+" * 9999],
    ids=range(15),
)  # fmt: skip
def test_what_is_not_arithmetic_is_refused(text):
    with pytest.raises(ef.InputError):
        Formula(text)


def test_weights_gaps_and_numeric_choices(tmp_path):
    (tmp_path / "d.csv").write_text("x,y,w\n1,2,1\n2,,\n3,7,4\n")
    table = {
        "use": "curve",
        "data": tmp_path / "d.csv",
        "observed": "y",
        "model": "a*x",
        "weights": "w",
    }
    result = ef.minimize(ef.build(ef.Objective, table), {"a": ef.Choice([10, 2, 5])}, seed=1)
    assert (result.params, result.fun) == ({"a": 2}, 4.0)


def test_a_formula_without_a_value_is_a_failure(tmp_path):
    (tmp_path / "d.csv").write_text("x,y\n1,0\n2,0.7\n")
    table = {"use": "curve", "data": tmp_path / "d.csv", "observed": "y", "model": "log(a * x)"}
    result = ef.minimize(ef.build(ef.Objective, table), {"a": (-5, 5)}, budget=800, seed=1)
    np.testing.assert_array_equal(np.isnan(result.history.fun), result.history.x[:, 0] <= 0)
    assert result.x == pytest.approx([1], abs=0.01)
