"""Each function draws on the axes or figure given, or on a new figure, and returns the figure."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

import evoframe as ef
from evoframe_fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_POINTS = 3000
MOST_PANELS = 24
_MOST_PANELS_ACROSS = 4
_MOST_ISLANDS = 10  # Matplotlib's colours repeat after ten
_MOST_CYCLES = 100
_MOST_TICKS = 12
_MOST_LABEL_CHARACTERS = 60
_PART_LINE_CHARACTERS = 44
_MOST_PART_LINES = 8

# With more points than these, a fit is drawn as pixels, which keeps its SVG small.
_MOST_VECTOR_MARKERS = 300
_MOST_VECTOR_VERTICES = 2000

_LOG_SCALE_RATIO = 30  # of the largest value to the least, above which the axis is logarithmic
_LARGEST, _SMALLEST = 1e200, 1e-200  # limits for an axis, with room for Matplotlib's arithmetic

_BLUE, _ORANGE, _GREY = "#2166ac", "#d95f02", "#9aa5b1"


def plot_convergence(result: ef.Result, ax: "Axes | None" = None) -> "Figure":
    """The best feasible value so far, over the values of single evaluations."""
    axes = _axes(ax)
    values = result.history.fun
    rows = _thinned(np.flatnonzero(np.isfinite(values)))
    axes.scatter(
        rows + 1, values[rows], s=5, color=_GREY, linewidths=0, rasterized=True, label="evaluation"
    )
    improvements = _improvements(result)
    if improvements.size:
        best = _best_so_far(result)
        # Thinning must not lose the last improvement, and the line goes on to the last evaluation.
        steps = np.append(_thinned(improvements), [improvements[-1], len(best) - 1])
        axes.step(steps + 1, best[steps], where="post", color=_BLUE, label="best so far")
    _scale_value_axes(result, [axes])
    axes.set(xlabel="evaluations", ylabel="value")
    _legend_above(axes)
    return _figure(axes)


def plot_parts(result: ef.Result, ax: "Axes | None" = None) -> "Figure":
    """Each part's share of the evaluations, and of the improvements of the best value."""
    parts = result.history.part
    evaluations = Counter(parts)
    improvements = Counter(parts[_improvements(result)])
    if len(evaluations) > MOST_PANELS:
        kept = [name for name, _ in evaluations.most_common(MOST_PANELS - 1)]
        others = f"{len(evaluations) - len(kept):,} others"
        evaluations, improvements = (
            _pooled(evaluations, kept, others),
            _pooled(improvements, kept, others),
        )
        names = [*kept, others]
    else:
        names = [name for name, _ in evaluations.most_common()]
    labels = [_part_label(name) for name in names]
    most_lines = max((label.count("\n") + 1 for label in labels), default=1)
    axes = _axes(ax, height=1.2 + max(0.5, 0.17 * most_lines + 0.05) * len(names))

    def draw_bars(counts: Counter[str], shift: float, colour: str, label: str) -> None:
        shares = [100 * counts[name] / max(1, counts.total()) for name in names]
        positions = np.arange(len(names)) + shift
        bars = axes.barh(positions, shares, height=0.4, color=colour, label=label)
        axes.bar_label(bars, [f"{counts[name]:,}" for name in names], padding=3, fontsize=8)

    draw_bars(evaluations, shift=-0.2, colour=_GREY, label="evaluations")
    draw_bars(improvements, shift=0.2, colour=_BLUE, label="improvements")
    axes.set_yticks(range(len(names)), labels, fontsize=9)
    axes.set(xlabel="share, %", ylim=(len(names) - 0.4, -0.6))  # reversed: the first part on top
    axes.margins(x=0.1)
    _legend_above(axes)
    return _figure(axes)


def _pooled(counts: Counter[str], kept: list[str], others: str) -> Counter[str]:
    """The counts of the names that are kept, and the sum of the rest under `others`."""
    pooled = Counter({name: counts[name] for name in kept})
    pooled[others] = counts.total() - pooled.total()
    return pooled


def _part_label(name: str) -> str:
    """A name such as "crossover+mutation" in short lines, which break between its operators."""
    lines = textwrap.wrap(
        name.replace("+", " +"),
        _PART_LINE_CHARACTERS,
        break_on_hyphens=False,
        max_lines=_MOST_PART_LINES,
        placeholder=" \u2026",
    )
    return "\n".join(plain_label(line.replace(" +", "+")) for line in lines)


def plot_boxes(result: ef.Result, figure: "Figure | None" = None) -> "Figure":
    """For each variable, the ranges that the accelerator set, one colour per island."""
    figure, panels = _panels(result, figure)
    islands = sorted({cycle.island for cycle in result.history.cycles})
    for j, axes in panels.items():
        for island in islands[:_MOST_ISLANDS]:
            _draw_ranges(axes, result, island, j)
        axes.locator_params(axis="x", nbins=3)
        _scale_variable_axis(axes.yaxis, result, j)
    caption = ["evaluations", *_variables_left_out(result), *_boxes_left_out(result)]
    figure.supxlabel("\n".join(caption), fontsize=10)
    return figure


