"""Resolving a recipe from a name, a TOML file or a dict, checked before any evaluation."""

import copy
import functools
import os
from collections.abc import Mapping
from typing import Any, NamedTuple, get_type_hints

import attrs

from evoframe.assembly.building import Builder
from evoframe.assembly.descriptions import agree, describe
from evoframe.assembly.documents import MAX_DEPTH, Place, read_toml
from evoframe.assembly.registry import installed
from evoframe.errors import unknown
from evoframe.search.encoding import Encoding
from evoframe.search.loop import Recipe
from evoframe.search.optional import declared, details_of
from evoframe.search.protocols import LocalSearch, Operator
from evoframe.search.slots import Slot

DEFAULT = "auto"
MAX_PARTS = 1000
_KEYS = tuple(attrs.fields_dict(Recipe))
_OTHER_KEYS = ("extends", "description", "source")


class _Written(NamedTuple):
    """The value of a recipe's key, and where it stands, which may be in a recipe that it extends."""

    value: Any
    place: Place


_OURS = Place(distribution="evoframe")
_STOCK_PARTS = {"encoding": _Written("real", _OURS), "sampler": _Written("uniform", _OURS)}


@attrs.frozen(eq=False)
class Algorithm:
    """A checked recipe. `table` spells out every part and setting, and is itself a recipe."""

    table: dict[str, Any]
    needs: frozenset[str]  #: the details that it cannot run without
    slot: Slot = attrs.field(repr=False)  #: the built recipe
    _defaults: set[str]  # the keys that it leaves to the default recipe, which may change

    def as_settings(self) -> dict[str, Any]:
        """What a journal stores of it."""
        return {"recipe": self.table, "defaults": sorted(self._defaults)}

    def differences(self, table: dict[str, Any], defaults: list[str]) -> list[str]:
        """The keys in which a stored recipe differs, but for those that both leave to the default."""
        left_open = self._defaults.intersection(defaults)
        keys = [key for key in table | self.table if key not in left_open]
        return [key for key in keys if not agree(table.get(key), self.table.get(key))]


def resolve(algorithm: Any = DEFAULT, place: Place | None = None) -> Algorithm:
    """Check a recipe, given by name, as the path of a TOML file or as a dict, and build it."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    slot, defaults = _RecipeBuilder().recipe(algorithm, place or Place(keys=("algorithm",)))
    needs = details_of(slot.part).needs
    return Algorithm(describe(slot.table, slot.inner), needs, slot, defaults)


class _RecipeBuilder(Builder):
    """Also builds recipes, caps local searches, and matches operators with the encoding."""

    def __init__(self) -> None:
        super().__init__()
        self._encodings: list[Slot] = []  # of the recipes that are being built, the innermost last
        self._parts = 0

    def recipe(self, data: Any, place: Place) -> tuple[Slot, set[str]]:
        """Build a recipe, and say which of its keys it leaves to the default recipe."""
        table, defaults = _read_table(data, place, depth=len(self._encodings))
        table = _STOCK_PARTS | table
        hints = get_type_hints(Recipe)
        with self.collecting() as inner:
            encoding = table.pop("encoding")
            built = {"encoding": self.value(Encoding, encoding.value, encoding.place / "encoding")}
            self._encodings.append(inner[0])
            for key, written in table.items():
                built[key] = self.value(hints[key], written.value, written.place / key)
            self._encodings.pop()
        with place.blame():
            recipe = Recipe(**built)
        return Slot(
            recipe, "recipe", attrs.asdict(recipe, recurse=False), tuple(inner), is_recipe=True
        ), defaults

    def slot(self, protocol: Any, data: Any, place: Place) -> Slot:
        self._parts += 1
        if self._parts > MAX_PARTS:
            raise place.error(f"the recipe has more than {MAX_PARTS} parts")
        if protocol is LocalSearch:
            return self._local_search(data, place)
        slot = super().slot(protocol, data, place)
        if protocol is Operator and self._encodings:
            _check_genes(slot, self._encodings[-1], place)
        return slot

    def hold(self, slot: Slot) -> Any:
        """A holder names its parts by their objects, so one that it is given twice is doubled."""
        if any(slot.part is other.part for other in self._slots):
            slot = attrs.evolve(slot, part=_double(slot.part))
        return super().hold(slot)

    def _local_search(self, data: Any, place: Place) -> Slot:
        """Any local search takes `evaluations`, its cap; and any recipe is a local search."""
        cap = None
        if isinstance(data, Mapping):
            data = dict(data)
            cap = self.value(int | None, data.pop("evaluations", None), place / "evaluations")
            if cap is not None and cap < 1:
                raise place.error(f"evaluations must be at least 1, not {cap}")
        if _is_recipe(data):
            slot, _ = self.recipe(data, place)
        else:
            slot = super().slot(LocalSearch, data, place)
        return attrs.evolve(slot, table={**slot.table, "evaluations": cap}) if cap else slot


def _double(part: Any) -> Any:
    """Another object that does the same."""
    shallow = copy.copy(part)
    if shallow is part:  # a function is its own copy
        return functools.update_wrapper(functools.partial(part), part)
    return shallow


def _check_genes(operator: Slot, encoding: Slot, place: Place) -> None:
    accepts, kind = declared(operator.part).accepts, declared(encoding.part).kind
    if accepts and kind not in accepts:
        raise place.error(
            f'"{operator.name}" works on genes of kind {" or ".join(accepts)}, but '
            f'the encoding "{encoding.name}" makes genes of kind {kind}'
        )


def _read_table(data: Any, place: Place, depth: int) -> tuple[dict[str, _Written], set[str]]:
    """A recipe's keys with those that it inherits, and which of them are the default recipe's."""
    if depth > MAX_DEPTH:
        raise place.error(
            f"recipes extend or hold each other in a circle, or over {MAX_DEPTH} deep"
        )
    data, place, is_default = _load(data, place)
    table: dict[str, _Written] = {}
    defaults: set[str] = set()
    if "extends" in data:
        table, defaults = _read_table(data["extends"], place / "extends", depth + 1)
    for key, value in data.items():
        if key in _OTHER_KEYS:
            continue
        if key not in _KEYS:
            raise place.error(unknown("key", key, [*_KEYS, *_OTHER_KEYS]))
        if value is False or value is None:
            table.pop(key, None)
        else:
            table[key] = _Written(value, place)
    return table, set(_KEYS) if is_default else defaults - data.keys()


def _load(data: Any, place: Place) -> tuple[Mapping[str, Any], Place, bool]:
    """The table that a name or a path stands for, its place, and whether it is the default recipe."""
    is_default = False
    if _is_path(data):
        data, place = read_toml(place.path(data))
    elif isinstance(data, str):
        with place.blame():
            entry = installed().find("recipe", data, place.distribution)
        is_default = entry.name == DEFAULT
        data = entry.load()
        if not isinstance(data, Mapping):
            data, place = read_toml(data)
        place = Place(f'recipe "{entry.name}"', (), place.folder, entry.distribution)
    if not isinstance(data, Mapping):
        raise place.error(f"a recipe is a name, a TOML file or a table, not {data!r:.60}")
    return data, place, is_default


def _is_recipe(data: Any) -> bool:
    """Whether what stands in the place of a local search is a whole recipe."""
    if isinstance(data, Mapping):
        return "use" not in data
    kinds = {entry.kind for entry in installed().matches(str(data))}
    return _is_path(data) or ("recipe" in kinds and "local search" not in kinds)


def _is_path(data: Any) -> bool:
    if isinstance(data, str):
        return data.lower().endswith(".toml")
    return isinstance(data, os.PathLike)
