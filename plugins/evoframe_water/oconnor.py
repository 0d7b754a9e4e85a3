"""Dissolved oxygen along a river."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit import TableModel


@attrs.frozen(kw_only=True, slots=False)
class OConnor(TableModel):
    """Fit the rates of O'Connor's oxygen sag: k1 (carbon), k2 (reaeration) and k3 (nitrogen).

    distance: the column of distances downstream.
    velocity: in the unit of distance per unit of time.
    carbon_demand: the carbonaceous oxygen demand at distance 0.
    nitrogen_demand: the nitrogenous one.
    initial_oxygen: the concentration at distance 0.
    saturation: the concentration at saturation.

    Source: Yang, Yang, Shen and Li (2006), example 1.
    """

    distance: str
    velocity: float = attrs.field(default=4.0, validator=ef.between(1e-12))
    carbon_demand: float = attrs.field(default=15.0, validator=ef.between(0))
    nitrogen_demand: float = attrs.field(default=0.5, validator=ef.between(0))
    initial_oxygen: float = attrs.field(default=10.0, validator=ef.between(0))
    saturation: float = attrs.field(default=10.0, validator=ef.between(0))

    @property
    def space(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys(("k1", "k2", "k3"), (0.0, 1.0))

    def columns(self) -> list[str]:
        return [self.distance]

    def simulate(self, params: Mapping[str, Any], inputs: Mapping[str, Any]) -> ef.Array:
        from scipy.special import exprel

        t = inputs[self.distance] / self.velocity  # the time of travel
        k1, k2, k3 = params["k1"], params["k2"], params["k3"]
        deficit = (self.saturation - self.initial_oxygen) * np.exp(-k2 * t)
        for demand, k in [(self.carbon_demand, k1), (self.nitrogen_demand, k3)]:
            # (e^(-k t) - e^(-k2 t)) / (k2 - k), in a form that holds at k = k2 too
            sag = t * np.exp(-np.minimum(k, k2) * t) * exprel(-np.abs(k - k2) * t)
            deficit = deficit + demand * k * sag
        return np.asarray(self.saturation - deficit)
