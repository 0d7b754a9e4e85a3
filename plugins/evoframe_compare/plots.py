"""The pictures of a comparison."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import evoframe as ef
from evoframe_compare.statistics import Comparison, Trace
from evoframe_report import plain_label

_MOST_COLUMNS = 3
_PANEL_WIDTH, _PANEL_HEIGHT = 3.6, 2.8  # inches
_FIGURE_WIDTH = 7  # at least, so that the legend fits
_POINTS_PER_CURVE = 200
_COLOURS = 10  # in Matplotlib's cycle
_LINE_STYLES = ("-", "--", "-.")


def convergence(comparison: Comparison) -> Figure:
    """A panel for each problem, with each recipe's best value so far."""
    columns = min(_MOST_COLUMNS, len(comparison.traces))
    rows = math.ceil(len(comparison.traces) / columns)
    width = max(_FIGURE_WIDTH, _PANEL_WIDTH * columns)
    height = 1 + _PANEL_HEIGHT * rows  # with an inch for the legend and the label
    figure = Figure((width, height), layout="constrained")
    for panel, problem in enumerate(comparison.traces, start=1):
        _draw_convergence(figure.add_subplot(rows, columns, panel), comparison, problem)
    figure.supxlabel("evaluations", fontsize=10)
    figure.supylabel("best so far: median and quartiles", fontsize=10)
    _add_legend(figure, comparison)
    return figure


def _draw_convergence(axes: Axes, comparison: Comparison, problem: str) -> None:
    runs = _all_runs(comparison, problem)
    target = comparison.target(problem)
    sign = runs[0].sign
    longest = max(trace.spent for trace in runs)
    times = np.geomspace(1, max(2, longest), _POINTS_PER_CURVE)
    # Runs stop at the target, so how far they overshoot it says nothing.
    floor = -math.inf if runs[0].target is None else target
    for i, traces in enumerate(comparison.traces[problem].values()):
        curves = np.maximum([_best_at(trace, times) for trace in traces], floor)
        low, median, high = sign * np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="nearest")
        style = _style(i)
        axes.plot(times, median, **style)
        axes.fill_between(times, low, high, color=style["color"], alpha=0.15, linewidth=0)
    axes.axhline(sign * target, color="grey", linewidth=0.8, linestyle=":")
    falls_to_positive_target = sign > 0 and 0 < target < math.inf
    yscale = "log" if falls_to_positive_target else "linear"
    axes.set(xlim=(1, times[-1]), xscale="log", yscale=yscale)
    axes.set_title(plain_label(problem), fontsize=10)


def runtimes(comparison: Comparison) -> Figure:
    """For each recipe, the distribution of its runtimes over all problems and seeds."""
    figure = Figure((_FIGURE_WIDTH, 4.5), layout="constrained")
    axes = figure.add_subplot()
    problems = list(comparison.traces)
    longest = max(trace.spent for problem in problems for trace in _all_runs(comparison, problem))
    for i, recipe in enumerate(_recipes(comparison)):
        by_problem = [comparison.runtimes(problem, recipe) for problem in problems]
        times = np.sort(np.concatenate(by_problem))
        steps = np.array([1, *times[np.isfinite(times)], longest])
        percent_solved = 100 * times.searchsorted(steps, "right") / len(times)
        axes.step(steps, percent_solved, where="post", **_style(i))
    axes.set(
        xlim=(1, max(2, longest)),
        xscale="log",
        xlabel="evaluations",
        ylabel="runs solved, %",
        ylim=(-2, 102),  # so that lines at 0 and 100 are not hidden by the frame
    )
    _add_legend(figure, comparison)
    return figure


def _recipes(comparison: Comparison) -> list[str]:
    """Their labels, which are the same for every problem."""
    by_recipe = next(iter(comparison.traces.values()))
    return list(by_recipe)


def _all_runs(comparison: Comparison, problem: str) -> list[Trace]:
    return [trace for traces in comparison.traces[problem].values() for trace in traces]


def _best_at(trace: Trace, times: ef.Array) -> ef.Array:
    """A run's best value after so many evaluations, and infinity before its first."""
    improvements_so_far = np.searchsorted(trace.times, times, "right")
    return np.array([math.inf, *trace.values])[improvements_so_far]


def _style(i: int) -> dict[str, Any]:
    """The colour and dashes of the i-th recipe."""
    return {"color": f"C{i % _COLOURS}", "linestyle": _LINE_STYLES[i % len(_LINE_STYLES)]}


def _add_legend(figure: Figure, comparison: Comparison) -> None:
    labels = [plain_label(recipe) for recipe in _recipes(comparison)]
    lines = figure.axes[0].lines[: len(labels)]
    figure.legend(
        lines, labels, loc="outside upper center", ncols=min(2, len(labels)), frameon=False
    )
