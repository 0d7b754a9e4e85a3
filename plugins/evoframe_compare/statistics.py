"""What the runs of a comparison show."""

import math
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import evoframe as ef
from evoframe_compare.sheets import Cell, Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@attrs.frozen
class Trace:
    """A run's improvements, as errors above the known optimum or else as values, times `sign`."""

    times: list[int]
    values: list[float]
    spent: int
    target: float | None
    sign: int

    @property
    def final(self) -> float:
        return self.values[-1] if self.values else math.inf

    def runtime(self, target: float) -> float:
        """The evaluations until the target was reached, or infinity."""
        return next(
            (t for t, v in zip(self.times, self.values, strict=True) if v <= target), math.inf
        )


@attrs.frozen
class Comparison:
    """`traces[problem][recipe]` holds one trace per seed. Print it, or take `sheets` and the plots."""

    traces: dict[str, dict[str, list[Trace]]]

    def __str__(self) -> str:
        return "\n".join(map(str, self.sheets()))

    def target(self, problem: str) -> float:
        """The problem's own target, or else within 1 % of the best value that any run found.

        Where that is all but zero, a millionth of the runs' typical gain stands in.
        """
        runs = [trace for traces in self.traces[problem].values() for trace in traces]
        firsts, best = [t.values[0] for t in runs if t.values], min(t.final for t in runs)
        if runs[0].target is not None or not firsts:
            return runs[0].target or 0.0
        return best + max(0.01 * abs(best), 1e-6 * (float(np.median(firsts)) - best))

    def runtimes(self, problem: str, recipe: str) -> ef.Array:
        target = self.target(problem)
        return np.array([trace.runtime(target) for trace in self.traces[problem][recipe]])

    def sheets(self) -> list[Sheet]:
        """The results by problem, and a summary by recipe."""
        from scipy import stats

        rows: list[list[Cell]] = []
        tests: list[tuple[list[Cell], str, float, bool]] = []
        standings: dict[str, list[tuple[float, float]]] = {}
        for problem, entrants in self.traces.items():
            ranks = self._ranks(problem)
            places = stats.rankdata(ranks.mean(axis=1))
            for i, (recipe, traces) in enumerate(entrants.items()):
                runtimes = self.runtimes(problem, recipe)
                solved = np.isfinite(runtimes)
                expected, low, high = _expected(
                    np.where(solved, runtimes, [t.spent for t in traces]), solved
                )
                median = traces[0].sign * np.quantile(
                    [t.final for t in traces], 0.5, method="lower"
                )
                rows.append(
                    [
                        problem,
                        recipe,
                        100 * solved.mean(),
                        expected,
                        low,
                        high,
                        float(median),
                        None,
                        "",
                    ]
                )
                standings.setdefault(recipe, []).append((solved.mean(), places[i]))
                if i:
                    p = (
                        stats.mannwhitneyu(ranks[i], ranks[0]).pvalue
                        if np.ptp(ranks[[0, i]])
                        else 1.0
                    )
                    tests.append((rows[-1], recipe, p, ranks[i].mean() < ranks[0].mean()))
        verdicts: dict[str, list[str]] = {recipe: [] for recipe in standings}
        corrected: Any = (
            stats.false_discovery_control([test[2] for test in tests], method="by") if tests else []
        )
        for (row, recipe, _, better), p in zip(tests, corrected, strict=True):
            verdicts[recipe].append(
                "no difference shown" if p >= 0.05 else "better" if better else "worse"
            )
            row[-2:] = float(p), verdicts[recipe][-1]
        baseline, seeds = next(iter(standings)), len(traces)
        columns = [
            "Problem",
            "Recipe",
            "% solved",
            "Expected evaluations",
            "95 %: from",
            "to",
            "Median best",
        ]
        note = (
            f"{seeds} seeds. Expected evaluations are all that were spent over the successes, with a "
            "bootstrap interval. The best is the error above the optimum where that is known; a run "
            "stops at its target. p is from a two-sided Mann-Whitney test on runs ranked by their "
            "evaluations to the target, and else by their best, "
            "corrected over all rows (Benjamini-Yekutieli)."
        )
        summary: list[list[Cell]] = [
            [
                recipe,
                *(np.mean(each, axis=0) * [100, 1]),
                *map(verdicts[recipe].count, ("better", "worse")),
            ]
            for recipe, each in standings.items()
        ]
        return [
            Sheet("By problem", [*columns, "p", f"Against {baseline}"], rows, note),
            Sheet(
                "By recipe",
                ["Recipe", "% solved", "Mean rank", f"Better than {baseline} on", "Worse on"],
                summary,
            ),
        ]

    def _ranks(self, problem: str) -> ef.Array:
        """By recipe and seed. Solved runs come first, by runtime, and the others by their best."""
        from scipy.stats import rankdata

        runtimes = np.array([self.runtimes(problem, recipe) for recipe in self.traces[problem]])
        finals = [[trace.final for trace in traces] for traces in self.traces[problem].values()]
        # Runs that end in the same local minimum differ only by rounding, which must not count.
        rounded = np.vectorize(lambda value: float(f"{value:.6g}"))(finals)
        keys = np.stack([runtimes, np.where(np.isfinite(runtimes), 0, rounded)], axis=-1).reshape(
            -1, 2
        )
        levels = np.unique(keys, axis=0, return_inverse=True)[1]
        return np.asarray(rankdata(levels.ravel()).reshape(runtimes.shape))

    def plot_convergence(self) -> "Figure":
        """For each problem and recipe, the median of the best so far, in a band between the quartiles."""
        from evoframe_compare.plots import convergence

        return convergence(self)

    def plot_runtimes(self) -> "Figure":
        """For each recipe, the share of all runs that were solved within so many evaluations."""
        from evoframe_compare.plots import runtimes

        return runtimes(self)


def _expected(costs: ef.Array, solved: ef.Genes) -> tuple[float, float, float]:
    if not solved.any():
        return math.inf, math.nan, math.nan
    draws = np.random.default_rng(0).integers(len(costs), size=(2000, len(costs)))
    with np.errstate(divide="ignore"):
        estimates = costs[draws].sum(axis=1) / solved[draws].sum(axis=1)
    low, high = np.quantile(estimates, [0.025, 0.975], method="nearest")
    return costs.sum() / solved.sum(), low, high
