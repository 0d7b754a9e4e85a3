"""What an objective returns, and the one place that turns it into checked numbers."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from evoframe.errors import InputError
from evoframe.search.encoding import Array
from evoframe.search.requests import DETAILS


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
    """Checked outcomes. A failed one has the value NaN, an infinite violation and a reason."""

    values: list[float]
    violations: list[float]
    reasons: dict[int, str]  #: by position
    details: dict[str, Sequence[Array | None]]  #: by name, then by position

    @classmethod
    def failures(cls, reason: str, count: int = 1) -> "Outcomes":
        return cls([math.nan] * count, [math.inf] * count, dict.fromkeys(range(count), reason), {})

    @classmethod
    def joined(cls, singles: Sequence["Outcomes"]) -> "Outcomes":
        """The outcomes of several points, from those of one point each."""
        names = {name for single in singles for name in single.details}
        return cls(
            [single.values[0] for single in singles],
            [single.violations[0] for single in singles],
            {i: single.reasons[0] for i, single in enumerate(singles) if single.reasons},
            {name: [single.detail(name, 0) for single in singles] for name in names},
        )

    def __len__(self) -> int:
        return len(self.values)

    def detail(self, name: str, i: int) -> Array | None:
        return self.details[name][i] if name in self.details else None

    def take(self, positions: list[int]) -> "Outcomes":
        return Outcomes(
            [self.values[i] for i in positions],
            [self.violations[i] for i in positions],
            {new: self.reasons[old] for new, old in enumerate(positions) if old in self.reasons},
            {name: [rows[i] for i in positions] for name, rows in self.details.items()},
        )

    def fail(self, i: int, reason: str) -> None:
        self.values[i] = math.nan
        self.violations[i] = math.inf
        self.reasons[i] = reason


def read_outcomes(told: Any, count: int) -> Outcomes:
    """Check whatever an objective returned for `count` points."""
    if isinstance(told, list | tuple) and any(isinstance(each, Outcome) for each in told):
        if len(told) != count:
            raise InputError(f"expected one outcome for each of {count} points, not {len(told)}")
        return Outcomes.joined([read_outcomes(each, 1) for each in told])
    if not isinstance(told, Outcome):
        outcomes = Outcomes(_values(told, count), [0.0] * count, {}, {})
    elif told.failure is not None:
        return Outcomes.failures(str(told.failure), count)
    else:
        outcomes = _with_details(told, count)
    if not math.isfinite(sum(outcomes.values) + sum(outcomes.violations)):
        _mark_failures(outcomes)
    return outcomes


def _mark_failures(outcomes: Outcomes) -> None:
    for i, value in enumerate(outcomes.values):
        if not math.isfinite(value):
            outcomes.fail(i, f"the value is {value}")
        elif math.isnan(outcomes.violations[i]):
            outcomes.fail(i, "a constraint is nan")


def _with_details(outcome: Outcome, count: int) -> Outcomes:
    details: dict[str, Any] = {}
    for name in DETAILS:
        if (given := getattr(outcome, name)) is not None:
            details[name] = _matrix(given, count, name)
    if outcome.value is None and "residuals" in details:
        values = np.einsum("ij,ij->i", details["residuals"], details["residuals"]).tolist()
    else:
        values = _values(outcome.value, count)
    violations = [0.0] * count
    if "constraints" in details:
        excess = np.maximum(details["constraints"], 0).sum(axis=1)
        violations = np.minimum(excess, sys.float_info.max).tolist()  # infinity means failure
    return Outcomes(values, violations, {}, details)


def _values(given: Any, count: int) -> list[float]:
    """One number for each point."""
    if isinstance(given, float) and count == 1:
        return [float(given)]
    matrix = _matrix(given, count, "a value")
    if matrix.shape[1] != 1:
        raise InputError(
            f"expected one number per point, not {matrix.shape[1]}; "
            "residuals and constraints go in an evoframe.Outcome"
        )
    values: list[float] = matrix[:, 0].tolist()
    return values


def _matrix(given: Any, count: int, what: str) -> Array:
    """A row of numbers for each point."""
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
