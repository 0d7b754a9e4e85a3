"""What a comparison is between: recipes and their ablations, on problems."""

import contextlib
import hashlib
import inspect
import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

import evoframe as ef
from evoframe_problems import PROBLEMS
from evoframe_study import load_study

_BBOB = re.compile(r"bbob(?::f?(\d{1,2})(?:-f?(\d{1,2}))?)?(?::(\d{1,3})d)?")


@attrs.frozen
class Case:
    """One problem. `source` is a bundled function's name, a study's path, or BBOB's two numbers."""

    name: str
    source: str | Path | tuple[int, int]
    precision: float  #: for BBOB, the distance from the optimum that counts as solved

    def setting(self, seed: int) -> tuple[Any, ef.Space, dict[str, Any]]:
        """The objective, its space, and keywords for the run, with "direction" and "optimum"."""
        if isinstance(self.source, Path):
            study = load_study(self.source)
            if study.objective is None:
                raise ef.InputError(f"{self.source} has no [objective]")
            keys = ("budget", "target", "x0", "noisy", "horizon", "timeout", "on_error")
            keywords = {key: getattr(study.terms, key) for key in keys}
            keywords["batch"] = study.terms.batch or study.terms.workers
            return (
                study.objective,
                study.space,
                keywords | {"direction": study.direction, "optimum": 0.0},
            )
        objective: Any
        if isinstance(self.source, str):
            problem = PROBLEMS[self.source]
            objective, space = problem, ef.Space(problem.space)
            optimum, target = problem.minimum, problem.target
        else:
            try:
                import ioh
            except ImportError:
                raise ef.EvoframeError('BBOB is an extra: pip install "evoframe[bbob]"') from None
            objective = ioh.get_problem(self.source[0], 1 + seed, self.source[1])
            space, optimum = ef.Space([(-5, 5)] * self.source[1]), objective.optimum.y
            target = optimum + self.precision
        return objective, space, {"direction": "minimize", "target": target, "optimum": optimum}


def cases(name: str | os.PathLike[str], precision: float) -> list[Case]:
    """The problems that a name stands for."""
    text = str(name)
    if text.endswith(".toml"):
        return [Case(text, Path(name).absolute(), precision)]
    if text == "classic":
        return [Case(each, each, precision) for each in PROBLEMS if each != "sphere"]
    if match := _BBOB.fullmatch(text):
        first, last, dimension = (
            int(match[1] or 1),
            int(match[2] or match[1] or 24),
            int(match[3] or 5),
        )
        if not (1 <= first <= last <= 24 and dimension >= 2):
            raise ef.InputError(f'"{text}": BBOB has the functions 1 to 24, from 2 dimensions up')
        return [
            Case(f"bbob:f{f}:{dimension}d", (f, dimension), precision)
            for f in range(first, last + 1)
        ]
    if text not in PROBLEMS:
        raise ef.InputError(ef.unknown("problem", text, [*PROBLEMS, "classic", "bbob"]))
    return [Case(text, text, precision)]


def ablations(name: str, recipe: Any) -> dict[str, Any]:
    """The recipe without each of its optional parts in turn."""
    table, variants = ef.resolve(recipe).table, {}
    own = (
        recipe if isinstance(recipe, Mapping) else {}
    )  # it may hold objects, which `table` only describes
    for label, change in _removals(table, own):
        label += " (again)" * (f"{name} without {label}" in variants)
        variants[f"{name} without {label}"] = {"extends": recipe, **change}
    if not variants:
        raise ef.InputError(f'"{name}" has no optional part to remove')
    return variants


def _removals(
    table: dict[str, Any], own: Mapping[str, Any]
) -> Iterator[tuple[str, dict[str, Any]]]:
    for key in ("operators", "stages"):
        parts = list(own.get(key) or table[key])
        for i, part in enumerate(table[key]):
            yield _title(part), {key: parts[:i] + parts[i + 1 :]}
    search = table.get("local_search", {})
    for key in [key for key in ("members", "stages") if len(search.get(key, ())) > 1]:
        for i, part in enumerate(parts := search[key]):
            yield (
                f"{i + 1}. {_title(part)}",
                {"local_search": search | {key: parts[:i] + parts[i + 1 :]}},
            )
    for key in ("local_search", "accelerator", "sampler"):
        if key in table and (title := _title(table[key])) != "uniform":
            yield title, {key: False}
    for key, plain in [("islands", 1), ("restart", False)]:
        if table[key] != plain:
            yield key, {key: False}


def _title(part: Mapping[str, Any]) -> str:
    if "use" in part:
        return str(
            part["use"][0] if isinstance(part["use"], list) else part["use"].partition(":")[2]
        )
    inner = [part.get("search"), part.get("local_search"), *part.get("stages", ())]
    return "+".join(_title(each) for each in inner if each) or "recipe"


def identity(recipe: Any) -> str:
    """A hash of the recipe and of its parts' source, so that an edited operator is run again."""
    text = json.dumps(ef.resolve(recipe).table)
    names = set(re.findall(r'"use": "([^"]+)"', text))
    parts = [entry.load() for name in sorted(names) for entry in ef.installed().matches(name)]
    for part in [*parts, *_objects(recipe)]:
        with contextlib.suppress(TypeError, OSError):  # a recipe, or code typed at a prompt
            owner = part if inspect.isroutine(part) or inspect.isclass(part) else type(part)
            file = Path(inspect.getfile(owner))
            in_package = file.with_name("__init__.py").exists()
            for source in sorted(file.parent.glob("*.py")) if in_package else [file]:
                text += source.read_text(errors="replace")
    return hashlib.sha256(text.encode()).hexdigest()


def _objects(data: Any) -> Iterator[Any]:
    if isinstance(data, Mapping | list | tuple):
        for each in data.values() if isinstance(data, Mapping) else data:
            yield from _objects(each)
    elif callable(data):
        yield data
