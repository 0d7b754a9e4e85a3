"""What the runs of a comparison show."""

import math
from typing import TYPE_CHECKING

import attrs
import numpy as np

import evoframe as ef
from evoframe_compare.sheets import Cell, Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIGNIFICANCE = 0.05
_BOOTSTRAP_SAMPLES = 2000


@attrs.frozen
class Trace:
    """A run's improvements, as errors above the known optimum or else as values, times `sign`."""

    times: list[int]  #: the evaluations spent at each improvement
    values: list[float]
    spent: int
    target: float | None
    sign: int  #: 1 if the problem is one to minimise, and -1 to maximise

    @property
    def final(self) -> float:
        return self.values[-1] if self.values else math.inf

    def runtime(self, target: float) -> float:
        """The evaluations until the target was reached, or infinity."""
        for time, value in zip(self.times, self.values, strict=True):
            if value <= target:
                return time
        return math.inf


@attrs.define
class _Standing:
    """How one recipe did on one problem. The baseline's has no `p`."""

    problem: str
    recipe: str
    seeds: int
    solved: float  #: the share of the runs
    expected: float  #: evaluations to the target
    interval: tuple[float, float]  #: of `expected`, at 95 %
    median: float  #: of the runs' best values
    place: float  #: among the recipes, from 1
    ahead: bool  #: whether its runs rank before the baseline's on average
    p: float | None

    @property
    def verdict(self) -> str:
        if self.p is None:
            return ""
        if self.p >= _SIGNIFICANCE:
            return "no difference shown"
        return "better" if self.ahead else "worse"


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
        if runs[0].target is not None:
            return runs[0].target or 0.0  # never -0.0
        firsts = [trace.values[0] for trace in runs if trace.values]
        if not firsts:  # no run found a feasible point
            return 0.0
        best = min(trace.final for trace in runs)
        typical_gain = float(np.median(firsts)) - best
        return best + max(0.01 * abs(best), 1e-6 * typical_gain)

    def runtimes(self, problem: str, recipe: str) -> ef.Array:
        """For each seed, the evaluations until the target was reached, or infinity."""
        target = self.target(problem)
        return np.array([trace.runtime(target) for trace in self.traces[problem][recipe]])

    def sheets(self) -> list[Sheet]:
        """The results by problem, and a summary by recipe."""
        standings = [each for problem in self.traces for each in self._standings(problem)]
        _correct_for_multiple_tests(standings)
        baseline = standings[0].recipe
        return [_sheet_by_problem(standings, baseline), _sheet_by_recipe(standings, baseline)]

    def _standings(self, problem: str) -> list[_Standing]:
        """Each recipe's standing on a problem, with p-values that are not yet corrected."""
        from scipy.stats import rankdata

        ranks = self._ranks(problem)
        places = rankdata(ranks.mean(axis=1))
        standings = []
        for i, (recipe, traces) in enumerate(self.traces[problem].items()):
            runtimes = self.runtimes(problem, recipe)
            solved = np.isfinite(runtimes)
            costs = np.where(solved, runtimes, [trace.spent for trace in traces])
            expected, interval = _expected_evaluations(costs, solved)
            median = np.quantile([trace.final for trace in traces], 0.5, method="lower")
            standing = _Standing(
                problem,
                recipe,
                seeds=len(traces),
                solved=solved.mean(),
                expected=expected,
                interval=interval,
                median=float(traces[0].sign * median),
                place=places[i],
                ahead=ranks[i].mean() < ranks[0].mean(),
                p=None if i == 0 else _p_value(ranks[i], ranks[0]),
            )
            standings.append(standing)
        return standings

    def _ranks(self, problem: str) -> ef.Array:
        """By recipe and seed. Solved runs come first, by runtime, and the others by their best."""
        from scipy.stats import rankdata

        runtimes = np.array([self.runtimes(problem, recipe) for recipe in self.traces[problem]])
        # Runs that end in the same local minimum differ only by rounding, which must not count.
        finals = [
            [float(f"{trace.final:.6g}") for trace in traces]
            for traces in self.traces[problem].values()
        ]
        tie_breaks = np.where(np.isfinite(runtimes), 0, finals)
        pairs = np.column_stack([runtimes.ravel(), tie_breaks.ravel()])
        # `unique` sorts the pairs, so its inverse numbers them in order, equal pairs alike.
        _, positions = np.unique(pairs, axis=0, return_inverse=True)
        return np.asarray(rankdata(positions.ravel()).reshape(runtimes.shape))

    def plot_convergence(self) -> "Figure":
        """For each problem and recipe, the median of the best so far, in a band between the quartiles."""
        from evoframe_compare.plots import convergence

        return convergence(self)

    def plot_runtimes(self) -> "Figure":
        """For each recipe, the share of all runs that were solved within so many evaluations."""
        from evoframe_compare.plots import runtimes

        return runtimes(self)


