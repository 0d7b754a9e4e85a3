"""A part is known by its place in the recipe, its slot, which gives it a name, a cap and a state.

So one object that stands in two places is two parts.
"""

import math
from collections.abc import Mapping
from typing import Any

import attrs

from evoframe.search.optional import declared


@attrs.frozen(eq=False)
class Slot:
    """One place in a recipe, and the slots of the parts that its own part holds."""

    part: Any
    name: str  #: as the history shows it
    table: Mapping[str, Any] = attrs.Factory(dict)  #: the settings that would build it again
    inner: tuple["Slot", ...] = ()
    alias: "Alias | None" = None

    @property
    def handle(self) -> Any:
        """The object by which its holder knows it."""
        return self.part if self.alias is None else self.alias

    @property
    def cap(self) -> float:
        """The most evaluations for one call of a local search."""
        return self.table.get("evaluations") or declared(self.part).evaluations or math.inf

    def find(self, part: object) -> "Slot | None":
        """The slot that this one's part means by `part`: its own, or else the nearest within."""
        if part is self.part:
            return self
        level = list(self.inner)
        while level:
            for slot in level:
                if part is slot.handle:
                    return slot
            level = [deeper for slot in level for deeper in slot.inner]
        return None


@attrs.frozen(eq=False)
class Alias:
    """Stands in for an object that one holder is given twice, so that the two can be told apart."""

    _part: Any

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._part(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._part, name)


@attrs.frozen(eq=False, kw_only=True)
class Unlisted(Slot):
    """The slot of a part that the recipe does not list, because another part made it itself.

    Its place is under that caller, for as long as the caller keeps to the same object.
    """

    caller: Slot

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Unlisted) and other.part is self.part and other.caller == self.caller
        )

    def __hash__(self) -> int:
        return hash((self.caller, object.__hash__(self.part)))


def own_name(part: object) -> str:
    """The name of a part that was not looked up by one: that of its function or class."""
    return getattr(part, "__name__", type(part).__name__)
