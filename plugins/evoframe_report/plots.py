"""Each function draws on the axes or figure given, or on a new figure, and returns the figure."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Any, cast

import numpy as np

import evoframe as ef
from evoframe_fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_POINTS, MOST_PANELS = 3000, 24
_BLUE, _ORANGE, _GREY = "#2166ac", "#d95f02", "#9aa5b1"


def plot_convergence(result: ef.Result, ax: "Axes | None" = None) -> "Figure":
    """The best feasible value so far, over the values of single evaluations."""
    axes, values, best = _axes(ax), result.history.fun, _best_so_far(result)
    rows = _thinned(np.flatnonzero(np.isfinite(values)))
    axes.scatter(
        rows + 1, values[rows], s=5, color=_GREY, linewidths=0, rasterized=True, label="evaluation"
    )
    if (gains := _thinned(_gains(result))).size:
        steps = np.append(gains, [_gains(result)[-1], len(best) - 1])
        axes.step(steps + 1, best[steps], where="post", color=_BLUE, label="best so far")
    _value_axis(result, axes)
    axes.set(xlabel="evaluations", ylabel="value")
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return _figure(axes)


def plot_parts(result: ef.Result, ax: "Axes | None" = None) -> "Figure":
    """Each part's share of the evaluations, and of the improvements of the best value."""
    parts = result.history.part
    spent, gained = Counter(parts), Counter(parts[_gains(result)])
    names = [name for name, _ in spent.most_common(MOST_PANELS)]
    axes = _axes(ax, height=1.2 + 0.5 * len(names))
    for shift, counts, colour, label in [
        (-0.2, spent, _GREY, "evaluations"),
        (0.2, gained, _BLUE, "improvements"),
    ]:
        shares = [100 * counts[name] / max(1, counts.total()) for name in names]
        bars = axes.barh(np.arange(len(names)) + shift, shares, 0.4, color=colour, label=label)
        axes.bar_label(bars, [f"{counts[name]:,}" for name in names], padding=3, fontsize=8)
    axes.set_yticks(range(len(names)), map(plain_label, names))
    axes.set(xlabel="share, %", ylim=(len(names) - 0.4, -0.6))
    axes.margins(x=0.1)
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return _figure(axes)


def plot_boxes(result: ef.Result, figure: "Figure | None" = None) -> "Figure":
    """For each variable, the ranges that the accelerator set, one colour per island."""
    figure, panels = _panels(result, figure)
    cycles = result.history.cycles
    for j, axes in panels.items():
        for island in sorted({cycle.island for cycle in cycles})[:10]:
            own = [cycle for cycle in cycles if cycle.island == island]
            own = own[:: math.ceil(len(own) / 100)]
            times = [
                0,
                *(cycle.evaluations for cycle in own),
                max(result.nfev, own[-1].evaluations),
            ]
            low = [result.history.space.low[j], *(cycle.low[j] for cycle in [*own, own[-1]])]
            high = [result.history.space.high[j], *(cycle.high[j] for cycle in [*own, own[-1]])]
            axes.fill_between(times, low, high, step="post", alpha=0.4, color=f"C{island}")
        axes.locator_params(axis="x", nbins=3)
        _variable_axis(axes.yaxis, result, j)
    figure.supxlabel("evaluations", fontsize=10)
    return figure


def plot_variables(result: ef.Result, figure: "Figure | None" = None) -> "Figure":
    """The value against each variable. Ticks along the bottom mark failed evaluations."""
    figure, panels = _panels(result, figure)
    history = result.history
    rows, failed = (
        _thinned(np.flatnonzero(np.isnan(history.fun) == flag)) for flag in (False, True)
    )
    colours = np.where(history.violation[rows] == 0, _BLUE, _GREY)
    for j, axes in panels.items():
        axes.scatter(
            history.x[rows, j],
            history.fun[rows],
            4,
            colours,
            alpha=0.5,
            linewidths=0,
            rasterized=True,
        )
        axes.plot(history.x[failed, j], np.full(len(failed), 0.02), "|", color="crimson", rasterized=True,
                  transform=axes.get_xaxis_transform())  # fmt: skip
        if result.x is not None:
            axes.plot(result.x[j], result.fun, "*", color=_ORANGE, markersize=10)
        _variable_axis(axes.xaxis, result, j)
    _value_axis(result, *panels.values())
    figure.supylabel("value", fontsize=10)
    return figure