def _expected_evaluations(costs: ef.Array, solved: ef.Genes) -> tuple[float, tuple[float, float]]:
    """All the evaluations spent over the successes, and its 95 % bootstrap interval."""
    if not solved.any():
        return math.inf, (math.nan, math.nan)
    rng = np.random.default_rng(0)  # so that the same runs always give the same table
    draws = rng.integers(len(costs), size=(_BOOTSTRAP_SAMPLES, len(costs)))
    with np.errstate(divide="ignore"):  # a sample may hold no success
        estimates = costs[draws].sum(axis=1) / solved[draws].sum(axis=1)
    low, high = np.quantile(estimates, [0.025, 0.975], method="nearest")
    return costs.sum() / solved.sum(), (low, high)


def _p_value(ranks: ef.Array, baseline_ranks: ef.Array) -> float:
    """From a two-sided Mann-Whitney test, or 1 if all the runs are tied."""
    from scipy.stats import mannwhitneyu

    if np.ptp([ranks, baseline_ranks]) == 0:
        return 1.0
    return float(mannwhitneyu(ranks, baseline_ranks).pvalue)


def _correct_for_multiple_tests(standings: list[_Standing]) -> None:
    """Adjust the p-values in place, by the method of Benjamini and Yekutieli."""
    from scipy.stats import false_discovery_control

    tested = [each for each in standings if each.p is not None]
    if not tested:
        return
    corrected = false_discovery_control(np.array([each.p for each in tested]), method="by")
    for standing, p in zip(tested, corrected, strict=True):
        standing.p = float(p)


def _sheet_by_problem(standings: list[_Standing], baseline: str) -> Sheet:
    columns = [
        "Problem",
        "Recipe",
        "% solved",
        "Expected evaluations",
        "95 %: from",
        "to",
        "Median best",
        "p",
        f"Against {baseline}",
    ]
    rows: list[list[Cell]] = [
        [
            each.problem,
            each.recipe,
            100 * each.solved,
            each.expected,
            *each.interval,
            each.median,
            each.p,
            each.verdict,
        ]
        for each in standings
    ]
    note = (
        f"{standings[-1].seeds} seeds. Expected evaluations are all that were spent over the "
        "successes, with a bootstrap interval. The best is the error above the optimum where that "
        "is known; a run stops at its target. p is from a two-sided Mann-Whitney test on runs "
        "ranked by their evaluations to the target, and else by their best, corrected over all "
        "rows (Benjamini-Yekutieli)."
    )
    return Sheet("By problem", columns, rows, note)


def _sheet_by_recipe(standings: list[_Standing], baseline: str) -> Sheet:
    by_recipe: dict[str, list[_Standing]] = {}
    for standing in standings:
        by_recipe.setdefault(standing.recipe, []).append(standing)
    rows: list[list[Cell]] = []
    for recipe, own in by_recipe.items():
        solved, place = np.mean([(each.solved, each.place) for each in own], axis=0)
        verdicts = [each.verdict for each in own]
        rows.append(
            [recipe, 100 * solved, place, verdicts.count("better"), verdicts.count("worse")]
        )
    columns = ["Recipe", "% solved", "Mean rank", f"Better than {baseline} on", "Worse on"]
    return Sheet("By recipe", columns, rows)
