"""The one gate that every point passes: bounds, rounding, repeats, the count and the best."""

import itertools
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evoframe.errors import InputError, unknown
from evoframe.population import Box, Population
from evoframe.protocols import Encoding
from evoframe.result import Cycle, History
from evoframe.space import Array, Space
from evoframe.trials import DETAILS, Outcomes

ADDED = "added"  # the part named for points that were evaluated elsewhere
_DETAIL_BYTES = 2**26  # residuals and gradients kept to answer repeats; the oldest go first
_ZERO, _ONE = np.array(0.0), np.array(1.0)  # NumPy would convert plain numbers at every call
_NOTHING: frozenset[str] = frozenset()


class Request:
    """Points that a part wants evaluated. The gate fills in their `rows` and their `cost`."""

    __slots__ = ("box", "cost", "encoding", "needs", "part", "points", "rows", "wants")

    def __init__(
        self,
        points: ArrayLike,
        part: str,
        encoding: Encoding,
        box: Box,
        needs: str | Iterable[str] = (),
        wants: str | Iterable[str] = (),
    ) -> None:
        self.points = np.array(points, float, ndmin=2)
        if self.points.shape[1:] != box.low.shape:
            shape = self.points.shape
            raise InputError(f'"{part}" proposed shape {shape} for {len(box.low)} free variables')
        self.part, self.encoding, self.box = part, encoding, box
        self.needs = _names(needs) if needs else _NOTHING
        self.wants = _names(wants) | self.needs if wants else self.needs
        self.rows: Any = None
        self.cost = 0


