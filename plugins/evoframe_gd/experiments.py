"""Lu (2000), Table 1."""

from collections.abc import Iterator

import numpy as np

import evoframe as ef
from evoframe_compare import Bench, Cell, Sheet, traced
from evoframe_problems import PROBLEMS

# By community size: without and with guidance after 200 generations, and then after 3,200.
TABLE_1 = {
    5: (123.48, 2.16, 117.89, 0.024),
    10: (63.09, 2.00, 57.94, 0.020),
    20: (38.34, 1.77, 34.92, 0.034),
    90: (17.44, 3.70, 13.98, 0.69),
}


def tables(bench: Bench) -> Iterator[Sheet]:
    rows: list[list[Cell]] = []
    for size, printed in TABLE_1.items():
        for i, recipe in enumerate(["gd-unguided", "gd-genetic"]):
            means = np.mean(bench.repeat(10, _sphere, recipe, size), axis=0)
            rows.append(
                [size, ["without", "with"][i], printed[i], *means[:2], printed[i + 2], *means[2:]]
            )
    yield Sheet(
        "Table 1: the genetic step on the 10-d sphere, without and with diversity guidance",
        [
            "m",
            "Guidance",
            "200: thesis",
            "final",
            "best so far",
            "3,200: thesis",
            "final",
            "best so far",
        ],
        rows,
        f"Means of {bench.runs(10)} runs after 200 and 3,200 generations. The thesis says best so "
        "far, but its figures are those of the final population's best.",
    )


def _sphere(recipe: str, size: int, seed: int) -> list[float]:
    algorithm = {"extends": recipe, "population": size, "generations": 3200}
    result, trace = traced(PROBLEMS["sphere"], algorithm, seed)
    ends: list[tuple[int, float]] = [trace[min(last, len(trace)) - 1] for last in (200, 3200)]
    history: ef.History = result.history
    return [each for spent, final in ends for each in (final, history.fun[:spent].min())]