def _draw_ranges(axes: "Axes", result: ef.Result, island: int, j: int) -> None:
    """One island's ranges of variable `j`: the whole at first, and the last until the run ends."""
    space = result.history.space
    cycles = [cycle for cycle in result.history.cycles if cycle.island == island]
    stride = _stride(len(cycles), _MOST_CYCLES)
    cycles = cycles[::-stride][::-1]  # counted from the end, so that the last is among them
    last = cycles[-1]
    end = max(result.nfev, last.evaluations)
    times = [0, *(cycle.evaluations for cycle in cycles), end]
    low = [space.low[j], *(cycle.low[j] for cycle in cycles), last.low[j]]
    high = [space.high[j], *(cycle.high[j] for cycle in cycles), last.high[j]]
    axes.fill_between(times, low, high, step="post", alpha=0.4, color=f"C{island}")


def plot_variables(result: ef.Result, figure: "Figure | None" = None) -> "Figure":
    """The value against each variable. Ticks along the bottom mark failed evaluations."""
    figure, panels = _panels(result, figure)
    history = result.history
    rows = _thinned(np.flatnonzero(~np.isnan(history.fun)))
    failed = _thinned(np.flatnonzero(np.isnan(history.fun)))
    colours = np.where(history.violation[rows] == 0, _BLUE, _GREY)
    for j, axes in panels.items():
        x, y = history.x[rows, j], history.fun[rows]
        axes.scatter(x, y, s=4, c=colours, alpha=0.5, linewidths=0, rasterized=True)
        _draw_failures(axes, history.x[failed, j])
        if result.x is not None:
            axes.plot(result.x[j], result.fun, "*", color=_ORANGE, markersize=10)
        _scale_variable_axis(axes.xaxis, result, j)
    _scale_value_axes(result, panels.values())
    figure.supylabel("value", fontsize=10)
    if remarks := _variables_left_out(result):
        figure.supxlabel("\n".join(remarks), fontsize=10)
    return figure


def _draw_failures(axes: "Axes", x: ef.Array) -> None:
    heights = np.full(len(x), 0.02)  # a share of the panel's height, by the transform below
    transform = axes.get_xaxis_transform()
    axes.plot(x, heights, "|", color="crimson", rasterized=True, transform=transform)


def plot_fit(fit: Fit, ax: "Axes | None" = None) -> "Figure":
    """Observed and fitted: over time if the series has times, and otherwise against each other."""
    axes = _axes(ax)
    if fit.times is None:
        _draw_fitted_against_observed(axes, fit)
    else:
        _draw_over_time(axes, fit)
    axes.set_title(plain_label(fit.label), loc="left", fontsize=10)
    return _figure(axes)


def _draw_fitted_against_observed(axes: "Axes", fit: Fit) -> None:
    both_finite = np.isfinite(fit.observed + fit.fitted)
    rows = _thinned(np.flatnonzero(both_finite))
    observed, fitted = fit.observed[rows], fit.fitted[rows]
    axes.scatter(observed, fitted, s=14, color=_BLUE, rasterized=len(rows) > _MOST_VECTOR_MARKERS)
    # The axes stretch to the point that defines the 1:1 line, so it should lie among the data.
    centre = observed.mean() if rows.size else 0
    axes.axline((centre, centre), slope=1, color=_GREY, linewidth=1)
    observed_count = np.count_nonzero(~np.isnan(fit.observed))
    remark = f" ({len(rows):,} of {observed_count:,} rows are drawn)"
    axes.set(xlabel="observed" + (remark if len(rows) < observed_count else ""), ylabel="fitted")


def _draw_over_time(axes: "Axes", fit: Fit) -> None:
    style: dict[str, Any] = {"linewidth": 0.9, "rasterized": len(fit.times) > _MOST_VECTOR_VERTICES}
    axes.plot(fit.times, fit.observed, color="black", label="observed", **style)
    axes.plot(fit.times, fit.fitted, color=_ORANGE, label="fitted", **style)
    axes.legend(frameon=False)


def left_out(result: ef.Result) -> list[str]:
    """A sentence on each thing of which the run has more than the plots show."""
    remarks = _variables_left_out(result) + _boxes_left_out(result)
    part_count = len(set(result.history.part))
    if part_count > MOST_PANELS:
        remarks.append(f"The {part_count - MOST_PANELS + 1:,} least used parts share one bar.")
    return remarks


def _variables_left_out(result: ef.Result) -> list[str]:
    space = result.history.space
    free = np.flatnonzero(space.low < space.high)
    remarks = []
    if len(free) > MOST_PANELS:
        remarks.append(f"{len(free) - MOST_PANELS:,} more variables are not drawn.")
    drawn = [space.variables[space.names[j]] for j in free[:MOST_PANELS]]
    if any(isinstance(each, ef.Choice) and len(each.choices) > _MOST_TICKS for each in drawn):
        remarks.append(
            f"Of more than {_MOST_TICKS} choices, all are drawn but only some are named."
        )
    return remarks


