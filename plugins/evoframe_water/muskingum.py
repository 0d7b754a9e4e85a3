"""Flood routing through a river reach."""

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit import Column, Source, Table, check_positions, match_times
from evoframe_water import records
from evoframe_water.amounts import AmountModel


@attrs.frozen(kw_only=True, slots=False)
class Muskingum(AmountModel):
    """Fit the Muskingum model, S = K (x I + (1 - x) O)^m, to a flood's outflow.

    The first outflow is the observed one, or else the first inflow.

    inflow: its column.
    step: the time between rows, in the unit wanted for K.
    nonlinear: fit m too, rather than take it as 1.
    """

    when_negative: ClassVar[str] = (
        "The linear model stays positive while the step is between 2 K x and 2 K (1 - x): "
        "narrow the ranges of K and x, or route a shorter reach"
    )

    inflow: Column
    step: float = attrs.field(validator=ef.between(1e-9, 1e9))
    nonlinear: bool = False

    def __attrs_post_init__(self) -> None:
        check_positions("inflow", self.inflow)

    @property
    def space(self) -> dict[str, Any]:
        if self.nonlinear:
            return {
                "K": ef.Real(self.step / 1e3, self.step * 50, log=True),
                "x": (0, 0.5),
                "m": (0.5, 3),
            }
        return {"K": ef.Real(self.step / 10, self.step * 100, log=True), "x": (0, 0.5)}

    def columns(self) -> list[Column]:
        return [self.inflow]

    def read(self, table: Table) -> dict[str, Any]:
        inflow = records.amounts(table, self.inflow)
        source = self.data_source.like(table)
        records.warn_of_uneven_dates(source)
        first_outflow = self._first_outflow(source)
        return {"inflow": inflow, "first": inflow[0] if np.isnan(first_outflow) else first_outflow}

    def _first_outflow(self, source: Source) -> float:
        """The observed outflow in a table's first row, or NaN. One to predict for may have none."""
        if self.joined_tables is None:
            if self.observed not in source.table:
                return np.nan
            return float(records.amounts(source.table, self.observed, gaps=True)[0])
        outflow = records.amounts(self.observed_table, self.observed, gaps=True)
        if not source.date_columns:
            return np.nan
        row = match_times(source.times, self.joined_tables.observations.times)[0]
        return float(outflow[row]) if row >= 0 else np.nan

    def simulate(self, params: Mapping[str, Any], inputs: Mapping[str, Any]) -> ef.Array:
        k, x, m = (np.ravel(params.get(name, 1.0)) for name in ("K", "x", "m"))
        inflow, first_outflow = inputs["inflow"], inputs["first"]
        with np.errstate(all="ignore"):  # a storage that runs negative is a failed evaluation
            if self.nonlinear:
                outflow = _route_nonlinear(inflow, first_outflow, self.step, k, x, m)
            else:
                outflow = _route_linear(inflow, first_outflow, self.step, k, x)
        return outflow.T.copy()


def _route_linear(
    inflow: ef.Array, first_outflow: float, dt: float, k: ef.Array, x: ef.Array
) -> ef.Array:
    """The outflow by the three routing coefficients: a row per time, a column per parameter set."""
    denominator = k * (1 - x) + dt / 2
    c0 = (dt / 2 - k * x) / denominator
    c1 = (dt / 2 + k * x) / denominator
    c2 = (denominator - dt) / denominator
    outflow = np.full((len(inflow), len(k)), first_outflow)
    for t in range(len(inflow) - 1):
        outflow[t + 1] = c0 * inflow[t + 1] + c1 * inflow[t] + c2 * outflow[t]
    return outflow


def _route_nonlinear(
    inflow: ef.Array, first_outflow: float, dt: float, k: ef.Array, x: ef.Array, m: ef.Array
) -> ef.Array:
    """The outflow by Euler steps of dS/dt = I - O: a row per time, a column per parameter set."""

    def weighted_flow(storage: ef.Array) -> ef.Array:
        """x I + (1 - x) O, from the storage equation."""
        # With m = 0.5, the power alone would turn a negative storage into a positive flow.
        return np.where(storage < 0, np.nan, (storage / k) ** (1 / m))

    outflow = np.full((len(inflow), len(k)), first_outflow)
    storage = k * (x * inflow[0] + (1 - x) * outflow[0]) ** m
    for t in range(len(inflow) - 1):
        storage = storage + dt * (inflow[t] - weighted_flow(storage)) / (1 - x)
        # The new storage goes with the inflow at the start of the step, not at its end. The
        # published optimum of Wilson's flood, a sum of squares of 36.77, is that of this scheme.
        outflow[t + 1] = (weighted_flow(storage) - x * inflow[t]) / (1 - x)
    return outflow
