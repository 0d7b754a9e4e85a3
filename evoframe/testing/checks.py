"""The checks, each of which puts a fresh copy of the part through an exercise."""

import copy
import functools
import random
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import evoframe as ef
from evoframe.testing.exercises import evaluate_with, search_with
from evoframe.testing.faults import ADVICE, Fault, as_fault

_PROTOCOLS = {
    "encoding": ef.Encoding,
    "operator": ef.Operator,
    "local search": ef.LocalSearch,
    "accelerator": ef.Accelerator,
    "objective": ef.Objective,
    "sampler": ef.Sampler,
}
_KINDS = (*_PROTOCOLS, "recipe")

Exercise = Callable[..., bytes]


def assert_conforms(part: Any, kind: str | None = None, space: Any = None) -> None:
    """Raise an `AssertionError` that lists each failure of `check` and how to mend it."""
    if failures := [f"{name}: {text}" for name, text in check(part, kind, space).items() if text]:
        raise AssertionError("\n".join(failures))


def check(part: Any, kind: str | None = None, space: Any = None) -> dict[str, str | None]:
    """For each check that was run: None if the part passes, or what is wrong and how to mend it.

    `part` is a name, a table with `use`, or an object, for which `kind` must be given. A registered
    part whose settings have no defaults may offer some as `example`. `space` is for an objective.
    """
    kind = _kind_of(part, kind)
    make = _maker(part, kind)
    exercise: Exercise = functools.partial(search_with, kind)
    if kind == "objective":
        exercise = functools.partial(evaluate_with, space)

    if fault := _fault_in("runs at all", lambda: exercise(make())):
        return {fault.check: _finding(fault.check, fault)}  # the rest would only fail the same way
    findings: dict[str, str | None] = {
        "runs at all": None,
        "shapes": None,
        "leaves its input alone": None,
    }

    repeated: dict[str, Callable[[], object]] = {
        "no global randomness": lambda: _no_global_randomness(exercise, make),
        "no state between runs": lambda: _no_state(exercise, make()),
    }
    for name, attempt in repeated.items():
        findings.setdefault(name)
        if fault := _fault_in(name, attempt):
            findings[fault.check] = findings.get(fault.check) or _finding(fault.check, fault)

    awkward: dict[str, Callable[[], object]] = {
        "one variable": lambda: exercise(make(), dimension=1),
        "tied values": lambda: exercise(make(), tied=True),
        "failed points": lambda: [exercise(make(), failing=share) for share in (0.5, 1)],
    }
    if kind != "objective":
        for name, attempt in awkward.items():
            fault = _fault_in(
                name, attempt
            )  # whatever it looks like, the awkward case is its cause
            findings[name] = None if fault is None else _finding(name, fault)
    return findings


def _fault_in(name: str, attempt: Callable[[], object]) -> Fault | None:
    try:
        attempt()
    except Exception as error:
        return as_fault(error, name)
    return None


def _finding(name: str, fault: Fault) -> str:
    return f"{fault.seen}. {ADVICE[name]}"


def _kind_of(part: Any, given: str | None) -> str:
    """The kind as given, in any spelling, or else the one under which the part is registered."""
    name = part.get("use") if isinstance(part, Mapping) else part
    if given is None:
        registered = {entry.kind for entry in ef.installed().matches(str(name))}
        given = next((kind for kind in _KINDS if kind in registered), "")
    kind = given.replace("-", " ").replace("_", " ")
    if kind in _KINDS:
        return kind
    if not isinstance(name, str):
        raise ef.InputError(f"give the part's kind, one of: {', '.join(_PROTOCOLS)}")
    known = [entry.name for entry in ef.installed().entries() if entry.kind in _KINDS]
    raise ef.InputError(ef.unknown("part", name, known))


def _maker(part: Any, kind: str) -> Callable[[], Any]:
    """A function that makes a fresh copy of the part."""
    if kind == "recipe":
        return lambda: part
    if isinstance(part, str):
        part = {"use": part, **ef.declared(ef.installed().find(kind, part).load()).example}
    ef.build(_PROTOCOLS[kind], part)  # a bad setting is the caller's mistake, and no finding
    return lambda: ef.build(_PROTOCOLS[kind], copy.deepcopy(part))


def _no_global_randomness(exercise: Exercise, make: Callable[[], Any]) -> None:
    before = _global_random_state()
    first = exercise(make())
    if _global_random_state() != before:
        raise Fault("no global randomness", "it uses the global generator")
    if first != exercise(make()):
        raise Fault(
            "no global randomness",
            "two fresh copies gave different runs from one seed: it has an unseeded generator, or "
            "state in a class or module (use context.state)",
        )


def _global_random_state() -> str:
    legacy: Any = np.random.get_state()  # noqa: NPY002
    return str([legacy[1].tolist(), legacy[2:], random.getstate()])


def _no_state(exercise: Exercise, part: Any) -> None:
    twin = copy.deepcopy(part)
    first, second = exercise(part), exercise(part)
    if first != second and first == exercise(twin):
        raise Fault("no state between runs", "its second run differed from its first")
