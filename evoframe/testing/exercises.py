"""Small runs that put a part to work. Each returns its history as bytes, to compare with another."""

from typing import Any

import numpy as np

import evoframe as ef
from evoframe.testing.faults import Fault
from evoframe.testing.watching import Watched, WatchedObjective

_ENCODINGS = {"real": "real", "bits": "gray", "integer": "integer"}  # by kind of genes
_BREEDING = {"population": 12, "operators": ["redraw-mutation"], "generations": 12}


def search_with(
    kind: str, part: Any, dimension: int = 3, tied: bool = False, failing: float = 0
) -> bytes:
    """Search a bowl, or a plain if `tied`, on which the share `failing` of the points fail."""

    def objective(x: ef.Array) -> ef.Outcome:
        if (x.sum() * 37) % 1 < failing:  # scattered, but the same each time
            return ef.Outcome(np.nan)
        errors = np.zeros_like(x) if tied else x - 0.7
        return ef.Outcome(residuals=errors, gradient=2 * errors)

    if kind == "encoding":
        _check_round_trip(part, dimension)
    ours = ef.Place(distribution="evoframe")
    algorithms = [part] if kind == "recipe" else [ef.resolve(r, ours) for r in _recipes(kind, part)]
    space = [(-1, 2)] * dimension
    runs = [
        ef.minimize(objective, space, algorithm=each, budget=700, seed=1) for each in algorithms
    ]
    return b"".join(run.history.x.tobytes() for run in runs)


def evaluate_with(space: Any, objective: ef.Objective) -> bytes:
    """Evaluate a few random points."""
    members = ef.declared(objective)
    space = ef.Space(space or members.space or [(0, 1)] * 3)
    members.check(space)
    result = ef.minimize(WatchedObjective(objective), space, algorithm={"population": 4}, seed=1)
    return result.history.fun.tobytes()


def _recipes(kind: str, part: Any) -> list[dict[str, Any]]:
    """The recipes in which to try a part."""
    watched = Watched(part, kind)
    if kind == "sampler":
        return [{"sampler": watched, "population": 12}]
    if kind == "accelerator":
        return [_BREEDING | {"accelerator": watched, "islands": count} for count in (1, 3)]
    if kind == "local search":
        return [{"local_search": {"use": watched, "evaluations": 150}, "generations": 2}]
    if kind == "encoding":
        return [_BREEDING | {"encoding": part}]
    accepted = [genes for genes in ef.declared(part).accepts or ["real"] if genes in _ENCODINGS]
    return [
        {
            "encoding": _ENCODINGS[genes],
            "population": size,
            "operators": [watched],
            "generations": 4,
        }
        for genes in accepted
        for size in (12, 7)
    ]


def _check_round_trip(encoding: ef.Encoding, dimension: int) -> None:
    box = ef.Box(np.full(dimension, 0.2), np.full(dimension, 0.6))
    points = np.random.default_rng(0).uniform(box.low, box.high, (7, dimension))
    points.setflags(write=False)
    genes = np.array(encoding.encode(points, box))
    genes.setflags(write=False)
    decoded = encoding.decode(genes, box)
    if np.shape(decoded) != points.shape:
        raise Fault("shapes", f"it decoded points of shape {points.shape} to {np.shape(decoded)}")
    again = encoding.decode(encoding.encode(decoded, box), box)
    within_box = (decoded >= box.low - 1e-9).all() and (decoded <= box.high + 1e-9).all()
    if not (np.allclose(again, decoded) and within_box):
        raise Fault("runs at all", "decode does not undo encode within the box")
