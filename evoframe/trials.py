"""What passes between an optimizer and an objective: trials out, outcomes back."""

import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from evoframe.errors import InputError
from evoframe.space import Array, Space

#: What an outcome may hold beside its value.
DETAILS = ("residuals", "gradient", "constraints")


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


@attrs.frozen(eq=False)
class Outcome:
    """What an objective found at one point, or, with one row for each, at a batch of points.

    With `residuals` alone the value is their sum of squares. `gradient` is that of the value, over
    `x`. A constraint holds when it is at most zero. `failure` says why there is no value.
    """

    value: ArrayLike | None = None
    residuals: ArrayLike | None = None
    gradient: ArrayLike | None = None
    constraints: ArrayLike | None = None
    failure: str | None = None


@attrs.define(eq=False)
class Outcomes:
    """Checked outcomes. A failed row has the value NaN, an infinite violation and a reason."""

    values: Array
    violations: Array
    reasons: dict[int, str]
    details: dict[str, Sequence[Array | None]]

    def take(self, rows: list[int]) -> "Outcomes":
        reasons = {new: self.reasons[old] for new, old in enumerate(rows) if old in self.reasons}
        details: Any = {name: [each[i] for i in rows] for name, each in self.details.items()}
        return Outcomes(self.values[rows], self.violations[rows], reasons, details)


def read_outcomes(told: Any, count: int) -> Outcomes:
    """Check whatever an objective returned for `count` points."""
    if isinstance(told, list | tuple) and any(isinstance(each, Outcome) for each in told):
        if len(told) != count:
            raise InputError(f"expected one outcome for each of {count} points, not {len(told)}")
        rows = [read_outcomes(each, 1) for each in told]
        names = {name for row in rows for name in row.details}
        return Outcomes(
            np.concatenate([row.values for row in rows]),
            np.concatenate([row.violations for row in rows]),
            {i: row.reasons[0] for i, row in enumerate(rows) if row.reasons},
            {name: [row.details.get(name, [None])[0] for row in rows] for name in names},
        )
    outcome = told if isinstance(told, Outcome) else Outcome(told)
    if outcome.failure is not None:
        reasons = dict.fromkeys(range(count), str(outcome.failure))
        return Outcomes(np.full(count, math.nan), np.full(count, math.inf), reasons, {})
    given = {name: getattr(outcome, name) for name in DETAILS}
    details: dict[str, Any] = {k: _rows(v, count, k) for k, v in given.items() if v is not None}
    if outcome.value is None and "residuals" in details:
        values = np.einsum("ij,ij->i", details["residuals"], details["residuals"])
    elif (values := _rows(outcome.value, count, "a value")).shape[1] != 1:
        raise InputError(
            f"expected one number per point, not {values.shape[1]}; "
            "residuals and constraints go in an evoframe.Outcome"
        )
    values, violations = values.reshape(count), np.zeros(count)
    if "constraints" in details:
        excess = np.maximum(details["constraints"], 0).sum(axis=1)
        violations = np.minimum(excess, sys.float_info.max)
    reasons = {}
    for i in np.flatnonzero(~np.isfinite(values + 0 * violations)).tolist():
        broken = "a constraint is nan" if math.isfinite(values[i]) else f"the value is {values[i]}"
        values[i], violations[i], reasons[i] = math.nan, math.inf, broken
    return Outcomes(values, violations, reasons, details)


def _rows(given: Any, count: int, what: str) -> Array:
    try:
        array = np.asarray(given)
        if array.dtype.kind == "O":  # decimals and fractions pass, None does not
            array = np.array([float(each) for each in array.flat]).reshape(array.shape)
        array = array.astype(float, casting="same_kind")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numeric, not {given!r:.80}") from None
    if count != 1 and array.shape[:1] != (count,):
        raise InputError(f"expected {what} for each of {count} points, not shape {array.shape}")
    return array.reshape(count, -1 if count else 1)
