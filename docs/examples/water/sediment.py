"""A cubic in runoff, with weights, and a penalty for each negative concentration."""

from pathlib import Path

import numpy as np

import evoframe as ef
from evoframe_fit import read_table

table = read_table(Path(__file__).with_name("generated_sediment.csv"), ["runoff", "concentration"])
runoff, observed = table.numbers("runoff"), table.numbers("concentration")


def misfit(p):
    simulated = np.polyval([p["c3"], p["c2"], p["c1"], p["c0"]], runoff)  # eq. 16
    residuals = (simulated - observed) * (observed + 1 / observed)  # eq. 17
    return ef.Outcome(residuals @ residuals + 500 * np.sum(simulated < 0), residuals)  # eq. 18
