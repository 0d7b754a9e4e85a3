"""The boxes that are searched, and the genes that stand for their points."""

from typing import Any, Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Genes = NDArray[Any]


@attrs.frozen(eq=False)
class Box:
    """The region of the unit cube that an island searches."""

    low: Array
    high: Array

    @property
    def width(self) -> Array:
        return self.high - self.low

    def sample(self, rng: "np.random.Generator", count: int) -> Array:
        """Uniform points within the box."""
        return self.low + rng.random((count, len(self.low))) * self.width


class Encoding(Protocol):
    """Genes to points of the unit cube and back, within a box."""

    def encode(self, points: Array, box: Box, /) -> Genes: ...
    def decode(self, genes: Genes, box: Box, /) -> Array: ...
