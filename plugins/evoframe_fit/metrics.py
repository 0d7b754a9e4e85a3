"""How well a simulated series matches the observed one."""

import hashlib
import warnings
from typing import Any, Literal, Self, get_args

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit.layout import Column
from evoframe_fit.series import aligned, as_numbers, labels_of
from evoframe_fit.table import Table

Metric = Literal["sse", "rmse", "mae", "nse", "log-nse", "kge"]

_ROUNDING = 1e-12  # a mean this far below the spread is 0 but for rounding


class _Undefined(ef.InputError):
    """A metric has no value on this series. The message's first sentence says why."""


def digest(*arrays: ef.Array) -> str:
    """A short hash of numbers, for an objective's fingerprint."""
    numbers = np.concatenate([np.ravel(array) for array in arrays]).astype("<f8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]


class Score:
    """One metric against one series of observations, in which NaN or a mask is a gap.

    pandas series are matched by their labels, and all else by position.
    """

    def __init__(self, metric: Metric, observed: ef.Array, weights: ef.Array | None = None) -> None:
        self.metric = metric = _known(metric)
        self.direction = "minimize" if metric in ("sse", "rmse", "mae") else "maximize"
        self.provides = () if metric in ("mae", "kge") else ("residuals",)
        self._labels = labels_of(observed)
        self._shape = np.shape(observed)
        self._observed_with_gaps = observed = as_numbers(observed, "the observations").ravel()
        if np.isinf(observed).any():
            first = np.isinf(observed).argmax()
            raise _Undefined(f"observation {first + 1} is infinite. Write a gap as NaN")

        scored = ~np.isnan(observed)
        if weights is not None:
            weights = aligned(weights, self._labels, "the weights").ravel()
            _check_weights(weights, scored)
            scored = scored & (weights > 0)
        if not scored.any():
            raise _Undefined("there is no observation to compare with")
        self._is_scored = scored
        self.count = int(scored.sum())  #: of the rows that are scored
        self._scored: Any = slice(None) if scored.all() else scored  # a slice copies nothing
        self._weights = np.ones(self.count) if weights is None else weights[scored]
        self._root_weights = None if weights is None else np.sqrt(self._weights)
        self._total_weight = self._weights.sum()
        self._observed = observed[scored]

        if metric == "log-nse":
            self._log_offset = _log_offset(self._observed)
        if self.direction == "maximize" and np.ptp(self._observed) == 0:
            raise _Undefined(f'constant observations have no {metric}. Set metric = "rmse"')
        if metric == "log-nse":
            self._observed = np.log(self._observed + self._log_offset)
        self._mean = self._average(self._observed)
        self._variance = self._average((self._observed - self._mean) ** 2)
        if metric == "kge" and abs(self._mean) <= _ROUNDING * np.sqrt(self._variance):
            raise _Undefined('observations with a mean of 0 have no kge. Set metric = "nse"')

    @classmethod
    def of(
        cls,
        metric: Metric,
        table: Table,
        observed: Column,
        weights: Column | None = None,
        rows: Any = slice(None),
    ) -> Self:
        """Score against some rows of a table's column, with weights from another."""
        values = table.numbers(observed, gaps=True)
        row_weights = None if weights is None else read_weights(table, weights, values)[rows]
        try:
            return cls(metric, values[rows], row_weights)
        except ef.InputError as error:
            raise table.error(None, observed, str(error)) from None

    @property
    def digest(self) -> str:
        """The metric and a hash of what it compares with, the same however the file is saved."""
        return f"{self.metric} {digest(self._observed_with_gaps, self._weights)}"

    @property
    def fingerprint(self) -> dict[str, str]:
        """Its part of an objective's fingerprint. The digest misses which rows have weight 0."""
        return {"observed": self.digest, "+scored rows": digest(self._is_scored.astype(float))}

    def __call__(self, simulated: ef.Array, needs: frozenset[str] = frozenset()) -> ef.Outcome:
        """Score one series, or each row of a matrix. Residuals come along if they are needed."""
        simulated = self._matched(simulated)
        with np.errstate(all="ignore"):  # what is not finite becomes a failed evaluation
            simulated = simulated[..., self._scored]
            if self.metric == "kge":
                return ef.Outcome(self._kling_gupta(simulated))
            if self.metric == "log-nse":
                simulated = np.log(simulated + self._log_offset)
            residuals = simulated - self._observed
            if self.metric == "mae":
                return ef.Outcome(self._average(np.abs(residuals)))
            if self._root_weights is not None:
                residuals *= self._root_weights
            value = self._from_residuals(residuals)
        return ef.Outcome(value, residuals if "residuals" in needs else None)

    def _matched(self, simulated: Any) -> ef.Array:
        """The simulated numbers, with one for each observation along their last axis."""
        numbers = aligned(simulated, self._labels, "the simulated values")
        count = len(self._observed_with_gaps)
        if numbers.shape[-1:] == (count,):
            return numbers
        if numbers.shape[-len(self._shape) :] == self._shape:  # a column or a grid, as observed
            return numbers.reshape(*numbers.shape[: -len(self._shape)], count)
        raise ef.InputError(
            f"the simulation has the shape {numbers.shape}, but there are {count} observations. "
            "Give one value for each, gaps included"
        )

    def _from_residuals(self, residuals: ef.Array) -> Any:
        """The value of a metric that follows from the sum of the squared, weighted residuals."""
        sum_of_squares = np.einsum("...i,...i->...", residuals, residuals)
        if self.metric == "sse":
            return sum_of_squares
        if self.metric == "rmse":
            return np.sqrt(sum_of_squares / self._total_weight)
        # Nash and Sutcliffe (1970), for nse and log-nse
        return 1 - sum_of_squares / (self._total_weight * self._variance)

    def _kling_gupta(self, simulated: ef.Array) -> Any:
        """Gupta et al. (2009)."""
        mean = self._average(simulated)
        centred = simulated - mean[..., None]
        variance = self._average(centred**2)
        covariance = self._average(centred * (self._observed - self._mean))
        correlation = covariance / np.sqrt(variance * self._variance)
        spread = np.sqrt(variance / self._variance)
        bias = mean / self._mean
        return 1 - np.sqrt((correlation - 1) ** 2 + (spread - 1) ** 2 + (bias - 1) ** 2)

    def _average(self, series: ef.Array) -> Any:
        """The weighted mean of a series, or of each row of a matrix."""
        return np.einsum("...i,i->...", series, self._weights) / self._total_weight


def _known(metric: Metric) -> Metric:
    """The metric of that name, in any letter case."""
    metrics: tuple[Metric, ...] = get_args(Metric)
    for each in metrics:
        if each == str(metric).lower():
            return each
    raise ef.InputError(ef.unknown("metric", metric, metrics))


def _check_weights(weights: ef.Array, has_observation: Any) -> None:
    if len(weights) != len(has_observation):
        raise ef.InputError(
            f"there are {len(weights)} weights for {len(has_observation)} observations"
        )
    invalid = has_observation & ~(np.isfinite(weights) & (weights >= 0))
    if invalid.any():
        i = invalid.argmax()
        raise ef.InputError(
            f"weight {i + 1} is {weights[i]:g}, but must be a number that is not negative. "
            "A weight of 0 leaves its row out"
        )


def _log_offset(observed: ef.Array) -> float:
    """What to add before taking logarithms: a hundredth of the mean if an observation is 0."""
    if observed.min() < 0:
        raise _Undefined("log-nse needs observations that are not negative")
    return 0.0 if observed.min() > 0 else observed.mean() / 100


def read_weights(table: Table, column: Column, observed: ef.Array) -> ef.Array:
    """A column of weights. Only rows that have an observation need a valid one."""
    weights = table.numbers(column, gaps=True)
    invalid = np.isnan(weights) | (weights < 0)
    bad_rows = np.flatnonzero(invalid & ~np.isnan(observed))
    if bad_rows.size:
        raise table.error(bad_rows[0], column, "a weight must be a number that is not negative")
    return weights


@attrs.frozen(eq=False, init=False)
class Fit:
    """A fitted series beside the observed one, for a report. `times` is None for unordered rows."""

    label: str
    observed: ef.Array
    fitted: ef.Array
    times: Any = None
    _labels: Any = attrs.field(default=None, repr=False)  # of observations given as a pandas series

    def __init__(
        self,
        label: str,
        observed: ef.Array,
        fitted: ef.Array,
        times: Any = None,
        labels: Any = None,
    ) -> None:
        labels = labels_of(observed) if labels is None else labels
        observed = as_numbers(observed, "the observations").ravel()
        fitted = aligned(fitted, labels, "the fitted values").ravel()
        for what, series in [("fitted values", fitted), ("times", times)]:
            if series is not None and len(series) != len(observed):
                raise ef.InputError(
                    f"{label} has {len(series)} {what} for {len(observed)} observations"
                )
        self.__attrs_init__(label, observed, fitted, times, labels)

    def scores(self, *metrics: Metric, weights: ef.Array | None = None) -> dict[str, float]:
        """Those of the metrics that have a value on this series. It warns of the others."""
        if weights is not None:
            weights = aligned(weights, self._labels, "the weights")
        scores: dict[str, float] = {}
        for metric in dict.fromkeys(metrics):
            try:
                scores[metric] = self._score(metric, weights)
            except _Undefined as error:
                reason, _, _ = str(error).partition(". ")
                message = f"the {metric} of {self.label} is left out: {reason}"
                warnings.warn(message, ef.EvoframeWarning, stacklevel=2)
        return scores

    def _score(self, metric: Metric, weights: ef.Array | None) -> float:
        value = float(np.asarray(Score(metric, self.observed, weights)(self.fitted).value))
        if np.isfinite(value):
            return value
        lacking = np.count_nonzero(~np.isfinite(self.fitted) & ~np.isnan(self.observed))
        if lacking:
            raise _Undefined(f"the model has no value for {lacking} of the observations")
        raise _Undefined("it has no finite value for this fitted series")
