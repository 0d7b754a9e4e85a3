"""Costs rise steeply with the share removed, and each outfall's load decays downstream."""

import numpy as np

import evoframe as ef

LOADS = np.array([12.0, 8.0, 10.0])  # mg/l that each outfall adds if untreated
PRICES = np.array([300.0, 200.0, 260.0])
TRANSFER = np.array([[1, 0, 0], [0.7, 1, 0], [0.4, 0.6, 1]])  # from each outfall to each station
STANDARD = 5.0


def cost(p):
    removed = np.array([p["upper"], p["middle"], p["lower"]])
    concentrations = TRANSFER @ (LOADS * (1 - removed))
    return ef.Outcome(PRICES @ (1 + 3 * removed**3), constraints=concentrations - STANDARD)
