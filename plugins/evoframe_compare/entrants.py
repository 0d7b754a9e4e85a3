"""The recipes of a comparison: their labels, their ablations, and a hash of each."""

import contextlib
import hashlib
import inspect
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import evoframe as ef


def labelled(recipes: Iterable[Any] | Mapping[str, Any]) -> dict[str, Any]:
    """The recipes by label. Unless labels are given, each is a name, a file's name or a number."""
    if isinstance(recipes, Mapping):
        return dict(recipes)
    if isinstance(recipes, str):
        recipes = [recipes]
    by_label: dict[str, Any] = {}
    for number, recipe in enumerate(recipes, start=1):
        if isinstance(recipe, Mapping):
            label = f"recipe {number}"
        else:
            label = str(recipe).removesuffix(".toml")
            if str(recipe).endswith(".toml"):
                recipe = Path(recipe).absolute()  # a worker may be in another folder
        if label in by_label:
            label = f"{label} ({number})"
        by_label[label] = recipe
    return by_label


def ablations(name: str, recipe: Any) -> dict[str, Any]:
    """The recipe without each of its optional parts in turn."""
    variants: dict[str, Any] = {}
    for removed, change in _removals(recipe):
        label = f"{name} without {removed}"
        if label in variants:
            label += " (again)"
        variants[label] = {"extends": recipe, **change}
    if not variants:
        raise ef.InputError(f'"{name}" has no optional part to remove')
    return variants


def _removals(recipe: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """The title of each optional part, and the change to the recipe that removes it."""
    table = ef.resolve(recipe).table
    # A dict may hold objects, which the resolved table only describes.
    as_given = recipe if isinstance(recipe, Mapping) else {}
    for key in ("operators", "stages"):
        parts = list(as_given.get(key) or table[key])
        for i, part in enumerate(table[key]):
            yield _title(part), {key: _without(parts, i)}

    search = table.get("local_search", {})
    for key in ("members", "stages"):
        parts = search.get(key, [])
        if len(parts) > 1:
            for i, part in enumerate(parts):
                reduced = search | {key: _without(parts, i)}
                yield f"{i + 1}. {_title(part)}", {"local_search": reduced}

    for key in ("local_search", "accelerator", "sampler"):
        # Without a sampler, a recipe samples uniformly.
        if key in table and _title(table[key]) != "uniform":
            yield _title(table[key]), {key: False}
    if table["islands"] != 1:
        yield "islands", {"islands": False}
    if table["restart"]:
        yield "restart", {"restart": False}


def _without(parts: list[Any], i: int) -> list[Any]:
    return parts[:i] + parts[i + 1 :]


def _title(part: Mapping[str, Any]) -> str:
    """A part's name without its plugin. One that has no name goes by those of the parts in it."""
    if "use" not in part:
        inner = [part.get("search"), part.get("local_search"), *part.get("stages", ())]
        return "+".join(_title(each) for each in inner if each) or "recipe"
    if isinstance(part["use"], list):  # the description of an object, which starts with its name
        return str(part["use"][0])
    _, _, name = part["use"].partition(":")
    return str(name)


def identity(recipe: Any) -> str:
    """A hash of the recipe and of its parts' source, so that an edited operator is run again."""
    text = json.dumps(ef.resolve(recipe).table)
    names = set(re.findall(r'"use": "([^"]+)"', text))
    parts = [entry.load() for name in sorted(names) for entry in ef.installed().matches(name)]
    for part in [*parts, *_objects(recipe)]:
        with contextlib.suppress(TypeError, OSError):  # a recipe, or code typed at a prompt
            for source in _source_files(part):
                text += source.read_text(errors="replace")
    return hashlib.sha256(text.encode()).hexdigest()


def _source_files(part: Any) -> list[Path]:
    """The file that defines a part or, if that is in a package, all the package's modules."""
    definition = part if inspect.isroutine(part) or inspect.isclass(part) else type(part)
    file = Path(inspect.getfile(definition))
    in_package = file.with_name("__init__.py").exists()
    return sorted(file.parent.glob("*.py")) if in_package else [file]


def _objects(data: Any) -> Iterator[Any]:
    """The parts that a recipe holds as objects, at any depth."""
    if isinstance(data, Mapping):
        yield from _objects(list(data.values()))
    elif isinstance(data, list | tuple):
        for each in data:
            yield from _objects(each)
    elif callable(data):
        yield data
