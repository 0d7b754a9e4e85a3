"""What an objective is handed: trials, alone or in a batch."""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import attrs

from evoframe.evaluation.space import Space
from evoframe.search.encoding import Array


@attrs.frozen(eq=False)
class Trial:
    """One point to evaluate. `needs` names the details of its outcome that the search will use."""

    id: int
    x: Array
    params: dict[str, Any]
    needs: frozenset[str] = frozenset()


@attrs.define(eq=False)
class Batch(Sequence[Trial]):
    """A sequence of trials, which `x` holds as the rows of one matrix."""

    ids: Sequence[int]
    x: Array
    space: Space = attrs.field(repr=False)
    needs: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Trial]:
        return (self[i] for i in range(len(self)))

    @overload
    def __getitem__(self, i: int) -> Trial: ...
    @overload
    def __getitem__(self, i: slice) -> "Batch": ...
    def __getitem__(self, i: int | slice) -> "Trial | Batch":
        if isinstance(i, slice):
            return Batch(self.ids[i], self.x[i], self.space, self.needs)
        return Trial(self.ids[i], self.x[i], self.space.params(self.x[i]), self.needs)
