"""Trying a part for the mistakes that spoil experiments. `evoframe check` runs the same checks."""

import copy
import functools
import os
import random
import traceback
from collections.abc import Callable, Generator, Mapping
from typing import Any

import attrs
import numpy as np

import evoframe as ef

__all__ = ["assert_conforms", "check"]

_ADVICE = {
    "runs at all": "Compare its signature and its result with the protocol in the manual.",
    "shapes": "Keep one row per individual, and one column per variable. Rows may be odd in number.",
    "leaves its input alone": "Work on a copy, as in genes = population.genes.copy().",
    "no global randomness": "Draw from context.rng only, never from np.random or random.",
    "no state between runs": "Keep settings on self, and memory in context.state or in local variables.",
    "one variable": "Do not assume a second variable: mind cut points, squeeze() and n - 1.",
    "tied values": "Do not divide by a spread of values, which may be zero.",
    "failed points": "Failed values are NaN: use order(), keys(), beats() or scores() instead.",
}
_PROTOCOLS = {"encoding": ef.Encoding, "operator": ef.Operator, "local search": ef.LocalSearch,
              "accelerator": ef.Accelerator, "objective": ef.Objective, "sampler": ef.Sampler}  # fmt: skip
_ENCODINGS = {"real": "real", "bits": "gray", "integer": "integer"}


class _Fault(Exception):
    """The name of the check that failed, and what was seen."""


def assert_conforms(part: Any, kind: str | None = None, space: Any = None) -> None:
    """Raise an `AssertionError` that lists each failure of `check` and how to mend it."""
    if failures := [f"{name}: {text}" for name, text in check(part, kind, space).items() if text]:
        raise AssertionError("\n".join(failures))


def check(part: Any, kind: str | None = None, space: Any = None) -> dict[str, str | None]:
    """For each check that was run: None if the part passes, or what is wrong and how to mend it.

    `part` is a name, a table with `use`, or an object, for which `kind` must be given. A registered
    part whose settings have no defaults may offer some as `example`. `space` is for an objective.
    """
    kind, make = _maker(part, kind)
    trial: Callable[..., Any] = functools.partial(_search, kind)
    if kind == "objective":
        trial = functools.partial(_evaluate, space)
    cases: dict[str, Callable[[], object]] = {
        "runs at all": lambda: trial(make()),
        "no global randomness": lambda: _no_global_randomness(trial, make),
        "no state between runs": lambda: _no_state(trial, make()),
    }
    if kind != "objective":
        cases["one variable"] = lambda: trial(make(), dimension=1)
        cases["tied values"] = lambda: trial(make(), tied=True)
        cases["failed points"] = lambda: [trial(make(), failing=share) for share in (0.5, 1)]
    found: dict[str, str | None] = dict.fromkeys(
        ["runs at all", "shapes", "leaves its input alone"]
    )
    for case, attempt in cases.items():
        try:
            found.setdefault(case)
            attempt()
        except Exception as error:
            name, seen = error.args if isinstance(error, _Fault) else _diagnosis(case, error)
            if case == "runs at all":  # the other checks would only fail in the same way
                return {name: f"{seen}. {_ADVICE[name]}"}
            name = name if case.startswith("no ") else case
            found[name] = found.get(name) or f"{seen}. {_ADVICE[name]}"
    return found


def _maker(part: Any, kind: str | None) -> tuple[str, Callable[[], Any]]:
    name = part.get("use") if isinstance(part, Mapping) else part
    if kind is None:
        kinds = [entry.kind for entry in ef.installed().matches(str(name))]
        kind = next((each for each in [*_PROTOCOLS, "recipe"] if each in kinds), "")
    kind = kind.replace("-", " ").replace("_", " ")
    if kind == "recipe":
        return kind, lambda: part
    if kind not in _PROTOCOLS:
        if not isinstance(name, str):
            raise ef.InputError(f"give the part's kind, one of: {', '.join(_PROTOCOLS)}")
        known = [e.name for e in ef.installed().entries() if e.kind in (*_PROTOCOLS, "recipe")]
        raise ef.InputError(ef.unknown("part", name, known))
    if isinstance(part, str):
        part = {"use": part, **getattr(ef.installed().find(kind, part).load(), "example", {})}
    ef.build(_PROTOCOLS[kind], part)  # a bad setting is the caller's mistake, and no finding
    return kind, lambda: ef.build(_PROTOCOLS[kind], copy.deepcopy(part))


def _diagnosis(case: str, error: BaseException) -> tuple[str, str]:
    text, cause = str(error).rstrip("."), error.__cause__ or error
    libraries = (os.path.dirname(__file__) + os.sep, os.path.dirname(np.__file__), "numpy")
    frames = traceback.extract_tb(cause.__traceback__)[:]
    frames = [frame for frame in frames if not frame.filename.startswith(libraries)]
    where = f" at {frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
    name = (
        "leaves its input alone" if "read-only" in text else "shapes" if "shape" in text else case
    )
    return name, f"{type(error).__name__}{where}: {text}"


