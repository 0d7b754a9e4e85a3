"""Lu (2000): the network tables."""

import functools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import evoframe as ef
from evoframe_compare import Bench, Cell, Sheet
from evoframe_fit import read_table
from evoframe_neural.network import Network
from evoframe_neural.objective import NetworkObjective

_DATA = Path(__file__).parent / "data"
_IONS = ("k", "ca", "no3", "cl")
_POTASSIUM = {
    "data": _DATA / "electrodes.csv",
    "inputs": ("k_mv",),
    "outputs": ("k_mmol",),
    "log": ("k_mmol",),
}
_CASES: dict[str, dict[str, Any]] = {
    "electrodes": {
        "data": _DATA / "electrodes.csv",
        "inputs": tuple(f"{ion}_mv" for ion in _IONS),
        "outputs": tuple(f"{ion}_mmol" for ion in _IONS),
        "hidden": (2,),
    },
    "viscosity": {
        "data": _DATA / "viscosity_train.csv",
        "inputs": ("temperature_c", "pressure_atm"),
        "outputs": ("ln_viscosity",),
    },
    "1:3:1": {**_POTASSIUM, "hidden": (3,)},
    "1:1:1": {**_POTASSIUM, "hidden": (1,)},
}

TABLE_5 = {
    40: (8.19, 2.15),
    80: (3.84, 1.56),
    160: (2.47, 0.95),
    320: (1.76, 0.53),
    640: (1.03, 0.28),
}
TABLE_9 = {  # by p_m, m and s: after 800 and 1,600 generations
    (0.0, 5, 3): (7.26, 5.38), (0.01, 5, 3): (1.48, 1.24), (0.05, 5, 3): (1.04, 0.97),
    (0.1, 5, 3): (0.82, 0.68), (0.2, 5, 3): (0.99, 0.82), (0.3, 5, 3): (1.06, 0.88),
    (0.5, 5, 3): (1.18, 0.98), (0.1, 4, 3): (1.34, 0.93), (0.1, 10, 3): (1.04, 0.99),
    (0.1, 20, 3): (1.14, 0.97), (0.1, 10, 4): (1.32, 1.27), (0.1, 10, 5): (1.27, 1.21),
    (0.1, 10, 6): (1.71, 1.03),
}  # fmt: skip
TABLE_11 = {  # S squared, for the GA, the downhill step and GD
    50: (1.41633, 3.99894, 1.24233), 100: (0.94665, 3.88616, 0.722244),
    200: (0.930796, 3.73996, 0.541633), 400: (0.789369, 3.50923, 0.285179),
    1000: (0.700704, 3.00807, 0.158261), 2000: (0.639371, 2.89261, 0.0724673),
    4000: (0.538636, 2.88345, 0.045308),
}  # fmt: skip
TABLE_13 = (8.191, 10.968, 6.206, 7.458, 10.710, 7.772, 6.969, 7.729)
TABLES_3_AND_4 = {  # log K by potential, for 1:3:1 and 1:1:1
    -160: (0.1995, -1.1961), -155: (-0.7654, -1.1098), -150: (-0.9984, -1.0236),
    -120: (-0.5130, -0.5059), -90: (0.0527, 0.0117), -60: (0.5583, 0.5294),
    -30: (1.0030, 1.0470), -20: (1.1380, 1.2195),
}  # fmt: skip


def tables(bench: Bench) -> Iterator[Sheet]:
    def trained(case: str, recipe: Any, generations: int) -> list[tuple[float, Network]]:
        return bench.repeat(10, _train, case, recipe, generations)

    def median(case: str, recipe: Any, generations: int) -> float:
        return float(np.median([value for value, _ in trained(case, recipe, generations)]))

    medians = f"Ours are medians of S over {bench.runs(10)} runs, with k_max the generations shown."
    rows: list[list[Cell]] = [
        [k, ga, median("electrodes", "gd-genetic", k), gd, median("electrodes", "gd", k)]
        for k, (ga, gd) in TABLE_5.items()
    ]
    note = (
        f"{medians} Two hidden nodes give outputs of rank 2, so no 4:2:4 network has S below "
        f"{rank_bound():.3f}. The thesis's smaller figures, down to its 0.061, are out of reach."
    )
    yield Sheet(
        "Table 5: electrodes, 4:2:4",
        ["Generations", "GA: thesis", "ours", "GD: thesis", "ours"],
        rows,
        note,
    )

    rows = [
        [
            *settings,
            early,
            median("electrodes", _gd(*settings), 800),
            late,
            median("electrodes", _gd(*settings), 1600),
        ]
        for settings, (early, late) in TABLE_9.items()
    ]
    columns = ["p_m", "m", "s", "800: thesis", "ours", "1,600: thesis", "ours"]
    note = "The thesis prints two settings twice, with different figures; the first are shown."
    yield Sheet("Table 9: GD's settings, on the electrodes", columns, rows, note)

    rows = [[k] for k in TABLE_11]
    for row, (k, printed) in zip(rows, TABLE_11.items(), strict=True):
        for recipe, squared in zip(["gd-genetic", "gd-downhill", "gd"], printed, strict=True):
            row += [squared**0.5, median("viscosity", recipe, k)]
    columns = [
        "Generations",
        "GA: thesis",
        "ours",
        "Downhill: thesis",
        "ours",
        "GD: thesis",
        "ours",
    ]
    yield Sheet(
        "Table 11: viscosity, 2:5:1", columns, rows, f"{medians} The thesis prints S squared."
    )

    yield from _viscosity(trained("viscosity", "gd", 8000))
    yield _overfit(
        [[network for _, network in trained(case, "gd", 4000)] for case in ("1:3:1", "1:1:1")]
    )


