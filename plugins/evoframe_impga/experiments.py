"""Wang, Ru and Long: instances 1 and 2, and Tables 1 and 2."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import evoframe as ef
from evoframe_compare import Bench, Cell, Sheet, traced
from evoframe_problems import PROBLEMS

_COLUMNS = ["Paper: value", "generations", "Ours: value", "solved", "generations", "evaluations"]
_TABLE_2 = {4: (-0.9998, 4), 5: (-0.9999, 5), 6: (-1.0, 5), 8: (-1.0, 6)}
_NOTE = (
    "The mean value of {} runs of up to 100 generations. Solved is -1 to four decimals; generations "
    "and evaluations are the medians until then. Every member of a family counts as an evaluation."
)


def tables(bench: Bench) -> Iterator[Sheet]:
    def ours(problem: str, algorithm: dict[str, Any]) -> list[Cell]:
        runs = np.array(bench.repeat(5, _run, problem, algorithm))
        solved = runs[~np.isnan(runs[:, 1]), 1:]
        effort = [round(each) for each in np.median(solved, axis=0)] if len(solved) else [None] * 2
        return [f"{runs[:, 0].mean():.4f}", f"{len(solved)} of {len(runs)}", *effort]

    note = _NOTE.format(bench.runs(5))
    rows: list[list[Cell]] = [
        ["1", "basic GA", None, 100, *ours("schaffer6", _basic(0.6, 0.002))],
        ["1", "impga-gps", "-1", 5, *ours("schaffer6", _impga(mutation=0.002, weight=0.5))],
        ["2", "basic GA", "-0.8235", 100, *ours("bohachevsky", _basic(0.6, 0.001))],
        ["2", "impga-gps", "-1", 5, *(standard := ours("bohachevsky", _impga()))],
        ["2", "eq. 12 as printed", "-1", 5, *ours("bohachevsky", _impga(literal=True))],
    ]
    yield Sheet("Instances 1 and 2", ["Instance", "Method", *_COLUMNS], rows, note)
    rows = [
        ["basic GA", "-0.6647", 17.2, *ours("bohachevsky", _basic(1.0, 0.002))],
        ["impga-gps", "-0.9999", 4.4, *standard],
    ]
    yield Sheet("Table 1: five runs on instance 2", ["Method", *_COLUMNS], rows)
    rows = [
        [
            count,
            f"{value:g}",
            generations,
            *ours("bohachevsky", _impga() | {"islands": count, "population": 100}),
        ]
        for count, (value, generations) in _TABLE_2.items()
    ]
    yield Sheet("Table 2: islands of 100 on instance 2", ["Islands", *_COLUMNS], rows)


def _basic(crossover: float, mutation: float) -> dict[str, Any]:
    operators = [
        {"use": "roulette", "fitness": "distance"},
        {"use": "one-point-crossover", "rate": crossover},
        {"use": "bit-flip-mutation", "rate": mutation},
    ]
    return {"extends": "sga", "encoding": {"use": "binary", "bits": 21}, "operators": operators}


def _impga(mutation: float = 0.001, **compression: Any) -> dict[str, Any]:
    table = ef.resolve("impga:impga-gps").table
    table["operators"][2]["operator"]["rate"] = mutation
    table["accelerator"] |= compression
    return table


def _run(problem: str, algorithm: dict[str, Any], seed: int) -> tuple[float, float, float]:
    result, trace = traced(PROBLEMS[problem], algorithm | {"generations": 100}, seed)
    for hit in np.flatnonzero(result.history.fun < -0.99995)[:1]:
        return result.fun, 1 + sum(spent <= hit for spent, _ in trace), hit + 1
    return result.fun, np.nan, np.nan
