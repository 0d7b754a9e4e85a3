"""The runs whose journals a30e375 wrote, and the form in which their results are stored.

The fixtures were made from this file: add cases, but leave these as they are. The objectives use
only +, - and *, which every processor rounds alike.
"""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

import attrs
import numpy as np
import scipy.linalg

import evoframe as ef

FIXTURES = Path(__file__).with_name("fixtures")
STUDIES = ("python", "curve")
PLANE = {"a": (-2, 2), "b": (-1, 3)}
MIXED = {
    "k": ef.Real(1e-3, 10, log=True),
    "n": ef.Integer(1, 8),
    "scheme": ef.Choice(["upwind", "central", "spectral"]),
    "x": (0, 1),
    "depth": 2.5,
}


def valley_residuals(p):
    return [10 * (p["b"] - p["a"] * p["a"]), 1 - p["a"]]


def valley(p):
    across, along = valley_residuals(p)
    return across * across + along * along


def ridge(p):
    return -valley(p)


def valley_with_residuals(p):
    return ef.Outcome(valley(p), residuals=valley_residuals(p))


def valley_with_gradient(p):
    across, along = valley_residuals(p)
    return ef.Outcome(valley(p), gradient=[-40 * p["a"] * across - 2 * along, 20 * across])


def design(p):
    if p["scheme"] == "spectral":
        return ef.Outcome(failure="the solver blew up")
    cost = (p["k"] - 1) * (p["k"] - 1) + p["n"] * p["x"] + (p["scheme"] == "upwind") * p["depth"]
    return ef.Outcome(cost, constraints=[2 - p["n"] * p["x"], p["k"] - 5])


def jitter(population, context):
    steps = context.rng.random(population.genes.shape) - 0.5
    return population.with_genes(population.genes + 0.1 * steps)


@attrs.frozen
class Case:
    """A run that was stopped after `told` outcomes, with trials pending."""

    algorithm: object
    told: int
    budget: int
    objective: Callable = valley
    space: dict = PLANE
    direction: str = "minimize"
    batch: int = 1
    added: dict | None = None  # a point that is handed over halfway
    first_batch: int | None = None  # the batch of the first half, if that was another epoch
    portable: bool = False  # whether the search avoids BLAS, LAPACK and transcendental functions
    holds_functions: bool = False  # which a journal cannot build again


SMALL_BP_AGA = {
    "extends": "bp-aga",
    "local_search": {
        "generations": 1,
        "stages": [
            {"use": "backpropagation", "momentum": 0.99, "patience": 10},
            {"use": "nearby", "search": {"extends": "aga", "population": 16, "generations": 3}},
        ],
    },
}
# Where a recipe has an accelerator, the journal goes past its first cycle.
CASES = {
    "auto": Case("auto", 260, 400),
    "auto-residuals": Case("auto", 40, 160, valley_with_residuals),
    "auto-mixed": Case(
        "auto",
        240,
        500,
        design,
        MIXED,
        batch=4,
        added={"k": 1.0, "n": 4, "scheme": "central", "x": 0.75, "depth": 2.5},
    ),
    "ghaga": Case("ghaga", 1250, 1700, portable=True),
    "ghhaga": Case(
        {
            "extends": "ghhaga",
            "population": 16,
            "local_search": {"use": "hooke-jeeves", "evaluations": 10},
        },
        140,
        300,
        portable=True,
    ),
    "raga": Case(
        {"extends": "raga", "population": 16}, 90, 200, ridge, direction="maximize", portable=True
    ),
    "gd": Case("gd", 60, 200, portable=True),
    "impga-gps": Case({"extends": "impga-gps", "population": 8}, 120, 220),
    "bp-aga": Case(SMALL_BP_AGA, 110, 250, valley_with_gradient),
    "second-epoch": Case("gd", 60, 150, batch=2, first_batch=1, portable=True),
    "function": Case(
        {"population": 8, "operators": ["tournament", jitter, "elitism"]},
        30,
        80,
        portable=True,
        holds_functions=True,
    ),
    "function-twice": Case(
        {"population": 8, "operators": [jitter, "tournament", jitter]},
        30,
        80,
        portable=True,
        holds_functions=True,
    ),
}


def resume(case, journal, objective, algorithm):
    optimize = ef.minimize if case.direction == "minimize" else ef.maximize
    keywords = {"budget": case.budget, "seed": 1, "batch": case.batch, "journal": journal}
    return optimize(objective, case.space, algorithm=algorithm, **keywords)


def digest(data):
    text = json.dumps(data, default=lambda array: array.tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def summary(result):
    """A result as JSON data, with a digest for each column of its history."""
    history = result.history
    columns = ("id", "x", "fun", "violation", "part", "failure")
    boxes = [[c.evaluations, c.island, c.low, c.high, c.ratio] for c in history.cycles]
    return {
        "x": result.x.tolist(),
        "params": result.params,
        "fun": result.fun,
        "nfev": result.nfev,
        "success": bool(result.success),
        "seed": result.seed,
        "direction": result.direction,
        "rows": len(history),
        "cycles": len(boxes),
        **{f"history.{name}": digest(getattr(history, name)) for name in columns},
        "history.cycles": digest(boxes),
    }


def rounding():
    """A digest of results whose last bits depend on the processor and the numerical libraries."""
    rng = np.random.default_rng(0)
    results = []
    for size in (2, 3, 5, 12, 30):
        matrix, vector = rng.standard_normal((size + 3, size)), rng.random(size)
        square = matrix.T @ matrix
        results += [square, matrix @ vector, vector @ vector, np.einsum("ij,ij->i", matrix, matrix)]
        results += [*np.linalg.eigh(square), *np.linalg.svd(matrix), *np.linalg.qr(matrix)]
        results += [np.linalg.solve(square, vector), np.linalg.cholesky(square)]
        results += [np.linalg.lstsq(matrix.T, vector)[0], scipy.linalg.solve(square, vector)]
    numbers = 10 * rng.random(1000)
    results += [function(numbers) for function in (np.exp, np.log, np.cos, np.tanh)]
    return digest([*results, numbers**0.3])
