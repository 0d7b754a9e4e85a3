"""Building parts from plain data, checked against their annotations, and describing them again."""

import inspect
import math
import os
import types
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import attrs

from evoframe import protocols
from evoframe.documents import Place
from evoframe.errors import InputError, unknown
from evoframe.registry import installed

_KINDS: dict[Any, tuple[str, str]] = {  # each protocol's kind, and a method that it must have
    protocols.Encoding: ("encoding", "decode"),
    protocols.Operator: ("operator", "__call__"),
    protocols.LocalSearch: ("local search", "__call__"),
    protocols.Accelerator: ("accelerator", "__call__"),
    protocols.Objective: ("objective", "evaluate"),
    protocols.Sampler: ("sampler", "__call__"),
    protocols.Executor: ("executor", "connect"),
}
_SCALARS: dict[Any, tuple[Any, str]] = {
    bool: (bool, "true or false"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    str: (str, "text"),
    Path: (str | os.PathLike, "a path"),
}


def between(low: float, high: float = math.inf) -> Callable[[Any, Any, Any], None]:
    """An attrs validator for a setting from `low` to `high`. What is not a number passes."""

    def validate(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if isinstance(value, int | float) and not low <= value <= high:
            span = f"at least {low}" if high == math.inf else f"from {low} to {high}"
            raise InputError(f"{field.name} must be {span}, not {value}")

    return validate


@attrs.frozen
class Label:
    """How a part was written: its name, and the table that would build it again."""

    part: object  # held so that no other object can take its id
    name: str
    table: dict[str, Any]


class Labels(dict[int, Label]):
    """The labels of built parts, by the id of each part."""

    def name(self, part: object) -> str:
        label = self.get(id(part))
        return label.name if label else getattr(part, "__name__", type(part).__name__)

    def cap(self, search: object) -> float:
        label = self.get(id(search))
        written = label.table.get("evaluations") if label else None
        return written or getattr(search, "evaluations", None) or math.inf

    def plain(self, value: Any) -> Any:
        """A value as JSON data that is the same in every process."""
        if id(value) in self:
            value = self[id(value)].table
        if attrs.has(type(value)):
            value = attrs.asdict(value, recurse=False)
        if isinstance(value, Mapping):
            return {str(key): self.plain(each) for key, each in value.items() if each is not None}
        if isinstance(value, list | tuple):
            return [self.plain(each) for each in value]
        if value is None or isinstance(value, str | int | float):
            return value
        if hasattr(value, "tolist"):
            return value.tolist()
        if isinstance(value, Path):
            return value.name
        return getattr(value, "__qualname__", type(value).__qualname__)


class Builder:
    """Turns data into the type that an annotation asks for, or says where and why it cannot."""

    def __init__(self) -> None:
        self.labels = Labels()

    def value(self, hint: Any, data: Any, place: Place) -> Any:
        origin, arguments = typing.get_origin(hint), typing.get_args(hint)
        if origin in (typing.Union, types.UnionType):
            if types.NoneType in arguments and (data is None or data is False):
                return None
            options = [each for each in arguments if each is not types.NoneType]
            return self.value(
                next((o for o in options if _suits(o, data)), options[0]), data, place
            )
        if hint in _KINDS:
            return self.part(hint, data, place)
        if not _suits(hint, data):
            if origin is Literal:
                raise place.error(unknown("option", data, map(str, arguments)))
            shape = "a list" if origin in (tuple, list, Sequence) else "a table"
            raise place.error(f"expected {_SCALARS.get(hint, ('', shape))[1]}, not {data!r:.60}")
        if origin in (tuple, list, Sequence):
            fixed = origin is tuple and ... not in arguments
            if fixed and len(data) != len(arguments):
                raise place.error(f"expected a list of {len(arguments)}, not of {len(data)}")
            hints = arguments if fixed else arguments[:1] * len(data)
            items = [self.value(h, data[i], place / i) for i, h in enumerate(hints)]
            return items if origin is list else tuple(items)
        if origin in (dict, Mapping):
            return {key: self.value(arguments[1], each, place / key) for key, each in data.items()}
        if attrs.has(hint) and isinstance(data, Mapping):
            return self.construct(hint, data, place)[0]
        return place.path(data) if hint is Path else hint(data) if hint in _SCALARS else data

    def part(self, protocol: Any, data: Any, place: Place) -> Any:
        """Build from a name, a table with `use`, or an object that is the part already."""
        kind, method = _KINDS[protocol]
        settings = dict(data) if isinstance(data, Mapping) else {"use": data}
        if "use" not in settings:
            raise place.error(f'the table needs a key "use" that names the {kind}')
        part = use = settings.pop("use")
        if isinstance(use, str):
            with place.blame():
                entry = installed().find(kind, use, place.distribution)
            part, name, use = entry.load(), entry.name, f"{entry.plugin}:{entry.name}"
        else:
            name = self.labels.name(part)
            use = [name, self.labels.plain(part)]  # it describes the object, but cannot build it
        if isinstance(part, type):
            part, settings = self.construct(part, settings, place)
        elif settings:
            raise place.error(f"{name} takes no settings, but got {', '.join(settings)}")
        if not hasattr(part, method):
            raise place.error(f"expected the name or table of the {kind}, not {data!r:.60}")
        self.labels[id(part)] = Label(part, name, {"use": use, **settings})
        return part

    def construct(
        self, kind: type, settings: Mapping[str, Any], place: Place
    ) -> tuple[Any, dict[str, Any]]:
        """Call a class with checked settings. Also return all its settings, defaults included."""
        parameters = inspect.signature(kind).parameters
        try:
            hints = typing.get_type_hints(kind.__init__) | typing.get_type_hints(kind)  # type: ignore[misc]
        except NameError:  # annotations that only a type checker can resolve
            hints = {}
        for key in settings:
            if key not in parameters:
                raise (place / str(key)).error(unknown("setting", key, parameters))
        for key, parameter in parameters.items():
            variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            if parameter.default is parameter.empty and key not in settings and not variadic:
                raise place.error(f'the setting "{key}" is missing')
        paths = {k: p.default for k, p in parameters.items() if isinstance(p.default, Path)}
        settings = {**paths, **settings}  # a default path is relative to the file too
        given = {k: self.value(hints.get(k, Any), v, place / k) for k, v in settings.items()}
        with place.blame():
            built = kind(**given)
        defaults = {k: getattr(built, k, None) for k in parameters} if attrs.has(kind) else {}
        return built, defaults | given


def build(hint: Any, data: Any, place: Place | None = None) -> Any:
    """Build a part (`build(Objective, {"use": "curve", ...})`) or any attrs class from data."""
    return Builder().value(hint, data, place or Place())


def _suits(hint: Any, data: Any) -> bool:
    """Whether the data has the outward form of the annotation."""
    origin = typing.get_origin(hint)
    if hint in _SCALARS:
        is_flag = isinstance(data, bool)
        return isinstance(data, _SCALARS[hint][0]) and is_flag == (hint is bool) and data == data
    if origin is Literal:
        return data in typing.get_args(hint)
    if origin in (tuple, list, Sequence):
        return isinstance(data, list | tuple)
    if origin in (dict, Mapping):
        return isinstance(data, Mapping)
    return isinstance(data, Mapping | hint) if attrs.has(hint) else True


def details_of(part: object) -> tuple[frozenset[str], frozenset[str]]:
    """What a part `needs` and `wants` of an objective. One that is silent speaks for those it holds."""
    voices = list(_voices(part))
    needs = frozenset(name for voice in voices for name in getattr(voice, "needs", ()))
    return needs, frozenset(name for voice in voices for name in getattr(voice, "wants", ()))


def _voices(part: Any) -> Iterator[object]:
    if hasattr(part, "needs") or hasattr(part, "wants"):
        yield part
    elif attrs.has(type(part)) or isinstance(part, tuple):
        for each in part if isinstance(part, tuple) else attrs.astuple(part, recurse=False):
            yield from _voices(each)
