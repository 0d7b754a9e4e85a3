"""The terms of a run: checking them, and reconciling them with those in its journal."""

import json
import math
import os
import sys
from numbers import Integral, Real
from typing import Any

import attrs

from evoframe.errors import EvoframeError, InputError, JournalMismatch
from evoframe.recipes import DEFAULT, Algorithm, resolve
from evoframe.registry import installed
from evoframe.settings import Labels
from evoframe.space import Choice, Integer, Space

Terms = dict[str, Any]


def whole(name: str, value: Any, least: int) -> int | None:
    """Check an optional whole number. A float such as 1e4 passes."""
    if value is None:
        return None
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r:.40}")
    return int(value)


def checked(space: Space, **given: Any) -> Terms:
    """The caller's terms as JSON data. None marks what the caller left open."""
    if given["direction"] not in ("minimize", "maximize"):
        raise InputError(f'direction is "minimize" or "maximize", not {given["direction"]!r}')
    target, x0 = given["target"], given["x0"]
    if target is not None and (not isinstance(target, Real) or math.isnan(target)):
        raise InputError(f"target must be a number, not {target!r:.40}")
    variables: Terms = {}
    for name, variable in space.variables.items():
        if isinstance(variable, Choice):
            variables[name] = {"choices": [_spelled(each) for each in variable.choices]}
        else:
            variables[name] = attrs.asdict(variable) | {"integer": isinstance(variable, Integer)}
    return given | {
        "space": variables,
        "seed": whole("seed", given["seed"], 0),
        **{key: whole(key, given[key], 1) for key in ("budget", "horizon", "batch")},
        "target": None if target is None else float(target),
        "x0": None if x0 is None else space.point(x0, "x0").tolist(),
        "noisy": bool(given["noisy"]),
    }


def _spelled(choice: Any) -> Any:
    """A choice as JSON data that tells it from others: by its text, unless that is an address."""
    plain = Labels().plain(choice)
    return plain if plain != type(choice).__qualname__ or " at 0x" in str(choice) else str(choice)


def fresh(given: Terms, algorithm: Algorithm | None, space: Space) -> tuple[Terms, Algorithm]:
    """The terms of a new run."""
    algorithm = algorithm or resolve(DEFAULT)
    budget = given["budget"] or 1000 * max(1, space.dimension)
    seed = int.from_bytes(os.urandom(4)) if given["seed"] is None else given["seed"]
    defaults = {
        "budget": budget,
        "horizon": given["horizon"] or budget,
        "batch": given["batch"] or 1,
    }
    return given | defaults | {"seed": seed, "epoch": 0, "first": 0}, algorithm


def resumed(
    given: Terms, algorithm: Algorithm | None, stored: Terms
) -> tuple[Terms, Algorithm, list[str]]:
    """The terms of a resumed run, and the changes that rule out a replay. Refuses another problem."""
    if list(stored["space"]) != list(given["space"]):
        raise _other("space", f"its variables are {', '.join(stored['space'])}")
    for name, variable in stored["space"].items():
        if variable != given["space"][name]:
            raise _other("space", f'its variable "{name}" is {json.dumps(variable)}')
    for key in ("direction", "seed", "noisy"):
        if given[key] not in (None, stored[key]):
            raise _other(f"{key} setting", f"it has {stored[key]}, not {given[key]}")
    fingerprints = stored["objective"], given["objective"]
    if all(fingerprints) and (changed := _differences(*fingerprints)):
        raise _other("objective", f"these have changed: {changed}")

    recorded = None
    if algorithm is None or algorithm.table != stored["recipe"]:
        try:  # again, so that settings which later releases added take their defaults
            recorded = resolve(stored["recipe"])
        except EvoframeError as error:
            if algorithm is None:
                raise InputError(f"its recipe cannot be built, so pass one. {error}") from None
    if algorithm is not None and algorithm.table != stored["recipe"]:
        table = stored["recipe"] if recorded is None else recorded.table
        ignored = [key for key in stored["defaults"] if key in algorithm._defaults]
        if changed := _differences(table, algorithm.table, ignored):
            raise _other("recipe", f"these differ: {changed}")
    stated = {key: value for key, value in given.items() if value is not None or key == "target"}
    changes = [key for key in ("horizon", "batch", "x0") if given[key] not in (None, stored[key])]
    chosen = recorded or algorithm
    assert chosen is not None
    return stored | stated, chosen, changes


def provenance(algorithm: Algorithm) -> Terms:
    """What a journal records of the recipe and the software, once per epoch."""
    from importlib import metadata

    versions = {"python": sys.version.split()[0]}
    for name in sorted({"numpy", "scipy", *(e.distribution for e in installed().entries())} - {""}):
        for found in metadata.distributions(name=name):
            versions[name] = found.version
    return {
        "recipe": algorithm.table,
        "defaults": sorted(algorithm._defaults),
        "versions": versions,
    }


def _differences(old: Terms, new: Terms, ignored: Any = ()) -> str:
    return ", ".join(k for k in {**old, **new} if old.get(k) != new.get(k) and k not in ignored)


def _other(what: str, detail: str) -> JournalMismatch:
    return JournalMismatch(
        f"it is the journal of another {what}: {detail}. Restore that, or start a new journal."
    )
