"""The default recipe on what real models do to an optimiser."""

from collections import Counter

import numpy as np
import pytest
from scipy import optimize

import evoframe as ef
from evoframe_problems import PROBLEMS
from evoframe_study import load_study
from support import CATCHMENTS, EXAMPLES, NIST_MODELS, bowl, catchment, nist

SEEDS = range(3)
CENTRE = np.array([1.3, -2.1, 0.7, 3.2, -0.4])
MIXER = (
    np.diag(np.geomspace(1, 10, 5)) @ np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
)
BOX = [(-5, 5)] * 5


def valley(x):
    return np.sum((MIXER @ (x - CENTRE)) ** 2)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_papers_functions(name):
    problem = PROBLEMS[name]
    assert ef.minimize(problem, budget=18_000, target=problem.target, seed=1).fun <= problem.target


@pytest.mark.parametrize("name", NIST_MODELS)
def test_nist_from_bounds_alone(name, tmp_path):
    objective, space, certified = nist(name, tmp_path)
    result = ef.minimize(objective, space, target=certified * (1 + 1e-4), seed=1)
    assert result.fun == pytest.approx(certified, rel=1e-4)


@pytest.mark.parametrize("name", CATCHMENTS)
def test_xinanjiang_in_few_runs(name):
    objective, best = catchment(name)
    assert ef.maximize(objective, budget=1000, target=best - 0.002, seed=1).fun >= best - 0.002


def test_the_viscosity_network():
    study = load_study(EXAMPLES / "viscosity" / "network.toml")
    assert study.run(budget=20_000, target=0.03, journal=None).fun <= 0.03


@pytest.mark.parametrize("seed", SEEDS)
def test_a_failed_region_beside_the_optimum(seed):
    def fragile(x):
        return np.nan if x[0] > 1.31 or x[1] > 0 or x[2] < -1 else valley(x)

    assert ef.minimize(fragile, BOX, budget=1000, target=1e-8, seed=seed).fun <= 1e-8


@pytest.mark.parametrize("seed", SEEDS)
def test_curved_constraints(seed):
    def limits(x):
        return np.array([x @ x - 4, 0.2 - x[4], x[0] * x[2] - 0.3])

    theirs = optimize.minimize(
        valley, np.zeros(5), constraints={"type": "ineq", "fun": lambda x: -limits(x)}
    )
    ours = ef.minimize(
        lambda x: ef.Outcome(valley(x), constraints=limits(x)), BOX, budget=500, seed=seed
    )
    assert (ours.success, ours.fun) == (True, pytest.approx(theirs.fun, rel=1e-5))


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_noise(seed, declared):
    rng = np.random.default_rng(seed)
    result = ef.minimize(
        lambda x: valley(x) + rng.normal(0, 0.1), BOX, budget=2000, noisy=declared, seed=seed
    )
    assert valley(result.x) < 0.3


@pytest.mark.parametrize("residuals", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_output_rounded_to_a_staircase(seed, residuals):
    t = np.linspace(0, 10, 40)

    def printed(x):
        return np.round(x[0] * np.exp(-x[1] * t) + x[2] * np.sin(x[3] + t), 2)

    def misfit(x):
        errors = printed(x) - printed([7, 0.4, 1.5, 0.8])
        return ef.Outcome(residuals=errors) if residuals else float(f"{errors @ errors:.2e}")

    space, budget = [(0, 20), (0, 2), (0, 5), (0, 3)], 120 if residuals else 600
    assert ef.minimize(misfit, space, budget=budget, seed=seed).fun < 0.005


@pytest.mark.parametrize("seed", SEEDS)
def test_mixed_variables(seed):
    space = {"n": ef.Integer(0, 20), "m": ef.Integer(-500, 500), "s": ef.Choice(list("abcdef"))}
    space |= {"k": ef.Real(1e-6, 1, log=True), "x": (-5, 5)}

    def cost(p):
        penalty = dict(zip("abcdef", [3, 1, 4, 0, 5, 2], strict=True))[p["s"]]
        return (
            (p["n"] - 13) ** 2
            + (p["m"] / 10 - p["n"]) ** 2
            + penalty
            + (np.log10(p["k"]) + p["x"]) ** 2
            + (p["x"] - 3) ** 2
        )

    assert ef.minimize(cost, space, budget=1500, target=1e-6, seed=seed).fun <= 1e-6


@pytest.mark.parametrize("batch", [4, 8, 32])
def test_a_batch_is_kept_busy(batch):
    counts = [0]
    result = ef.minimize(
        valley, BOX, batch=batch, budget=1500, seed=1, callback=lambda r: counts.append(r.nfev)
    )
    assert result.fun < 1e-8
    assert result.nfev / (batch * np.ceil(np.diff(counts) / batch).sum()) > 0.6


def test_the_budget_goes_to_the_member_that_makes_progress():
    def vain(start, context):
        while True:
            yield from context.evaluate(0.9 + context.rng.random(2) / 10)

    def creeping(start, context):
        for step in range(1, 61):
            yield from context.evaluate([0.3 + 0.1 / step] * 2)
        while True:
            yield from context.evaluate(0.9 + context.rng.random(2) / 10)

    members = [{"search": vain, "start": "best", "share": 3}, {"search": creeping, "start": "best"}]
    recipe = {"local_search": {"use": "portfolio", "members": members}}
    parts = ef.minimize(bowl, [(0, 1)] * 2, algorithm=recipe, budget=1000, seed=1).history.part
    assert set(parts[15:70]) == {"creeping"}
    later = Counter(parts[100:])
    assert later["vain"] / later["creeping"] == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("width", [1, 12])
def test_a_point_added_midway_is_taken_up(width):
    def needle(x):
        return min(valley(x), 1e4 * np.sum((x + 4) ** 2) - 9)

    optimizer = ef.Optimizer(BOX, budget=900 if width == 1 else 2500, batch=width, seed=1)
    while batch := optimizer.ask(1):
        optimizer.tell(batch[0], needle(batch.x[0]))
        if batch[0].id == 200:
            optimizer.add(x := np.full(5, -4.01), needle(x))
    assert optimizer.result.fun == pytest.approx(-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_values_that_underflow_almost_everywhere(seed):
    def easom(x):
        return -np.cos(x).prod() * np.exp(-np.sum((x - np.pi) ** 2))

    assert ef.minimize(easom, [(-100, 100)] * 2, budget=4000, seed=seed).fun < -0.99
    assert valley(ef.minimize(lambda x: 1e-170 * valley(x), BOX, budget=2000, seed=seed).x) < 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_residuals_that_are_missing_in_places(seed):
    def patchy(x):
        residuals = MIXER @ (x - CENTRE)
        return 1e6 if x[0] < 0 else ef.Outcome(residuals=residuals)

    assert ef.minimize(patchy, BOX, budget=1500, target=1e-8, seed=seed).fun <= 1e-8