class Gate:
    """Holds one row per distinct point. A trial's id is its row."""

    def __init__(self, space: Space, sign: int, noisy: bool) -> None:
        self.space, self.sign, self.noisy = space, sign, noisy
        self.size = self.asked = self.told = self.added = self._told_end = 0
        self.x: Array = np.empty((0, len(space.names)))
        self.ids = np.arange(0)
        self.values: Array = np.empty(0)  # as told; times the sign, smaller is better
        self.violations: Array = np.empty(0)  # NaN until the row is told
        self.parts = np.empty(0, object)
        self.reasons = np.empty(0, object)
        self.best = (math.inf, math.inf, -1)  # violation, signed value, row
        self.cycles: list[Cycle] = []
        self.arrivals: list[Array] = []  # x0 and added points that await a population
        self.widths: dict[str, int] = {"gradient": len(space.names)}
        self.index: dict[bytes, int] = {}
        self._exact: dict[bytes, Array] = {}
        self._details: dict[int, dict[str, Array]] = {}
        self._detail_bytes = 0
        self._row_type = np.dtype((np.void, 8 * len(space.names)))

    def admit(self, requests: Sequence[Request]) -> None:
        """Give each point a row: that of its first evaluation if it is a repeat, or a new one."""
        if self._detail_bytes > _DETAIL_BYTES:
            for row in sorted(self._details)[: len(self._details) // 2]:
                self._detail_bytes -= sum(map(sys.getsizeof, self._details.pop(row).values()))
        for request in requests:
            points = request.points
            np.minimum(np.maximum(points, _ZERO, out=points), _ONE, out=points)
            if math.isnan(points.ravel().dot(points.ravel())):
                raise InputError(f'"{request.part}" proposed a point that holds NaN')
            x = self.space.from_unit(points)
            keys = self._keys(x)
            if self._exact and not self._exact.keys().isdisjoint(keys):
                x = np.array([self._exact.get(key, row) for key, row in zip(keys, x, strict=True)])
                keys = self._keys(x)
            request.rows = slice(self.size, self.size + len(x))
            if not self.noisy:
                x = self._without_repeats(x, keys, request)
            request.cost = len(x)
            self.append(x, request.part)

    def _without_repeats(self, x: Array, keys: list[bytes], request: Request) -> Array:
        index, first = self.index, self.size
        # Where the value is known but a needed detail is not, only a new evaluation can give it.
        for key in keys if request.needs else ():
            row = index.get(key)
            if row is None or not self.violations[row] < math.inf:
                continue
            if not request.needs <= self._details.get(row, {}).keys():
                del index[key]
        known = len(index)
        if len(keys) == 1 and index.setdefault(keys[0], first) == first:
            return x
        found = list(map(index.setdefault, keys, itertools.count(first)))
        if len(index) - known == len(keys):
            return x
        # The new points were numbered as if there were no repeats, so close the gaps.
        rows = request.rows = np.fromiter(found, int, len(found))
        fresh, ours = rows == np.arange(first, first + len(rows)), rows >= first
        rows[ours] = (first - 1 + fresh.cumsum())[rows[ours] - first]
        index.update(zip(itertools.compress(keys, fresh.tolist()), itertools.count(first)))
        return x.compress(fresh, axis=0)

    def _keys(self, x: Array) -> list[bytes]:
        if len(x) == 1:
            return [x.tobytes()]
        keys: list[Any] = x.ravel().view(self._row_type).tolist()
        return keys

    def append(self, x: Array, part: Any) -> None:
        """Open a row for each point."""
        start, self.size = self.size, self.size + len(x)
        if self.size > len(self.x):
            capacity = max(64, 2 * len(self.x), self.size)
            grown = np.empty((capacity, self.x.shape[1]))  # pages cost nothing until they are used
            grown[:start] = self.x[:start]
            self.x, more = grown, capacity - len(self.values)
            self.ids = np.arange(capacity)
            self.values = np.append(self.values, np.full(more, math.nan))
            self.violations = np.append(self.violations, np.full(more, math.nan))
            self.parts = np.append(self.parts, np.empty(more, object))
            self.reasons = np.append(self.reasons, np.empty(more, object))
        self.x[start : self.size] = x
        self.parts[start : self.size] = part

    def record(self, rows: Sequence[int], outcomes: Outcomes, keep: Iterable[str]) -> None:
        """Store the outcomes of open rows, with their constraints and the details named in `keep`."""
        if not rows:
            return
        whole = isinstance(rows, range)
        at: Any = slice(rows[0], rows[-1] + 1) if whole else np.array(rows)
        self.values[at], self.violations[at] = outcomes.values, outcomes.violations
        self.told += len(rows)
        self._told_end = max(self._told_end, 1 + (rows[-1] if whole else max(rows)))
        for i, reason in outcomes.reasons.items():
            self.reasons[rows[i]] = reason
        if len(outcomes.reasons) < len(rows):
            values = outcomes.values * self.sign
            plain = whole and not outcomes.violations.any()
            i = int(
                values.argmin()
                if plain
                else np.lexsort((self.ids[at], values, outcomes.violations))[0]
            )
            self.best = min(self.best, (float(outcomes.violations[i]), float(values[i]), rows[i]))
        for name in {*keep, "constraints"}:
            for i, array in enumerate(outcomes.details.get(name, ())):
                if array is not None and i not in outcomes.reasons:
                    kept = self._details.setdefault(rows[i], {})[name] = array.copy()
                    self._detail_bytes += sys.getsizeof(kept)
                    self.widths[name] = len(array)

    def record_value(self, row: int, value: float) -> None:
        """`record` for one finite number, which is all that a sequential search usually gets."""
        self.values[row], self.violations[row] = value, 0.0
        self.told += 1
        if row >= self._told_end:
            self._told_end = row + 1
        if (standing := (0.0, value * self.sign, row)) < self.best:
            self.best = standing

    def answer(self, request: Request) -> Population:
        """The outcomes of an admitted request, as its part sees them."""
        rows, details = request.rows, {}
        for name in request.wants:
            ids = range(rows.start, rows.stop) if isinstance(rows, slice) else rows.tolist()
            found: list[Any] = [self._details.get(row, {}).get(name) for row in ids]
            if widths := [len(array) for array in found if array is not None]:
                blank = np.full(widths[0], math.nan)
                matrix = np.array([a if np.shape(a) == blank.shape else blank for a in found])
                if name == "gradient":
                    matrix = self.sign * self.space.gradient_to_unit(self.x[rows], matrix)
                details[name] = matrix
        values, violations = self.values[rows].copy(), self.violations[rows].copy()
        if self.sign < 0:
            np.negative(values, out=values)
        return Population(
            values, violations, request.points, None, request.encoding, request.box, details
        )

    def take_arrivals(self, count: int) -> Array:
        """Hand over the best waiting points, x0 before all, and forget the rest."""
        rows = [self.index.get(x.tobytes()) for x in self.arrivals]
        values = self.values * self.sign
        keys = [(-1, 0) if row is None else (self.violations[row], values[row]) for row in rows]
        chosen = sorted(range(len(rows)), key=keys.__getitem__)[:count]
        x = np.array([self.arrivals[i] for i in chosen]).reshape(-1, self.x.shape[1])
        self.arrivals = []
        points = self.space.to_unit(x).clip(0, 1)
        # Mapping there and back can change the last digit, which would make a new point of it.
        self._exact.update(zip(self._keys(self.space.from_unit(points)), x, strict=True))
        return points

    def archive(self, encoding: Encoding, box: Box) -> Population:
        rows = self._told_rows()
        values, violations = self.values[rows], self.violations[rows]
        points = self.space.to_unit(self.x[rows])
        return Population(values * self.sign, violations.copy(), points, None, encoding, box)

    def history(self) -> History:
        rows = self._told_rows()
        stored = (self.ids, self.x, self.values, self.violations, self.parts, self.reasons)
        ids, x, fun, violation, part, failure = columns = [column[rows] for column in stored]
        for column in columns:
            column.setflags(write=False)  # it may be a view of the live record
        return History(ids, x, fun, violation, part, failure, self.space, tuple(self.cycles))

    def _told_rows(self) -> Any:
        if self.told == self._told_end:
            return slice(self.told)
        return np.flatnonzero(~np.isnan(self.violations))


def _names(given: str | Iterable[str]) -> frozenset[str]:
    names = frozenset([given] if isinstance(given, str) else given)
    for name in names.difference(DETAILS):
        raise InputError(unknown("detail", name, DETAILS))
    return names
