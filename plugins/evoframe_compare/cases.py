"""The problems of a comparison: bundled functions, BBOB's functions and studies."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import attrs

import evoframe as ef
from evoframe_problems import PROBLEMS
from evoframe_study import load_study

# As in "bbob", "bbob:f3" and "bbob:f1-5:10d".
_BBOB_NAME = re.compile(
    r"bbob(?::f?(?P<first>\d{1,2})(?:-f?(?P<last>\d{1,2}))?)?(?::(?P<dimension>\d{1,3})d)?"
)
_BBOB_FUNCTIONS = 24
_BBOB_DEFAULT_DIMENSION = 5
_BBOB_RANGE = (-5, 5)


class Problem(NamedTuple):
    """A case that is ready to run."""

    objective: Any
    space: ef.Space
    settings: dict[str, Any]  #: keywords of `minimize`, with "direction" and "optimum"


class _BbobFunction(NamedTuple):
    number: int
    dimension: int


@attrs.frozen
class Case:
    """One problem. `source` is a bundled function's name, a study's path, or a BBOB function."""

    name: str
    source: str | Path | _BbobFunction
    precision: float  #: for BBOB, the distance from the optimum that counts as solved

    def load(self, seed: int) -> Problem:
        if isinstance(self.source, Path):
            return _study_problem(self.source)
        if isinstance(self.source, str):
            return _bundled_problem(self.source)
        return _bbob_problem(self.source, seed, self.precision)


def _study_problem(path: Path) -> Problem:
    study = load_study(path)
    if study.objective is None:
        raise ef.InputError(f"{path} has no [objective]")
    keys = ("budget", "target", "x0", "noisy", "horizon", "timeout", "on_error")
    settings = {key: getattr(study.terms, key) for key in keys}
    settings["batch"] = study.terms.batch or study.terms.workers
    settings["direction"] = study.direction
    settings["optimum"] = 0.0  # it is unknown, so values are reported as they are
    return Problem(study.objective, study.space, settings)


def _bundled_problem(name: str) -> Problem:
    objective = PROBLEMS[name]
    settings = {"direction": "minimize", "target": objective.target, "optimum": objective.minimum}
    return Problem(objective, ef.Space(objective.space), settings)


def _bbob_problem(function: _BbobFunction, seed: int, precision: float) -> Problem:
    try:
        import ioh
    except ImportError:
        raise ef.EvoframeError('BBOB is an extra: pip install "evoframe[bbob]"') from None
    instance = 1 + seed  # each seed has its own, and BBOB counts them from 1
    objective: Any = ioh.get_problem(function.number, instance, function.dimension)
    optimum = objective.optimum.y
    settings = {"direction": "minimize", "target": optimum + precision, "optimum": optimum}
    return Problem(objective, ef.Space([_BBOB_RANGE] * function.dimension), settings)


def cases(name: str | os.PathLike[str], precision: float) -> list[Case]:
    """The problems that a name stands for."""
    text = str(name)
    if text.endswith(".toml"):
        return [Case(text, Path(name).absolute(), precision)]
    if text == "classic":
        return [Case(each, each, precision) for each in PROBLEMS if each != "sphere"]
    match = _BBOB_NAME.fullmatch(text)
    if match:
        return _bbob_cases(match, precision)
    if text not in PROBLEMS:
        raise ef.InputError(ef.unknown("problem", text, [*PROBLEMS, "classic", "bbob"]))
    return [Case(text, text, precision)]


def _bbob_cases(match: re.Match[str], precision: float) -> list[Case]:
    first = int(match["first"] or 1)
    last = int(match["last"] or match["first"] or _BBOB_FUNCTIONS)
    dimension = int(match["dimension"] or _BBOB_DEFAULT_DIMENSION)
    if not (1 <= first <= last <= _BBOB_FUNCTIONS and dimension >= 2):
        raise ef.InputError(
            f'"{match.string}": BBOB has the functions 1 to {_BBOB_FUNCTIONS}, from 2 dimensions up'
        )
    return [
        Case(f"bbob:f{number}:{dimension}d", _BbobFunction(number, dimension), precision)
        for number in range(first, last + 1)
    ]
