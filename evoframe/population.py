"""Populations as arrays, the boxes they live in, and the one ranking of their members."""

import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from evoframe.errors import InputError
from evoframe.space import Array

if TYPE_CHECKING:
    from evoframe.protocols import Encoding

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


@attrs.define(eq=False)
class Population:
    """Individuals, one per row. It never changes: each method returns a new population.

    Smaller `values` are better. `violations` is 0 for a feasible individual, infinite for a failed
    one and NaN for one that is not evaluated yet; the last two have the value NaN.
    """

    values: Array
    violations: Array
    # Points and genes are each worked out from the other on first use.
    _points: Array | None
    _genes: Genes | None
    _encoding: "Encoding"
    _box: Box
    _details: dict[str, Array] = attrs.Factory(dict)
    _outdated: bool = False  # whether the points of unevaluated rows lag behind their genes
    proposer: str | None = None  # the part that made the unevaluated rows

    def __len__(self) -> int:
        return len(self.values)

    @property
    def genes(self) -> Genes:
        """What operators vary, read-only."""
        if self._genes is None:
            self._genes = self._encoding.encode(self.points, self._box)
        self._genes.setflags(write=False)
        return self._genes

    @property
    def points(self) -> Array:
        """Positions in the unit cube, read-only. They may lie off the genes' grid."""
        if self._points is None or self._outdated:
            points = np.array(self._encoding.decode(self.genes, self._box), float)
            if self._points is not None:
                (unchanged,) = self.evaluated.nonzero()
                points[unchanged] = self._points[unchanged]
            self._points, self._outdated = points, False
        self._points.setflags(write=False)
        return self._points

    @property
    def evaluated(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.violations)

    def detail(self, name: str) -> Array | None:
        """The rows of "residuals", "gradient" or "constraints", if asked for and given."""
        return self._details.get(name)

    def order(self) -> NDArray[np.intp]:
        """Rows from best to worst: feasible by value, infeasible by violation, then failed."""
        return np.lexsort((self.values, self.violations))

    def keys(self) -> list[tuple[float, float]]:
        """One key per row, such that the better of any two individuals has the smaller key."""
        if len(self.values) == 1:
            return [(self.violations.item(), self.values.item())]
        return list(zip(self.violations.tolist(), self.values.tolist(), strict=True))

    def beats(self, other: "Population") -> NDArray[np.bool_]:
        """Row by row, whether this population's individual ranks strictly before the other's."""
        tied = self.violations == other.violations
        return np.where(tied, self.values < other.values, self.violations < other.violations)

    def scores(self) -> Array:
        """A finite number per row that follows `order`: the value itself where it is feasible.

        Other rows are spaced above the worst feasible one, so compare within one population only.
        """
        feasible = self.violations == 0
        scores = np.clip(self.values, -1e307, 1e307)
        if not feasible.all():
            known = scores[feasible] if feasible.any() else np.zeros(1)
            gap = max(np.ptp(known), 1e-6 * abs(known.max())) or 1.0
            levels = np.unique(self.violations[~feasible], return_inverse=True)[1]
            scores[~feasible] = known.max() + gap * (1 + levels / (1 + levels.max()))
        return scores

    def best(self, count: int = 1) -> "Population":
        return self.take(self.order()[:count])

    def take(self, rows: ArrayLike | slice) -> "Population":
        """The individuals at `rows`: an index, indices, a mask or a slice."""
        at: Any = rows if isinstance(rows, slice) else np.atleast_1d(rows)
        rows_of: Any = operator.itemgetter(at)
        if not isinstance(at, slice) and at.dtype.kind == "i":  # the same, at twice the speed
            rows_of = operator.methodcaller("take", at, 0)
        return Population(
            self.values[at],
            self.violations[at],
            None if self._points is None else rows_of(self._points),
            None if self._genes is None else rows_of(self._genes),
            self._encoding,
            self._box,
            {name: array[at] for name, array in self._details.items()},
            self._outdated,
            self.proposer,
        )

    def join(self, *others: "Population") -> "Population":
        """This population followed by the others, all encoded as this one is."""
        groups = [self, *(other.within(self._encoding, self._box) for other in others)]
        shared = [name for name in self._details if all(name in g._details for g in groups)]
        return Population(
            np.concatenate([g.values for g in groups]),
            np.concatenate([g.violations for g in groups]),
            np.concatenate([g.points for g in groups]),
            None if self._genes is None else np.concatenate([g.genes for g in groups]),
            self._encoding,
            self._box,
            {name: np.concatenate([g._details[name] for g in groups]) for name in shared},
            proposer=next((g.proposer for g in groups if g.proposer), None),
        )

    def replace_worst(self, newcomers: "Population") -> "Population":
        """The same number of individuals, with `newcomers` in place of the worst."""
        newcomers = newcomers.best(len(self))
        return self.take(np.sort(self.order()[: len(self) - len(newcomers)])).join(newcomers)

    def within(self, encoding: "Encoding", box: Box) -> "Population":
        """The same individuals, with genes for another encoding or box."""
        if encoding is self._encoding and box is self._box:
            return self
        points = self.points
        return attrs.evolve(self, points=points, genes=None, encoding=encoding, box=box)

    def with_genes(self, genes: ArrayLike) -> "Population":
        """New genes. A row that did not change keeps its point and its value."""
        new = self._matrix(genes, self.genes, "genes")
        if self.genes.dtype.kind != "f" and new.dtype.kind == "f":
            raise InputError(
                'got fractional genes for an encoding of whole numbers. Use encoding = "real", '
                "or vary population.points and return population.with_points(...)"
            )
        if getattr(self._encoding, "kind", None) == "real":
            new = np.clip(new, 0.0, 1.0)
        values, violations = self._carried(new, self.genes)
        points = self._points if len(new) == len(self) else None
        return Population(values, violations, points, new, self._encoding, self._box, {}, True)

    def with_points(self, points: ArrayLike) -> "Population":
        """New points, whatever the encoding. A row that did not change keeps its value."""
        new = self._matrix(points, self.points, "points").astype(float)
        return Population(*self._carried(new, self.points), new, None, self._encoding, self._box)

    def with_outcomes(
        self, rows: Sequence[int] | NDArray[Any], found: "Population"
    ) -> "Population":
        """The same genes, with the points and values of `found` at `rows`."""
        if len(found) == len(self):
            return attrs.evolve(found, genes=self._genes)
        values, violations, points = self.values.copy(), self.violations.copy(), self.points.copy()
        values[rows], violations[rows], points[rows] = found.values, found.violations, found.points
        return Population(values, violations, points, self._genes, self._encoding, self._box)

    def _carried(self, new: Genes, old: Genes) -> tuple[Array, Array]:
        if new.shape != old.shape:
            return np.full(len(new), np.nan), np.full(len(new), np.nan)
        same = ~np.matmul(new != old, np.ones(new.shape[1], bool))  # `any` is slow along short rows
        return np.where(same, self.values, np.nan), np.where(same, self.violations, np.nan)

    @staticmethod
    def _matrix(given: ArrayLike, like: Genes, what: str) -> Genes:
        new = np.array(given)
        if new.shape[1:] != like.shape[1:]:
            raise InputError(f"expected {what} of shape (n, {like.shape[1]}), not {new.shape}")
        return new


@attrs.frozen(eq=False)
class Island:
    """One population and its box, as an accelerator sees them."""

    population: Population
    box: Box
