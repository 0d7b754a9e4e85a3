"""Small runs that put a part to work. One in which the part never ran is a fault."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

import evoframe as ef
from evoframe.testing.faults import Fault
from evoframe.testing.genes import encodings_for
from evoframe.testing.nans import NanTrap
from evoframe.testing.watchdog import watchdog
from evoframe.testing.watching import Call, Watched, WatchedObjective

_BREEDING = {"population": 12, "operators": ["redraw-mutation"], "generations": 12}
_OURS = ef.Place(distribution="evoframe")
_MOST_INDIVIDUALS = 20_000  # in a recipe that is tried whole
_OBJECTIVE_POINTS = (4, 20)  # the second number if all of the first fail


class Observed(NamedTuple):
    """What an exercise showed."""

    history: bytes  #: to compare with another
    calls: list[Call]

    @property
    def drew(self) -> bool:
        """Whether the part used `context.rng`. One that was not watched may have."""
        return not self.calls or any(call.drew for call in self.calls)


Exercise = Callable[..., Observed]


def search_with(
    kind: str,
    part: Any,
    *,
    dimension: int = 3,
    tied: bool = False,
    failing: float = 0,
    changes: Mapping[str, Any] | None = None,
    trap: NanTrap | None = None,
    seed: int = 1,
    budget: int = 700,
) -> Observed:
    """Search a bowl, or a plain if `tied`, on which the share `failing` of the points fail.

    `changes` replace keys of the recipes in which the part is tried.
    """
    history, calls = b"", []
    # A part may rightly warn that it is of no use in such a small run.
    quiet = warnings.catch_warnings(action="ignore", category=ef.EvoframeWarning)
    with quiet, watchdog() as feed:
        if kind == "encoding":
            _check_round_trip(part, dimension)
        for algorithm, watched in _algorithms(kind, part, changes or {}, trap):
            constrained = "constraints" in algorithm.needs or _wants_constraints(part)
            result = ef.minimize(
                _bowl(tied, failing, constrained, feed),
                [(-1, 2)] * dimension,
                algorithm=algorithm,
                budget=budget + (_two_generations(algorithm) if kind == "recipe" else 0),
                seed=seed,
            )
            if "only repeats itself" in result.message:
                raise Fault("makes progress", result.message)
            if watched is not None:
                if not any(call.ran for call in watched.calls):
                    raise Fault("runs at all", f"it never ran: {result.message}")
                calls += watched.calls
            history += result.history.x.tobytes()
    return Observed(history, calls)


def evaluate_with(space: Any, objective: ef.Objective) -> Observed:
    """Evaluate a few random points, of which one at least must give a value."""
    members = ef.declared(objective)
    if space is None:
        space = [(0, 1)] * 3 if members.space is None else members.space
    space = ef.Space(space)
    members.check(space)
    for count in _OBJECTIVE_POINTS:
        algorithm = ef.resolve({"population": count}, _OURS)
        result = ef.minimize(WatchedObjective(objective), space, algorithm=algorithm, seed=1)
        if result.x is not None:
            return Observed(result.history.fun.tobytes(), [])
    seen = f"all {result.nfev} evaluations failed. The last: {result.history.failure[-1]}"
    raise Fault("gives a value", seen.rstrip("."))


def late_parts(recipe: Any) -> Iterator[tuple[str, Any]]:
    """The kind and object of each part of a built recipe that a short run may never reach."""
    if recipe.accelerator is not None:
        yield "accelerator", recipe.accelerator
    for search in (recipe.local_search, *recipe.stages):
        if isinstance(search, type(recipe)):
            yield from late_parts(search)
        if search is not None:
            yield "local search", search


def _bowl(
    tied: bool, failing: float, constrained: bool, feed: Callable[[], None]
) -> Callable[[ef.Array], ef.Outcome]:
    def objective(x: ef.Array) -> ef.Outcome:
        feed()
        if (x.sum() * 37) % 1 < failing:  # scattered, but the same each time
            return ef.Outcome(np.nan)
        errors = np.zeros_like(x) if tied else x - 0.7
        constraints = x[:1] - 1 if constrained else None
        return ef.Outcome(residuals=errors, gradient=2 * errors, constraints=constraints)

    return objective


def _wants_constraints(part: Any) -> bool:
    return "constraints" in ef.declared(part).wants


def _two_generations(algorithm: ef.Algorithm) -> int:
    """The evaluations that a recipe takes to draw its populations, and to breed them once."""
    islands = algorithm.table["islands"]
    individuals: int = algorithm.table.get("population", 50) * (
        1 if islands == "batch" else islands
    )
    if individuals > _MOST_INDIVIDUALS:
        raise ef.InputError(
            f"a recipe is tried with at most {_MOST_INDIVIDUALS:,} individuals, not "
            f"{individuals:,}. Check one that extends it with a smaller population"
        )
    return 2 * individuals


def _algorithms(
    kind: str, part: Any, changes: Mapping[str, Any], trap: NanTrap | None
) -> Iterator[tuple[ef.Algorithm, Watched | None]]:
    """The recipes in which to try a part, each with the part's stand-in, if it has one."""
    if kind == "recipe":
        yield ef.resolve(part), None
    elif kind == "encoding":  # the round trip has called it
        yield ef.resolve({**_BREEDING, "encoding": part, **changes}, _OURS), None
    else:
        for table in _surroundings(kind, part):
            watched = Watched(part, kind, trap)
            yield ef.resolve({**table, **_placed(watched), **changes}, _OURS), watched


def _surroundings(kind: str, part: Any) -> list[dict[str, Any]]:
    if kind == "sampler":
        return [{"population": 12, "generations": 1}]
    if kind == "accelerator":
        return [_BREEDING | {"islands": count} for count in (1, 3)]
    if kind == "local search":
        return [{"generations": 2}]
    return [
        {"encoding": encoding, "population": size, "generations": 4}
        for encoding in encodings_for(part)
        for size in (12, 7)
    ]


def _placed(watched: Watched) -> dict[str, Any]:
    """The key of a recipe that holds the part."""
    if watched.kind == "operator":
        return {"operators": [watched]}
    if watched.kind == "local search":
        return {"local_search": {"use": watched, "evaluations": 150}}
    return {watched.kind: watched}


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
