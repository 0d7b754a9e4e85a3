"""Resolving a recipe from a name, a TOML file or a dict, checked before any evaluation."""

import os
from collections.abc import Mapping
from typing import Any, get_type_hints

import attrs

from evoframe.documents import MAX_DEPTH, Place, read_toml
from evoframe.errors import unknown
from evoframe.loop import Recipe
from evoframe.protocols import LocalSearch, Operator
from evoframe.registry import installed
from evoframe.settings import Builder, Label, Labels, details_of

DEFAULT = "auto"
MAX_PARTS = 1000
_OURS = Place(distribution="evoframe")
_DEFAULTS = {"encoding": ("real", _OURS), "sampler": ("uniform", _OURS)}
_NOTES = ("description", "source")
_Table = dict[str, tuple[Any, Place]]  # an inherited key remembers where it was written


@attrs.frozen(eq=False)
class Algorithm:
    """A checked recipe. `table` spells out every part and setting, and is itself a recipe."""

    table: dict[str, Any]
    needs: frozenset[str]  #: the details that it cannot run without
    _recipe: Recipe
    _labels: Labels
    _defaults: set[str]  # the keys that it leaves to the default recipe, which may change


def resolve(algorithm: Any = DEFAULT, place: Place | None = None) -> Algorithm:
    """Check a recipe, given by name, as the path of a TOML file or as a dict, and build it."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    builder = _RecipeBuilder()
    recipe, inherited = builder.recipe(algorithm, place or Place(keys=("algorithm",)))
    table = builder.labels.plain(recipe)
    return Algorithm(table, details_of(recipe)[0], recipe, builder.labels, inherited)


class _RecipeBuilder(Builder):
    def __init__(self) -> None:
        super().__init__()
        self._encoding: object = None
        self._depth = self._parts = 0

    def recipe(self, data: Any, place: Place) -> tuple[Recipe, set[str]]:
        """Build a recipe, and say which of its keys it leaves to the default recipe."""
        table, inherited = self._table(data, place, self._depth)
        table, hints, outer = _DEFAULTS | table, get_type_hints(Recipe), self._encoding
        built = {}
        self._depth += 1
        for key, (value, where) in table.items():  # the encoding comes first
            built[key] = self.value(hints[key], value, where / key)
            self._encoding = built["encoding"]
        self._encoding, self._depth = outer, self._depth - 1
        with place.blame():
            recipe = Recipe(**built)
        self.labels[id(recipe)] = Label(recipe, "recipe", attrs.asdict(recipe, recurse=False))
        return recipe, inherited

    def part(self, protocol: Any, data: Any, place: Place) -> Any:
        self._parts += 1
        if self._parts > MAX_PARTS:
            raise place.error(f"the recipe has more than {MAX_PARTS} parts")
        if protocol is LocalSearch:
            return self._local_search(data, place)
        part = super().part(protocol, data, place)
        kind, accepts = getattr(self._encoding, "kind", None), getattr(part, "accepts", None)
        if protocol is Operator and accepts and kind not in accepts:
            raise place.error(
                f'"{self.labels.name(part)}" works on genes of kind {" or ".join(accepts)}, but '
                f'the encoding "{self.labels.name(self._encoding)}" makes genes of kind {kind}'
            )
        return part

    def _local_search(self, data: Any, place: Place) -> Any:
        """Any local search takes `evaluations`, its cap; and any recipe is a local search."""
        cap = None
        if isinstance(data, Mapping):
            data = dict(data)
            cap = self.value(int | None, data.pop("evaluations", None), place / "evaluations")
            if cap is not None and cap < 1:
                raise place.error(f"evaluations must be at least 1, not {cap}")
            nested = "use" not in data
        else:
            kinds = {entry.kind for entry in installed().matches(str(data))}
            nested = _is_path(data) or ("recipe" in kinds and "local search" not in kinds)
        search = self.recipe(data, place)[0] if nested else super().part(LocalSearch, data, place)
        if cap:
            self.labels[id(search)].table["evaluations"] = cap
        return search

    def _table(self, data: Any, place: Place, depth: int) -> tuple[_Table, set[str]]:
        if depth > MAX_DEPTH:
            raise place.error(
                f"recipes extend or hold each other in a circle, or over {MAX_DEPTH} deep"
            )
        keys, default = set(attrs.fields_dict(Recipe)), False
        if _is_path(data):
            data, place = read_toml(place.path(data))
        elif isinstance(data, str):
            with place.blame():
                entry = installed().find("recipe", data, place.distribution)
            data, default = entry.load(), entry.name == DEFAULT
            if not isinstance(data, Mapping):
                data, place = read_toml(data)
            place = Place(f'recipe "{entry.name}"', (), place.folder, entry.distribution)
        if not isinstance(data, Mapping):
            raise place.error(f"a recipe is a name, a TOML file or a table, not {data!r:.60}")
        table: _Table = {}
        inherited: set[str] = set()
        if "extends" in data:
            table, inherited = self._table(data["extends"], place / "extends", depth + 1)
        for key, value in data.items():
            if key not in keys and key not in ("extends", *_NOTES):
                raise place.error(unknown("key", key, [*keys, "extends", *_NOTES]))
            if key in keys:
                table[key] = (value, place)
                if value is False or value is None:
                    del table[key]
        return table, keys if default else inherited - data.keys()


def _is_path(data: Any) -> bool:
    return isinstance(data, os.PathLike) or (
        isinstance(data, str) and data.lower().endswith(".toml")
    )
