"""Level-pool routing: in each step, search for the level that closes the water balance."""

from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import evoframe as ef
from evoframe_fit import read_table

INFLOW = read_table(Path(__file__).with_name("wilson_flood.csv"), ["inflow_m3s"]).numbers(
    "inflow_m3s"
)


def route(inflow, storage, outflow, seconds, level=0.0, highest=100.0):
    """The level at each step, for curves of storage (m3) and outflow (m3/s) over the level."""

    def imbalance(new, old, supply):
        return storage(new) - storage(old) - seconds * (supply - (outflow(old) + outflow(new)) / 2)

    levels = [level]
    for supply in (inflow[:-1] + inflow[1:]) / 2:
        levels.append(brentq(imbalance, -highest, highest, (levels[-1], supply)))
    return np.array(levels)


def spillway(p):
    """The flood may rise 2 m above the crest."""
    levels = route(
        INFLOW, lambda h: 2e6 * h, lambda h: 1.7 * p["width"] * max(h, 0) ** 1.5, 6 * 3600
    )
    return ef.Outcome(p["width"], constraints=[levels.max() - 2])
