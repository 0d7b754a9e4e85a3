"""Training the 2:5:1 viscosity network: medians of 10 seeds, and the gain from batching."""

import sys
from pathlib import Path

from timing import row, seconds  # isort: skip

import numpy as np

import evoframe as ef
from evoframe_study import load_study

STUDY = load_study(Path(__file__).parents[2] / "docs/examples/viscosity/network.toml")

if __name__ == "__main__":
    row("Recipe", "S after 20,000 evaluations", "worst", "Held-out RMSE")
    for recipe in sys.argv[1:] or ["auto", "bp-aga", "gd"]:
        runs = [
            STUDY.run(algorithm=recipe, budget=20_000, seed=seed, journal=None)
            for seed in range(10)
        ]
        errors = [STUDY.objective.fits(run.params)[1].scores("rmse")["rmse"] for run in runs]
        values = [run.fun for run in runs]
        row(recipe, np.median(values), max(values), np.median(errors))
    batch = ef.Optimizer(STUDY.space, algorithm="gga").ask()
    singles = [batch[i : i + 1] for i in range(len(batch))]
    together = seconds(lambda: STUDY.objective.evaluate(batch), 50)
    apart = seconds(lambda: list(map(STUDY.objective.evaluate, singles)), 50)
    row("300 networks, ms", 1e3 * together, "one by one", 1e3 * apart, "ratio", apart / together)
