"""The residuals, gradients and constraints of recent evaluations, kept to answer repeats."""

import math
import sys
from collections.abc import Iterable

import numpy as np

from evoframe.evaluation.ledger import Rows
from evoframe.evaluation.outcomes import Outcomes
from evoframe.search.encoding import Array

_MOST_BYTES = 64 * 2**20


class DetailStore:
    """Details by row and name."""

    def __init__(self) -> None:
        self._arrays: dict[int, dict[str, Array]] = {}
        self._bytes = 0

    def keep(self, rows: Rows, outcomes: Outcomes, names: Iterable[str]) -> None:
        """Keep the named details of those outcomes that are no failures, and their constraints."""
        for name, arrays in outcomes.details.items():
            if name not in names and name != "constraints":
                continue
            for i, array in enumerate(arrays):
                if array is not None and i not in outcomes.reasons:
                    copy = array.copy()  # a view would keep its whole batch alive
                    self._arrays.setdefault(rows[i], {})[name] = copy
                    self._bytes += sys.getsizeof(copy)

    def has(self, row: int, names: frozenset[str]) -> bool:
        return names <= self._arrays.get(row, {}).keys()

    def matrix(self, rows: Rows, name: str) -> Array | None:
        """One detail of several rows, with NaN for a row that lacks it. None if they all do."""
        arrays = [self._arrays.get(row, {}).get(name) for row in rows]
        first = next((array for array in arrays if array is not None), None)
        if first is None:
            return None
        matrix = np.full((len(arrays), len(first)), math.nan)
        for i, array in enumerate(arrays):
            if array is not None and len(array) == len(first):  # an old journal may mix lengths
                matrix[i] = array
        return matrix

    def make_room(self) -> None:
        """Once the store is full, forget its older half."""
        if self._bytes > _MOST_BYTES:
            for row in sorted(self._arrays)[: len(self._arrays) // 2]:
                self._bytes -= sum(map(sys.getsizeof, self._arrays.pop(row).values()))
