"""How well a simulated series matches the observed one."""

import hashlib
from typing import Any, Literal, Self

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit.layout import Column
from evoframe_fit.table import Table

Metric = Literal["sse", "rmse", "mae", "nse", "log-nse", "kge"]


def digest(*arrays: ef.Array) -> str:
    """A short hash of numbers, for an objective's fingerprint."""
    numbers = np.concatenate([np.ravel(array) for array in arrays]).astype("<f8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]


class Score:
    """One metric against one series of observations, in which NaN is a gap."""

    def __init__(self, metric: Metric, observed: ef.Array, weights: ef.Array | None = None) -> None:
        self.metric = metric
        self.direction = "minimize" if metric in ("sse", "rmse", "mae") else "maximize"
        self.provides = () if metric in ("mae", "kge") else ("residuals",)
        self._observed_with_gaps = observed

        scored = ~np.isnan(observed)
        if weights is not None:
            scored = scored & (weights > 0)
        if not scored.any():
            raise ef.InputError("there is no observation to compare with")
        self._scored: Any = slice(None) if scored.all() else scored  # a slice copies nothing
        self._weights = np.ones(scored.sum()) if weights is None else weights[scored]
        self._root_weights = None if weights is None else np.sqrt(self._weights)
        self._total_weight = self._weights.sum()
        self._observed = observed[scored]

        if metric == "log-nse":
            self._log_offset = _log_offset(self._observed)
        if self.direction == "maximize" and np.ptp(self._observed) == 0:
            raise ef.InputError(f'constant observations have no {metric}. Set metric = "rmse"')
        if metric == "log-nse":
            self._observed = np.log(self._observed + self._log_offset)
        self._mean = self._average(self._observed)
        self._variance = self._average((self._observed - self._mean) ** 2)
        if metric == "kge" and self._mean == 0:
            raise ef.InputError('observations with a mean of 0 have no kge. Set metric = "nse"')

    @classmethod
    def of(
        cls,
        metric: Metric,
        table: Table,
        observed: Column,
        weights: str | None = None,
        rows: Any = slice(None),
    ) -> Self:
        """Score against some rows of a table's column, with weights from another."""
        values = table.numbers(observed, gaps=True)
        row_weights = None if weights is None else _read_weights(table, weights, values)[rows]
        try:
            return cls(metric, values[rows], row_weights)
        except ef.InputError as error:
            raise table.error(None, observed, str(error)) from None

    @property
    def digest(self) -> str:
        """The metric and a hash of what it compares with, the same however the file is saved."""
        return f"{self.metric} {digest(self._observed_with_gaps, self._weights)}"

    def __call__(self, simulated: ef.Array, needs: frozenset[str] = frozenset()) -> ef.Outcome:
        """Score one series, or each row of a matrix. Residuals come along if they are needed."""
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


def _log_offset(observed: ef.Array) -> float:
    """What to add before taking logarithms: a hundredth of the mean if an observation is 0."""
    if observed.min() < 0:
        raise ef.InputError("log-nse needs observations that are not negative")
    return 0.0 if observed.min() > 0 else observed.mean() / 100


def _read_weights(table: Table, column: str, observed: ef.Array) -> ef.Array:
    """A column of weights. Only rows that have an observation need a valid one."""
    weights = table.numbers(column, gaps=True)
    invalid = np.isnan(weights) | (weights < 0)
    bad_rows = np.flatnonzero(invalid & ~np.isnan(observed))
    if bad_rows.size:
        raise table.error(bad_rows[0], column, "a weight must be a number that is not negative")
    return weights


@attrs.frozen(eq=False)
class Fit:
    """A fitted series beside the observed one, for a report. `times` is None for unordered rows."""

    label: str
    observed: ef.Array
    fitted: ef.Array
    times: Any = None

    def scores(self, *metrics: Metric, weights: ef.Array | None = None) -> dict[str, float]:
        """Those of the metrics that have a value on this series."""
        scores: dict[str, float] = {}
        for metric in metrics:
            try:
                score = Score(metric, self.observed, weights)
            except ef.InputError:  # such as the nse of constant observations
                continue
            value = float(np.asarray(score(self.fitted).value))
            if np.isfinite(value):
                scores[metric] = value
        return scores
