"""How well a simulated series matches the observed one."""

import contextlib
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
        self.metric, self._given = metric, observed
        self.direction = "minimize" if metric in ("sse", "rmse", "mae") else "maximize"
        self.provides = () if metric in ("mae", "kge") else ("residuals",)
        used = ~np.isnan(observed) if weights is None else ~np.isnan(observed) & (weights > 0)
        if not used.any():
            raise ef.InputError("there is no observation to compare with")
        self._used: Any = slice(None) if used.all() else used
        self._weights = np.ones(used.sum()) if weights is None else weights[used]
        self._roots = None if weights is None else np.sqrt(self._weights)
        self._total = self._weights.sum()
        self._observed = observed[used]
        if metric == "log-nse":
            if self._observed.min() < 0:
                raise ef.InputError("log-nse needs observations that are not negative")
            self._offset = 0.0 if self._observed.min() > 0 else self._observed.mean() / 100
        if self.direction == "maximize" and np.ptp(self._observed) == 0:
            raise ef.InputError(f'constant observations have no {metric}. Set metric = "rmse"')
        if metric == "log-nse":
            self._observed = np.log(self._observed + self._offset)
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
        values, factors = table.numbers(observed, gaps=True), None
        if weights is not None:
            factors = table.numbers(weights, gaps=True)
            for i in np.flatnonzero(~(factors >= 0) & ~np.isnan(values))[:1]:
                raise table.error(i, weights, "a weight must be a number that is not negative")
        try:
            return cls(metric, values[rows], None if factors is None else factors[rows])
        except ef.InputError as error:
            raise table.error(None, observed, str(error)) from None

    @property
    def digest(self) -> str:
        """The metric and a hash of what it compares with, the same however the file is saved."""
        return f"{self.metric} {digest(self._given, self._weights)}"

    def __call__(self, simulated: ef.Array, needs: frozenset[str] = frozenset()) -> ef.Outcome:
        """Score one series, or each row of a matrix. Residuals come along if they are needed."""
        with np.errstate(all="ignore"):  # what is not finite becomes a failed evaluation
            simulated = simulated[..., self._used]
            if self.metric == "kge":
                return ef.Outcome(self._kling_gupta(simulated))
            if self.metric == "log-nse":
                simulated = np.log(simulated + self._offset)
            residuals = simulated - self._observed
            if self.metric == "mae":
                return ef.Outcome(self._average(np.abs(residuals)))
            if self._roots is not None:
                residuals *= self._roots
            value = np.einsum("...i,...i->...", residuals, residuals)
            if self.metric == "rmse":
                value = np.sqrt(value / self._total)
            elif self.metric != "sse":  # Nash and Sutcliffe (1970)
                value = 1 - value / (self._total * self._variance)
        return ef.Outcome(value, residuals if "residuals" in needs else None)

    def _kling_gupta(self, simulated: ef.Array) -> Any:
        """Gupta et al. (2009)."""
        mean = self._average(simulated)
        centred = simulated - mean[..., None]
        variance = self._average(centred**2)
        covariance = self._average(centred * (self._observed - self._mean))
        correlation = covariance / np.sqrt(variance * self._variance)
        spread, bias = np.sqrt(variance / self._variance), mean / self._mean
        return 1 - np.sqrt((correlation - 1) ** 2 + (spread - 1) ** 2 + (bias - 1) ** 2)

    def _average(self, series: ef.Array) -> Any:
        return np.einsum("...i,i->...", series, self._weights) / self._total


@attrs.frozen(eq=False)
class Fit:
    """A fitted series beside the observed one, for a report. `times` is None for unordered rows."""

    label: str
    observed: ef.Array
    fitted: ef.Array
    times: Any = None

    def scores(self, *metrics: Metric, weights: ef.Array | None = None) -> dict[str, float]:
        """Those of the metrics that have a value on this series."""
        found = {}
        for metric in metrics:
            with contextlib.suppress(ef.InputError):
                found[metric] = float(
                    np.asarray(Score(metric, self.observed, weights)(self.fitted).value)
                )
        return {metric: value for metric, value in found.items() if np.isfinite(value)}
