"""A linear model in each regime. The search sets the thresholds, and least squares the rest."""

from pathlib import Path

import numpy as np

from evoframe_fit import read_table

NAMES = ["level", "driver", "response"]
level, driver, response = map(
    read_table(Path(__file__).with_name("generated_regimes.csv"), NAMES).numbers, NAMES
)


def regimes(y, regressors, switch, thresholds):
    """The sum of squares, and each regime's intercept and slopes. NaN if one has too few rows."""
    design, regime = (
        np.column_stack([np.ones(len(y)), *regressors]),
        np.searchsorted(sorted(thresholds), switch),
    )
    total, coefficients = 0.0, []
    for rows in (regime == i for i in range(len(thresholds) + 1)):
        if rows.sum() < 0.1 * len(y):
            return np.nan, []
        coefficients.append(np.linalg.lstsq(design[rows], y[rows])[0])
        total += np.sum((design[rows] @ coefficients[-1] - y[rows]) ** 2)
    return total, coefficients


def autoregression(p):
    t = np.arange(3, len(level))  # the same rows for every delay
    return regimes(level[t], [level[t - 1]], level[t - p["delay"]], [p["threshold"]])[0]


def regression(p):
    return regimes(response, [driver], driver, [p["threshold"]])[0]
