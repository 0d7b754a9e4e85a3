"""The protocol of Andre et al. (2001), by which both papers of Yang et al. rate their hybrids."""

from collections.abc import Mapping, Sequence

import attrs

from evoframe_compare.bench import Bench, Effort, effort
from evoframe_compare.sheets import Cell, Sheet

RUNS, BUDGET = 100, 18_000
Printed = tuple[float, int] | tuple[float, int, int]  # the minimum found, evaluations, % success


@attrs.frozen
class Contest:
    """A hybrid against its baselines. Each pair of problem and recipe is run once."""

    bench: Bench
    hybrid: str
    _done: dict[tuple[str, str], Effort] = attrs.Factory(dict)

    def _effort(self, problem: str, recipe: str) -> Effort:
        if (problem, recipe) not in self._done:
            self._done[problem, recipe] = effort(self.bench, RUNS, problem, recipe, BUDGET)
        return self._done[problem, recipe]

    def results(self, title: str, printed: Mapping[str, Mapping[str, Printed]]) -> Sheet:
        """By problem and method: what the paper prints, and what a full count gives."""
        rows: list[list[Cell]] = []
        for problem, methods in printed.items():
            for method in (self.hybrid, "sga", "gga", "random"):
                minimum, *theirs = [*methods.get(method, ()), None, None, None][:3]
                ours = self._effort(problem, method)
                split = [round(n) if ours.success else None for n in (ours.genetic, ours.local)]
                row: list[Cell] = [problem if method == self.hybrid else "", method]
                row += [None if minimum is None else f"{minimum:.5f}", *theirs]
                rows.append([*row, f"{ours.found:.5f}", *split, round(100 * ours.success)])
        columns = ["Function", "Method", "Paper: minimum", "evaluations", "% solved"]
        return Sheet(
            title,
            [*columns, "Ours: minimum", "GA evaluations", "+ local search", "% solved"],
            rows,
            f"{self.bench.runs(RUNS)} runs, each until it is exact, stalls or spends {BUDGET:,} "
            "evaluations. Our minimum "
            "is the median. Our evaluations are the means, in the solved runs, until the value came "
            "within 1 % of the optimum. The paper's counts appear to leave out the local search.",
        )

    def counts(
        self, title: str, problems: Sequence[str], printed: Mapping[str, Sequence[Cell]]
    ) -> Sheet:
        """Evaluations to come within 1 %: the paper's methods, and then ours."""
        rows: list[list[Cell]] = [[f"{name}, paper", *counts] for name, counts in printed.items()]
        for method in (self.hybrid, "sga", "gga", "random"):
            expected = [self._effort(problem, method).expected for problem in problems]
            rows.append([f"{method}, ours", *(round(n) if n < 1e18 else "never" for n in expected)])
        note = "Ours are expected evaluations: all that the runs spent, divided by their successes."
        return Sheet(title, ["Method", *problems], rows, note)
