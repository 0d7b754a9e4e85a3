"""Lu (2000), Table 1."""

from collections.abc import Iterator

import numpy as np

from evoframe_compare import Bench, Cell, Sheet, traced
from evoframe_problems import PROBLEMS

# By community size: without and with guidance after 200 generations, and then after 3,200.
TABLE_1 = {
    5: (123.48, 2.16, 117.89, 0.024),
    10: (63.09, 2.00, 57.94, 0.020),
    20: (38.34, 1.77, 34.92, 0.034),
    90: (17.44, 3.70, 13.98, 0.69),
}
_RUNS = 10
_SHORT, _LONG = 200, 3200  # generations


def tables(bench: Bench) -> Iterator[Sheet]:
    rows: list[list[Cell]] = []
    for size, (short_without, short_with, long_without, long_with) in TABLE_1.items():
        for guidance, recipe, thesis_short, thesis_long in [
            ("without", "gd-unguided", short_without, long_without),
            ("with", "gd-genetic", short_with, long_with),
        ]:
            ours_short, ours_long = np.mean(bench.repeat(_RUNS, _sphere, recipe, size), axis=0)
            rows.append([size, guidance, thesis_short, *ours_short, thesis_long, *ours_long])
    ours = ["final", "best so far"]
    yield Sheet(
        "Table 1: the genetic step on the 10-d sphere, without and with diversity guidance",
        ["m", "Guidance", "200: thesis", *ours, "3,200: thesis", *ours],
        rows,
        f"Means of {bench.runs(_RUNS)} runs after 200 and 3,200 generations. The thesis says best "
        "so far, but its figures are those of the final population's best.",
    )


def _sphere(recipe: str, size: int, seed: int) -> list[tuple[float, float]]:
    """The population's best and the best so far, after the short run and after the long one."""
    algorithm = {"extends": recipe, "population": size, "generations": _LONG}
    result, trace = traced(PROBLEMS["sphere"], algorithm, seed)
    figures = []
    for generations in (_SHORT, _LONG):
        spent, final = trace[:generations][-1]  # the run may have ended earlier
        figures.append((final, result.history.fun[:spent].min()))
    return figures
