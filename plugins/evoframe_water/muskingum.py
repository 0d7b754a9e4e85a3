"""Flood routing through a river reach."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit import Table, TableModel
from evoframe_water import records


@attrs.frozen(kw_only=True, slots=False)
class Muskingum(TableModel):
    """Fit the Muskingum model, S = K (x I + (1 - x) O)^m, to a flood's outflow.

    The first outflow is the observed one, or else the first inflow.

    inflow: its column.
    step: the time between rows, in the unit wanted for K.
    nonlinear: fit m too, rather than take it as 1.
    """

    inflow: str
    step: float = attrs.field(validator=ef.between(1e-9, 1e9))
    nonlinear: bool = False

    @property
    def space(self) -> dict[str, Any]:
        if self.nonlinear:
            return {
                "K": ef.Real(self.step / 1e3, self.step * 50, log=True),
                "x": (0, 0.5),
                "m": (0.5, 3),
            }
        return {"K": ef.Real(self.step / 10, self.step * 100, log=True), "x": (0, 0.5)}

    def columns(self) -> list[str]:
        return [self.inflow]

    def read(self, table: Table) -> dict[str, Any]:
        inflow = records.amounts(table, self.inflow)
        outflow = (
            records.amounts(table, self.observed, gaps=True) if self.observed in table else inflow
        )
        return {"inflow": inflow, "first": inflow[0] if np.isnan(outflow[0]) else outflow[0]}

    def simulate(self, params: Mapping[str, Any], inputs: Mapping[str, Any]) -> ef.Array:
        k, x, m = (np.ravel(params.get(name, 1.0)) for name in ("K", "x", "m"))
        inflow, dt = inputs["inflow"], self.step
        outflow = np.full((len(inflow), len(k)), inputs["first"])
        with np.errstate(all="ignore"):  # a storage that runs negative is a failed evaluation
            if self.nonlinear:
                storage = k * (x * inflow[0] + (1 - x) * outflow[0]) ** m
                for t, earlier in enumerate(inflow[:-1]):
                    storage = storage + dt * (earlier - (storage / k) ** (1 / m)) / (1 - x)
                    outflow[t + 1] = ((storage / k) ** (1 / m) - x * earlier) / (1 - x)
            else:
                d = k * (1 - x) + dt / 2
                c0, c1, c2 = (dt / 2 - k * x) / d, (dt / 2 + k * x) / d, (d - dt) / d
                for t, earlier in enumerate(inflow[:-1]):
                    outflow[t + 1] = c0 * inflow[t + 1] + c1 * earlier + c2 * outflow[t]
        return outflow.T.copy()
