import runpy

import numpy as np
import pytest
from scipy import integrate, optimize

import evoframe as ef
from evoframe_study import load_study
from support import EXAMPLES, example, shared

WATER = EXAMPLES / "water"


def run(name, *overrides):
    return load_study(WATER / f"{name}.toml", overrides).run(journal=None)


@pytest.mark.parametrize(
    ("nonlinear", "expected"),
    [("false", [29.1646, 0.221065, 605.633]), ("true", [0.517495, 0.286917, 1.868087, 36.7679])],
)
def test_muskingum_reaches_the_optima_of_wilsons_flood(nonlinear, expected):
    result = run("muskingum", f"objective.nonlinear={nonlinear}")
    assert [*result.x, result.fun] == pytest.approx(expected, rel=2e-5)


def test_theis_reaches_the_optimum_of_oude_korendijk():
    result = run("theis", f"objective.data={shared('water/oude_korendijk.csv')}", "variables.Q=788")
    assert [*result.x[:2], result.fun] == pytest.approx([462.617, 1.77878e-4, 0.172916], rel=2e-5)


@pytest.mark.parametrize(
    "rates", [(0.07, 0.16, 0.03), (0.2, 0.2, 0.5), (0.3, 0.3, 0.3), (0.1, 0, 0)]
)
def test_oconnor_agrees_with_an_ode_solver(rates):
    k1, k2, k3 = rates

    def change(t, y):
        return [-k1 * y[0], -k3 * y[1], k2 * (10 - y[2]) - k1 * y[0] - k3 * y[1]]

    table = {
        "use": "oconnor",
        "data": "unread",
        "distance": "km",
        "observed": "c",
        "initial_oxygen": 8,
    }
    km = np.linspace(0, 80, 9)
    ours = ef.build(ef.Objective, table).simulate({"k1": k1, "k2": k2, "k3": k3}, {"km": km})
    solved = integrate.solve_ivp(
        change, (0, 20), [15, 0.5, 8], t_eval=km / 4, rtol=1e-10, atol=1e-12
    )
    assert ours == pytest.approx(solved.y[2], abs=1e-7)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("oconnor", {"k1": 0.07, "k2": 0.16}),
        ("wastewater", {"A": 600, "K": 240, "b": 6, "a": 0.85}),
        ("sediment", {"c0": -0.8, "c1": 4.5, "c2": -3.3, "c3": 1.3}),
        ("theis", {"T": 450, "S": 2e-4}),
        ("rating-curve", {"a": 12, "b": 1.7, "H0": 0.4}),
        ("threshold-autoregression", {"threshold": 0.5, "delay": 2}),
        ("threshold-regression", {"threshold": 6}),
    ],
)
def test_the_parameters_behind_generated_data_are_recovered(name, truth):
    params = run(name).params
    assert {key: params[key] for key in truth} == pytest.approx(truth, rel=0.1)


def test_the_generated_tables_are_current_and_labelled(tmp_path):
    folder = example("water", tmp_path)
    runpy.run_path(str(folder / "generate.py"))
    for path in WATER.glob("generated_*.csv"):
        kept, made = (each.read_text().splitlines() for each in (path, folder / path.name))
        assert kept[0].startswith("# Generated")
        assert (kept[:3], len(kept)) == (made[:3], len(made))


def test_reservoir_routing_matches_a_linear_reservoirs_exact_solution():
    route = runpy.run_path(str(WATER / "reservoir.py"))["route"]
    levels = route(np.full(101, 10.0), lambda h: 5000 * h, lambda h: 2 * h, seconds=50)
    assert levels == pytest.approx(5 * (1 - np.exp(-50 * np.arange(101) / 2500)), abs=1e-4)
    spillway = runpy.run_path(str(WATER / "reservoir.py"))["spillway"]
    narrowest = optimize.brentq(lambda width: spillway({"width": width}).constraints[0], 1, 50)
    assert run("reservoir-routing").fun == pytest.approx(narrowest, rel=0.01)


def test_the_rate_of_return_agrees_with_a_root_finder():
    cash = runpy.run_path(str(WATER / "rate_of_return.py"))["CASH"]
    root = optimize.brentq(lambda rate: np.polyval(cash[::-1], 1 / (1 + rate)), 0, 1)
    assert run("rate-of-return").x == pytest.approx([root], abs=1e-7)


def test_projection_pursuit_recovers_generated_grades():
    params = run("grading").params
    assert params["temperature"] < 0.1 * max(params.values())
    grades = runpy.run_path(str(WATER / "grading.py"))["grades"](params)
    np.testing.assert_array_equal(grades.round(), np.repeat([1, 2, 3, 4], 10))


def test_treatment_planning_agrees_with_a_gradient_solver():
    cost = runpy.run_path(str(WATER / "treatment.py"))["cost"]

    def at(x):
        return cost(dict(zip(["upper", "middle", "lower"], x, strict=True)))

    limits = {"type": "ineq", "fun": lambda x: -at(x).constraints}
    solved = optimize.minimize(
        lambda x: at(x).value, [0.9] * 3, bounds=[(0.3, 0.95)] * 3, constraints=limits
    )
    result = run("treatment-planning")
    assert (result.success, result.fun) == (True, pytest.approx(solved.fun, rel=1e-3))