def plot_fit(fit: Fit, ax: "Axes | None" = None) -> "Figure":
    """Observed and fitted: over time if the series has times, and otherwise against each other."""
    axes = _axes(ax)
    if fit.times is None:
        rows = _thinned(np.flatnonzero(np.isfinite(fit.observed + fit.fitted)))
        axes.scatter(
            fit.observed[rows], fit.fitted[rows], s=14, color=_BLUE, rasterized=len(rows) > 300
        )
        axes.axline(
            (fit.observed[rows].mean() if rows.size else 0,) * 2, slope=1, color=_GREY, linewidth=1
        )
        axes.set(xlabel="observed", ylabel="fitted")
    else:
        style: dict[str, Any] = {"linewidth": 0.9, "rasterized": len(fit.times) > 2000}
        axes.plot(fit.times, fit.observed, color="black", label="observed", **style)
        axes.plot(fit.times, fit.fitted, color=_ORANGE, label="fitted", **style)
        axes.legend(frameon=False)
    axes.set_title(plain_label(fit.label), loc="left", fontsize=10)
    return _figure(axes)


def _best_so_far(result: ef.Result) -> ef.Array:
    values = np.where(result.history.violation == 0, result.history.fun, np.nan)
    return (np.fmin if result.direction == "minimize" else np.fmax).accumulate(values)


def _gains(result: ef.Result) -> ef.Genes:
    best = _best_so_far(result)
    return np.flatnonzero(np.isfinite(best) & (best != np.append(np.nan, best[:-1])))


def _thinned(rows: ef.Genes) -> ef.Genes:
    return rows[:: math.ceil(len(rows) / MOST_POINTS) or 1]


def plain_label(label: object) -> str:
    """A label that Matplotlib will not take for a formula."""
    return "".join(each if each.isprintable() else " " for each in str(label)[:60]).replace(
        "$", r"\$"
    )


def _new_figure(height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure((9, height), layout="constrained")


def _axes(ax: "Axes | None", height: float = 3.2) -> "Axes":
    axes = ax or _new_figure(height).add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _figure(axes: "Axes") -> "Figure":
    return cast("Figure", axes.get_figure(root=True))


def _panels(result: ef.Result, figure: "Figure | None") -> tuple["Figure", dict[int, "Axes"]]:
    space = result.history.space
    free = np.flatnonzero(space.low < space.high)[:MOST_PANELS].tolist()
    columns = max(1, min(4, len(free)))
    rows = max(1, math.ceil(len(free) / columns))
    figure = figure or _new_figure(0.6 + 1.9 * rows)
    panels = {j: _axes(figure.add_subplot(rows, columns, i + 1)) for i, j in enumerate(free)}
    for j, axes in panels.items():
        axes.set_title(plain_label(space.names[j]), fontsize=10, y=1)
        axes.tick_params(labelsize=8)
    return figure, panels


def _variable_axis(axis: Any, result: ef.Result, j: int) -> None:
    variable = result.history.space.variables[result.history.space.names[j]]
    if isinstance(variable, ef.Choice):
        axis.set_ticks(
            range(len(variable.choices))[:12], [plain_label(each) for each in variable.choices[:12]]
        )
    elif variable.log:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})


def _value_axis(result: ef.Result, *panels: "Axes") -> None:
    """A log scale for values of many sizes. Otherwise the worst tenth must not flatten the rest."""
    values = result.history.fun[np.isfinite(result.history.fun)].clip(-1e200, 1e200)
    if not values.size or not np.ptp(values):
        return
    sign = 1 if result.direction == "minimize" else -1
    best, poor = sign * np.quantile(sign * values, [0, 0.9])
    for axes in panels:
        if sign > 0 and best > 0 and values.max() > 30 * best:
            axes.set(yscale="log", ylim=(max(best, 1e-200) / 2, values.max() * 2))
            axes.tick_params(axis="y", which="minor", left=False, labelleft=False)
        elif abs(poor - best) > 1e-9 * abs(best):
            axes.set_ylim(*sorted([best - 0.06 * (poor - best), poor + 0.06 * (poor - best)]))
