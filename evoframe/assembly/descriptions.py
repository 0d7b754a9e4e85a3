"""Built parts as plain data again, by which a journal recognises its recipe."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from evoframe.search.slots import Slot


def describe(value: Any, slots: Sequence[Slot] = ()) -> Any:
    """A value as JSON data that is the same in every process. `slots` hold the parts within it."""
    for slot in slots:
        if value is slot.handle:
            return describe(slot.table, slot.inner)
    if attrs.has(type(value)):
        value = attrs.asdict(value, recurse=False)
    if isinstance(value, Mapping):
        return {str(key): describe(each, slots) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [describe(each, slots) for each in value]
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Path):
        return value.name
    return getattr(value, "__qualname__", type(value).__qualname__)


def canonical(description: Any, within_object: bool = False) -> Any:
    """A description in today's spelling.

    A Python object is described as `use = [name, its own description]`. Journals exist in which an
    object that a recipe holds twice has that form once more inside its own description.
    """
    if isinstance(description, list):
        return [canonical(each, within_object) for each in description]
    if not isinstance(description, dict):
        return description
    use = description.get("use")
    if not (isinstance(use, list) and len(use) == 2):
        return {key: canonical(each, within_object) for key, each in description.items()}
    name, own = use[0], canonical(use[1], within_object=True)
    return own if within_object else description | {"use": [name, own]}