def _no_global_randomness(trial: Callable[..., Any], make: Callable[[], Any]) -> None:
    def states() -> str:
        legacy: Any = np.random.get_state()  # noqa: NPY002
        return str([legacy[1].tolist(), legacy[2:], random.getstate()])

    before, first = states(), trial(make())
    if states() != before:
        raise _Fault("no global randomness", "it uses the global generator")
    if first != trial(make()):
        seen = (
            "two fresh copies gave different runs from one seed: it has an unseeded generator, or "
        )
        raise _Fault(
            "no global randomness", seen + "state in a class or module (use context.state)"
        )


def _no_state(trial: Callable[..., Any], part: Any) -> None:
    twin = copy.deepcopy(part)
    first, second = trial(part), trial(part)
    if first != second and first == trial(twin):
        raise _Fault("no state between runs", "its second run differed from its first")


@attrs.frozen
class _Watched:
    """Stands in for an operator, local search, accelerator or sampler, and inspects each call."""

    part: Any
    kind: str

    @property
    def __name__(self) -> str:
        return str(getattr(self.part, "__name__", type(self.part).__name__))

    def __call__(self, given: Any, context: ef.Context) -> Any:
        islands = given if self.kind == "accelerator" else []
        populations = (
            [given] if isinstance(given, ef.Population) else [i.population for i in islands]
        )
        boxes = [context.box, *(island.box for island in islands)]
        arrays = [a for p in populations for a in (p.genes, p.points, p.values, p.violations)]
        arrays += [corner for box in boxes for corner in (box.low, box.high)]
        before = [array.tobytes() for array in arrays]

        def inspected(result: Any) -> Any:
            if before != [array.tobytes() for array in arrays]:
                raise _Fault("leaves its input alone", "it changed the population or the box")
            if (
                self.kind == "operator"
                and isinstance(result, ef.Population)
                and len(result) < context.size
            ):
                raise _Fault("shapes", f"it returned {len(result)} of {context.size} individuals")
            return result

        def followed(steps: ef.Search[Any]) -> ef.Search[Any]:
            return inspected((yield from steps))

        result = self.part(given, context)
        return followed(result) if isinstance(result, Generator) else inspected(result)


def _search(
    kind: str, part: Any, dimension: int = 3, tied: bool = False, failing: float = 0
) -> bytes:
    """Run the part within a small search, on each encoding that it accepts, and return the histories."""

    def objective(x: ef.Array) -> ef.Outcome:
        if (x.sum() * 37) % 1 < failing:
            return ef.Outcome(np.nan)
        errors = np.zeros_like(x) if tied else x - 0.7
        return ef.Outcome(residuals=errors, gradient=2 * errors)

    breeding = {"population": 12, "operators": ["redraw-mutation"], "generations": 12}
    watched = _Watched(part, kind)
    recipes = {
        "sampler": [{"sampler": watched, "population": 12}],
        "accelerator": [breeding | {"accelerator": watched, "islands": count} for count in (1, 3)],
        "local search": [{"local_search": {"use": watched, "evaluations": 150}, "generations": 2}],
        "encoding": [breeding | {"encoding": part}],
        "operator": [
            breeding
            | {
                "encoding": _ENCODINGS[genes],
                "operators": [watched],
                "generations": 4,
                "population": size,
            }
            for genes in getattr(part, "accepts", ["real"])
            if genes in _ENCODINGS
            for size in (12, 7)
        ],
    }.get(kind, [])
    if kind == "encoding":
        _round_trip(part, dimension)
    ours, space = ef.Place(distribution="evoframe"), [(-1, 2)] * dimension
    algorithms = [part] if kind == "recipe" else [ef.resolve(each, ours) for each in recipes]
    runs = [
        ef.minimize(objective, space, algorithm=each, budget=700, seed=1) for each in algorithms
    ]
    return b"".join(run.history.x.tobytes() for run in runs)


def _round_trip(encoding: ef.Encoding, dimension: int) -> None:
    box = ef.Box(np.full(dimension, 0.2), np.full(dimension, 0.6))
    points = np.random.default_rng(0).uniform(box.low, box.high, (7, dimension))
    points.setflags(write=False)
    genes = np.array(encoding.encode(points, box))
    genes.setflags(write=False)
    decoded = encoding.decode(genes, box)
    if np.shape(decoded) != points.shape:
        raise _Fault("shapes", f"it decoded points of shape {points.shape} to {np.shape(decoded)}")
    again = encoding.decode(encoding.encode(decoded, box), box)
    if not (np.allclose(again, decoded) and np.abs(decoded - 0.4).max() <= 0.2 + 1e-9):
        raise _Fault("runs at all", "decode does not undo encode within the box")


def _evaluate(space: Any, objective: Any) -> bytes:
    @attrs.frozen
    class Guarded:
        vectorized = getattr(objective, "vectorized", False)

        def evaluate(self, batch: ef.Batch) -> Any:
            before, outcomes = batch.x.tobytes(), objective.evaluate(batch)
            if batch.x.tobytes() != before:
                raise _Fault("leaves its input alone", "it changed batch.x")
            return outcomes

    space = ef.Space(space or getattr(objective, "space", None) or [(0, 1)] * 3)
    getattr(objective, "check", lambda _: None)(space)
    return ef.minimize(Guarded(), space, algorithm={"population": 4}, seed=1).history.fun.tobytes()
