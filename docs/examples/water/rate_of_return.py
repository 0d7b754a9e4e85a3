"""The rate at which the net present value is zero."""

import numpy as np

import evoframe as ef

CASH = np.array([-600, -400, *[150] * 18])  # by year


def imbalance(p):
    return ef.Outcome(residuals=[np.sum(CASH / (1 + p["rate"]) ** np.arange(len(CASH)))])