def rank_bound() -> float:
    """The least S of any rank-2 fit to the scaled concentrations (Eckart and Young)."""
    names = _CASES["electrodes"]["outputs"]
    table = read_table(_DATA / "electrodes.csv", names)
    targets = np.column_stack([table.numbers(name) for name in names])
    centred = (targets - targets.mean(axis=0)) / np.ptp(targets, axis=0)
    return float(np.linalg.norm(np.linalg.svdvals(centred)[2:]))


def _viscosity(runs: list[tuple[float, Network]]) -> Iterator[Sheet]:
    names = ["temperature_c", "pressure_atm", "ln_viscosity"]
    table = read_table(_DATA / "viscosity_holdout.csv", names)
    held = np.column_stack([table.numbers(name) for name in names])
    ours = np.array([network.predict(held[:, :2], warn=False)[:, 0] for _, network in runs])
    errors = np.sqrt(np.mean((np.vstack([TABLE_13, ours]) - held[:, 2]) ** 2, axis=1))
    yield Sheet(
        "Table 12: viscosity after 8,000 generations of GD",
        ["Measure", "Thesis", "Ours"],
        [
            ["S", 0.148, np.median([s for s, _ in runs])],
            ["Held-out RMSE", errors[0], np.median(errors[1:])],
        ],
        "The thesis states 0.019 for S squared, and its own rows give 0.022, which is shown as S.",
    )
    yield Sheet(
        "Table 13: the held-out rows",
        ["Temperature", "Pressure", "Measured", "Thesis", "Ours"],
        np.column_stack([held, TABLE_13, np.median(ours, axis=0)]).tolist(),
        'The thesis\'s "test" rows repeat training rows, and are left out.',
    )


def _overfit(networks: list[list[Network]]) -> Sheet:
    rows: list[list[Cell]] = [[potential] for potential in TABLES_3_AND_4]
    for row, (potential, printed) in zip(rows, TABLES_3_AND_4.items(), strict=True):
        for theirs, runs in zip(printed, networks, strict=True):
            ours = np.log10([network.predict([potential], warn=False) for network in runs])
            row += [theirs, np.median(ours), np.ptp(ours)]
    columns = ["mV", "1:3:1: thesis", "ours", "spread", "1:1:1: thesis", "ours", "spread"]
    note = (
        "Medians and ranges over the runs, after 4,000 generations of GD. The data span -150 to "
        "-30 mV, with five distinct concentrations for the larger network's ten weights."
    )
    return Sheet("Tables 3 and 4: over-fitting log K", columns, rows, note)


def _gd(rate: float, size: int, subcommunity: int) -> dict[str, Any]:
    table = ef.resolve("gd:gd").table
    table["operators"][0]["first"][2]["rate"] = rate
    table["operators"][0]["second"][0]["size"] = subcommunity
    return table | {"population": size}


@functools.cache
def _objective(case: str) -> NetworkObjective:
    return NetworkObjective(**_CASES[case])


def _train(case: str, recipe: Any, generations: int, seed: int) -> tuple[float, Network]:
    algorithm = {"extends": recipe, "generations": generations}
    with warnings.catch_warnings(action="ignore", category=ef.EvoframeWarning):  # of over-fitting
        result = ef.minimize(_objective(case), algorithm=algorithm, budget=10**9, seed=seed)
    return result.fun, _objective(case).network(result.params or {})
