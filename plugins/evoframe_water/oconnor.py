"""Dissolved oxygen along a river."""

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit import Column, Table, check_positions
from evoframe_water.amounts import AmountModel


@attrs.frozen(kw_only=True, slots=False)
class OConnor(AmountModel):
    """Fit the rates of O'Connor's oxygen sag: k1 (carbon), k2 (reaeration) and k3 (nitrogen).

    distance: the column of distances downstream.
    velocity: in the unit of distance per unit of time.
    carbon_demand: the carbonaceous oxygen demand at distance 0.
    nitrogen_demand: the nitrogenous one.
    initial_oxygen: the concentration at distance 0.
    saturation: the concentration at saturation.

    Source: Yang, Yang, Shen and Li (2006), example 1.
    """

    when_negative: ClassVar[str] = "The model does not hold once the oxygen is used up"

    distance: Column
    velocity: float = attrs.field(default=4.0, validator=ef.between(1e-12))
    carbon_demand: float = attrs.field(default=15.0, validator=ef.between(0))
    nitrogen_demand: float = attrs.field(default=0.5, validator=ef.between(0))
    initial_oxygen: float = attrs.field(default=10.0, validator=ef.between(0))
    saturation: float = attrs.field(default=10.0, validator=ef.between(0))

    def __attrs_post_init__(self) -> None:
        check_positions("distance", self.distance)

    @property
    def space(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys(("k1", "k2", "k3"), (0.0, 1.0))

    def columns(self) -> list[Column]:
        return [self.distance]

    def read(self, table: Table) -> dict[str, Any]:
        distances = table.numbers(self.distance)
        upstream = np.flatnonzero(distances < 0)
        if upstream.size:
            i = upstream[0]
            cause = (
                f"{distances[i]:g} is upstream of distance 0, where the model starts. "
                "Leave the row out, or measure from the first station"
            )
            raise table.error(i, self.distance, cause)
        return {str(self.distance): distances}

    def simulate(self, params: Mapping[str, Any], inputs: Mapping[str, Any]) -> ef.Array:
        from scipy.special import exprel

        t = inputs[str(self.distance)] / self.velocity  # the time of travel
        k1, k2, k3 = params["k1"], params["k2"], params["k3"]
        deficit = (self.saturation - self.initial_oxygen) * np.exp(-k2 * t)
        for demand, k in [(self.carbon_demand, k1), (self.nitrogen_demand, k3)]:
            # (e^(-k t) - e^(-k2 t)) / (k2 - k), in a form that holds at k = k2 too
            sag = t * np.exp(-np.minimum(k, k2) * t) * exprel(-np.abs(k - k2) * t)
            deficit = deficit + demand * k * sag
        return np.asarray(self.saturation - deficit)
