"""Which operators have changed a child, so that the history can name each of them.

A population's column "credit" holds one bit per operator's name. An operator does not know its own
name, so a change first sets the bit `UNCLAIMED`, and the context then claims it for the operator.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

UNCLAIMED = 1
_MOST_NAMES = 61  # the bits of a whole number, less `UNCLAIMED`, the sign and one for all others


class Credit:
    """The names behind the bits, for one run."""

    def __init__(self) -> None:
        self._bits: dict[str, int] = {}
        self._labels: dict[int, str] = {}

    def claim(self, column: NDArray[Any], name: str) -> NDArray[Any]:
        """The column with its unclaimed changes put down to that name."""
        if name not in self._bits and len(self._bits) >= _MOST_NAMES:
            name = "others"
        bit = self._bits.setdefault(name, 2 << len(self._bits))
        return np.where(column & UNCLAIMED, (column ^ UNCLAIMED) | bit, column)

    def labels(self, column: NDArray[Any], otherwise: str) -> list[str]:
        """For each row its operators, joined by "+" in the order in which they first ran."""
        codes = column.tolist()
        for code in set(codes).difference(self._labels):
            self._labels[code] = "+".join(name for name, bit in self._bits.items() if code & bit)
        return [self._labels[code] or otherwise for code in codes]
