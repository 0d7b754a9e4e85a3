"""The pictures of a comparison."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from evoframe_compare.statistics import Comparison, Trace
from evoframe_report import plain_label


def convergence(comparison: Comparison) -> Figure:
    columns = min(3, len(comparison.traces))
    rows = math.ceil(len(comparison.traces) / columns)
    figure = Figure((max(7, 3.6 * columns), 1 + 2.8 * rows), layout="constrained")
    for i, (problem, entrants) in enumerate(comparison.traces.items(), 1):
        axes, target = figure.add_subplot(rows, columns, i), comparison.target(problem)
        runs = [trace for traces in entrants.values() for trace in traces]
        times, sign = np.geomspace(1, max(2, *(trace.spent for trace in runs)), 200), runs[0].sign
        for j, traces in enumerate(entrants.values()):
            # Runs stop at the target, so how far they overshoot it says nothing.
            floor = -math.inf if runs[0].target is None else target
            curves = np.maximum([_best_at(trace, times) for trace in traces], floor)
            low, median, high = sign * np.quantile(
                curves, [0.25, 0.5, 0.75], axis=0, method="nearest"
            )
            axes.plot(times, median, **_style(j))
            axes.fill_between(times, low, high, color=_style(j)["color"], alpha=0.15, linewidth=0)
        axes.axhline(sign * target, color="grey", linewidth=0.8, linestyle=":")
        axes.set(
            xlim=(1, times[-1]),
            xscale="log",
            yscale="log" if sign > 0 and 0 < target < math.inf else "linear",
        )
        axes.set_title(plain_label(problem), fontsize=10)
    figure.supxlabel("evaluations", fontsize=10)
    figure.supylabel("best so far: median and quartiles", fontsize=10)
    _legend(figure, comparison)
    return figure


def runtimes(comparison: Comparison) -> Figure:
    figure = Figure((7, 4.5), layout="constrained")
    axes, problems = figure.add_subplot(), comparison.traces
    longest = max(
        trace.spent for each in problems.values() for traces in each.values() for trace in traces
    )
    for j, recipe in enumerate(next(iter(problems.values()))):
        times = np.sort(
            np.concatenate([comparison.runtimes(problem, recipe) for problem in problems])
        )
        steps = np.array([1, *times[np.isfinite(times)], longest])
        axes.step(
            steps, 100 * times.searchsorted(steps, "right") / len(times), where="post", **_style(j)
        )
    axes.set(
        xlim=(1, max(2, longest)),
        xscale="log",
        xlabel="evaluations",
        ylabel="runs solved, %",
        ylim=(-2, 102),
    )
    _legend(figure, comparison)
    return figure


def _best_at(trace: Trace, times: Any) -> Any:
    return np.array([math.inf, *trace.values])[np.searchsorted(trace.times, times, "right")]


def _style(j: int) -> dict[str, Any]:
    return {"color": f"C{j % 10}", "linestyle": ["-", "--", "-."][j % 3]}


def _legend(figure: Figure, comparison: Comparison) -> None:
    labels = [plain_label(name) for name in next(iter(comparison.traces.values()))]
    lines = figure.axes[0].lines[: len(labels)]
    figure.legend(
        lines, labels, loc="outside upper center", ncols=min(2, len(labels)), frameon=False
    )