def _boxes_left_out(result: ef.Result) -> list[str]:
    cycle_counts = Counter(cycle.island for cycle in result.history.cycles)
    remarks = []
    if len(cycle_counts) > _MOST_ISLANDS:
        remarks.append(
            f"The boxes of {len(cycle_counts) - _MOST_ISLANDS:,} more islands are not drawn."
        )
    most = max(cycle_counts.values(), default=0)
    if most > _MOST_CYCLES:
        remarks.append(f"At most {_MOST_CYCLES} of an island's {most:,} boxes are drawn.")
    return remarks


def shortened(text: str, most: int) -> str:
    """The text in at most so many characters, with an ellipsis where its middle is cut out."""
    if len(text) <= most:
        return text
    tail = most // 3  # names often differ only at their ends
    return f"{text[: most - tail - 1]}\u2026{text[-tail:]}"


def plain_label(label: object) -> str:
    """A label that Matplotlib will not take for a formula."""
    text = shortened(str(label), _MOST_LABEL_CHARACTERS)
    printable = "".join(character if character.isprintable() else " " for character in text)
    return printable.replace("$", r"\$")


def _best_so_far(result: ef.Result) -> ef.Array:
    """The best feasible value up to each evaluation, or NaN before the first."""
    feasible_values = np.where(result.history.violation == 0, result.history.fun, np.nan)
    better = np.fmin if result.direction == "minimize" else np.fmax
    return better.accumulate(feasible_values)


def _improvements(result: ef.Result) -> NDArray[np.intp]:
    """The rows of the history that improved on the best value."""
    best = _best_so_far(result)
    best_before = np.append(np.nan, best[:-1])
    return np.flatnonzero(np.isfinite(best) & (best != best_before))


def _thinned(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    return rows[:: _stride(len(rows), MOST_POINTS)]


def _stride(count: int, most: int) -> int:
    """The least step through `count` items that takes no more than `most` of them."""
    return max(1, math.ceil(count / most))


def _new_figure(height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(9, height), layout="constrained")


def _axes(ax: "Axes | None", height: float = 3.2) -> "Axes":
    """The axes given, or those of a new figure, without a frame at the top and right."""
    axes = ax or _new_figure(height).add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _figure(axes: "Axes") -> "Figure":
    return cast("Figure", axes.get_figure(root=True))


def _legend_above(axes: "Axes") -> None:
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def _panels(result: ef.Result, figure: "Figure | None") -> tuple["Figure", dict[int, "Axes"]]:
    """The figure, and a panel for each variable that is not fixed, by the variable's index."""
    space = result.history.space
    free = np.flatnonzero(space.low < space.high)[:MOST_PANELS].tolist()
    columns = max(1, min(_MOST_PANELS_ACROSS, len(free)))
    rows = max(1, math.ceil(len(free) / columns))
    figure = figure or _new_figure(height=0.6 + 1.9 * rows)
    panels = {}
    for position, j in enumerate(free, 1):
        axes = _axes(figure.add_subplot(rows, columns, position))
        axes.set_title(plain_label(space.names[j]), fontsize=10, y=1)
        axes.tick_params(labelsize=8)
        panels[j] = axes
    return figure, panels


def _scale_variable_axis(axis: Any, result: ef.Result, j: int) -> None:
    """Mark an axis with the choices of variable `j`, or give it that variable's log scale."""
    space = result.history.space
    variable = space.variables[space.names[j]]
    if isinstance(variable, ef.Choice):
        count = len(variable.choices)
        ticks = range(0, count, _stride(count, _MOST_TICKS))
        axis.set_ticks(ticks, [plain_label(variable.choices[i]) for i in ticks])
    elif variable.log:
        set_scale = axis.axes.set_xscale if axis.axis_name == "x" else axis.axes.set_yscale
        set_scale("log")


def _scale_value_axes(result: ef.Result, panels: "Iterable[Axes]") -> None:
    """A log scale for values of many sizes. Otherwise the worst tenth must not flatten the rest."""
    values = result.history.fun
    values = values[np.isfinite(values)].clip(-_LARGEST, _LARGEST)
    if values.size == 0 or np.ptp(values) == 0:
        return
    minimizing = result.direction == "minimize"
    sign = 1 if minimizing else -1
    best, cutoff = sign * np.quantile(sign * values, [0, 0.9])
    many_sizes = minimizing and best > 0 and values.max() > _LOG_SCALE_RATIO * best
    more_than_rounding = abs(cutoff - best) > 1e-9 * abs(best)
    margin = 0.06 * (cutoff - best)
    for axes in panels:
        if many_sizes:
            axes.set(yscale="log", ylim=(max(best, _SMALLEST) / 2, values.max() * 2))
            axes.tick_params(axis="y", which="minor", left=False, labelleft=False)
        elif more_than_rounding:
            axes.set_ylim(*sorted([best - margin, cutoff + margin]))
