"""Projection pursuit: find the direction along which the cases spread out in tight groups.

After `evoframe run grading.toml`, run this file to fit the curve from projection to grade.
"""

from pathlib import Path

import numpy as np
from scipy.special import expit

import evoframe as ef
from evoframe_fit import read_table

INDICATORS = ["oxygen_demand", "ammonia", "temperature"]
table = read_table(Path(__file__).with_name("generated_grades.csv"), INDICATORS)
cases = np.column_stack([table.numbers(name) for name in INDICATORS])
cases = (cases - cases.min(axis=0)) / np.ptp(cases, axis=0)


def project(p):
    direction = np.array([p[name] for name in INDICATORS])
    return cases @ direction / (np.linalg.norm(direction) or np.nan)


def index(p):
    z = project(p)
    window = 0.1 * z.std(ddof=1)
    return z.std(ddof=1) * np.maximum(window - np.abs(z[:, None] - z), 0).sum()


def grades(p):
    """The logistic curve's grade for each case."""
    z, known = project(p), table.numbers("grade")

    def curve(c):
        return (known.max() + 0.5) * expit(c[1] * z - c[0])

    return curve(
        ef.minimize(lambda c: ef.Outcome(residuals=curve(c) - known), [(-10, 10)] * 2, seed=1).x
    )


if __name__ == "__main__":
    print(
        grades(ef.Optimizer.attach(Path(__file__).with_name("grading.db")).result.params).round(1)
    )
