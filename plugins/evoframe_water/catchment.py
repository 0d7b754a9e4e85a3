"""The `xinanjiang` objective: a catchment's records, its periods and its units."""

import functools
from collections.abc import Mapping
from typing import Any, Literal

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit import Dates, Day, Fit, Metric, Score, Table, TableModel, period_rows
from evoframe_water import records, xinanjiang

Period = tuple[Day, Day] | None
_SHARES = ("X", "Y", "KI", "KG", "IMP", "C", "CI", "CG")
_POSITIVE = ("WM", "Y", "SM", "N", "NK")


@attrs.frozen(kw_only=True, slots=False)
class Xinanjiang(TableModel):
    """Calibrate the Xinanjiang rainfall-runoff model. Its parameters are per time step.

    precipitation: the column of rain in mm per step, or one for each sub-basin.
    evaporation: the column of potential or pan evaporation in mm per step, or one for each.
    area: km2, or that of each sub-basin.
    unit: that of the flow; m3/s if an area is given, and otherwise mm per step.
    date: the column of dates, or the columns of its parts. By default it is looked for.
    step_hours: the time step, for a table without dates.
    calibration: the first and last date to fit. Earlier rows warm the model up.
    validation: the first and last date of a period that is only scored.
    warmup: without `calibration`, how many rows only warm the model up.

    Source: Zhao (1992), with the ranges of Yang, Yang, Shen and Li (2006), Table 6.
    """

    metric: Metric = "nse"
    precipitation: str | tuple[str, ...]
    evaporation: str | tuple[str, ...]
    area: float | tuple[float, ...] | None = None
    unit: Literal["mm", "m3/s"] | None = None
    date: str | tuple[str, ...] | None = None
    step_hours: float | None = attrs.field(default=None, validator=ef.between(1e-3, 1e4))
    calibration: Period = None
    validation: Period = attrs.field(default=None, eq=False)
    warmup: int = attrs.field(default=0, validator=ef.between(0))

    def __attrs_post_init__(self) -> None:
        count, areas = len(_each(self.precipitation)), _each(self.area or ())
        if not count or len(_each(self.evaporation)) not in (1, count):
            raise ef.InputError(
                "name the rain of each sub-basin, and one evaporation or one for each"
            )
        needed = count > 1 or self.unit == "m3/s" or self.area is not None
        if needed and (len(areas) != count or not all(0 < area < np.inf for area in areas)):
            raise ef.InputError(f"area must give {count} areas in km2, one per column of rain")
        if self.warmup and self.calibration:
            raise ef.InputError("give calibration or warmup, not both")

    @functools.cached_property
    def _suffixes(self) -> list[str]:
        count = len(_each(self.precipitation))
        return [""] if count == 1 else [str(i + 1) for i in range(count)]

    @property
    def space(self) -> dict[str, tuple[float, float]]:
        routing = xinanjiang.ROUTING_RANGES.items()
        return xinanjiang.RANGES | {
            name + i: span for i in self._suffixes for name, span in routing
        }

    def columns(self) -> list[str]:
        return [*_each(self.precipitation), *_each(self.evaporation)]

    def read(self, table: Table) -> dict[str, Any]:
        rain = np.array([records.amounts(table, name) for name in _each(self.precipitation)])
        evaporation = np.array([records.amounts(table, name) for name in _each(self.evaporation)])
        if table is not self.table:
            theirs, ours = self._hours(records.calendar(table, self.date)), self._hours(self._dates)
            if theirs and ours and abs(theirs / ours - 1) > 0.05:
                raise ef.InputError(f"{table.path} has steps of {theirs:g} hours, not {ours:g}")
        return {"rain": rain, "evaporation": np.resize(evaporation, rain.shape)}

    def simulate(self, params: Mapping[str, Any], inputs: Mapping[str, Any]) -> ef.Array:
        names = [*xinanjiang.RANGES, *(name + i for i in self._suffixes for name in ("N", "NK"))]
        sets = np.array([params[name] for name in names], float).reshape(len(names), -1).T.copy()
        flows, shared = np.zeros((len(sets), inputs["rain"].shape[1])), len(xinanjiang.RANGES)
        for flow, values in zip(flows, sets, strict=True):
            for i, factor in enumerate(self._factors):
                forcing = inputs["rain"][i], inputs["evaporation"][i]
                n, nk = values[shared + 2 * i : shared + 2 * i + 2].tolist()
                flow += factor * xinanjiang.discharge(*forcing, values[:shared], n, nk)
        return flows

    @functools.cached_property
    def score(self) -> Score:
        records.amounts(self.table, self.observed, gaps=True)
        return Score.of(
            self.metric, self.table, self.observed, self.weights, self._periods["calibration"]
        )

    def scored_series(self, params: Mapping[str, ef.Array]) -> ef.Array:
        rows = self._periods["calibration"]
        inputs = {name: series[:, : rows.stop] for name, series in self.inputs.items()}
        return self.simulate(params, inputs)[:, rows]

    def check(self, space: ef.Space) -> None:
        super().check(space)
        spans = {}
        for name, variable in space.variables.items():
            values = (
                variable.choices
                if isinstance(variable, ef.Choice)
                else (variable.low, variable.high)
            )
            low, high = spans[name] = min(values), max(values)
            if low < 0 or (low == 0 and name.rstrip("0123456789") in _POSITIVE):
                raise ef.InputError(f"{name} must stay above 0, but reaches {low:g}")
            if (name in _SHARES and high >= 1) or (name.startswith("NK") and high > 10**4):
                limit = 1 if name in _SHARES else 10**4
                raise ef.InputError(f"{name} must stay below {limit}, but reaches {high:g}")
        if (total := spans["KI"][1] + spans["KG"][1]) >= 1:
            raise ef.InputError(f"KI + KG must stay below 1, but their ranges reach {total:g}")
        _ = self._factors, xinanjiang.compiled()

    def fits(self, params: Mapping[str, Any]) -> list[Fit]:
        (whole,) = super().fits(params)
        times = np.arange(len(self.table)) if self._dates is None else self._dates
        return [
            Fit(name, whole.observed[rows], whole.fitted[rows], times[rows])
            for name, rows in self._periods.items()
        ]

    def conclude(self, params: Mapping[str, Any]) -> dict[str, dict[str, float]]:
        weights = self.table.numbers(self.weights, gaps=True) if self.weights else None
        metrics: list[Metric] = [self.metric, "nse", "kge", "rmse"]
        return {
            fit.label: fit.scores(*metrics, weights=None if weights is None else weights[rows])
            for fit, rows in zip(self.fits(params), self._periods.values(), strict=True)
        }

    @functools.cached_property
    def _dates(self) -> Dates | None:
        return records.calendar(self.table, self.date)

    @functools.cached_property
    def _periods(self) -> dict[str, slice]:
        periods = {"calibration": slice(self.warmup, len(self.table))}
        for name in ("calibration", "validation"):
            if (period := getattr(self, name)) is None:
                continue
            if self._dates is None:
                raise ef.InputError(f'{name} needs a column of dates. Set date = "..."')
            rows = period_rows(self._dates, period, name)
            periods[name] = slice(int(rows[0]), int(rows[-1]) + 1)
        if other := periods.get("validation"):
            fitted = periods["calibration"]
            if other.start < fitted.stop and fitted.start < other.stop:
                raise ef.InputError(
                    "validation overlaps the rows that are fitted. Set calibration apart"
                )
        return periods

    def _hours(self, dates: Dates | None) -> float | None:
        if dates is None or len(dates) < 2:
            return self.step_hours
        hours = float((dates[-1] - dates[0]) / np.timedelta64(1, "h")) / (len(dates) - 1)
        if self.step_hours and abs(self.step_hours / hours - 1) > 0.05:
            raise ef.InputError(
                f"step_hours is {self.step_hours:g}, but the dates are {hours:g} apart"
            )
        return hours

    @functools.cached_property
    def _factors(self) -> list[float]:
        """What one mm from each sub-basin adds to the flow."""
        areas, hours = _each(self.area or 1.0), self._hours(self._dates)
        if self.area is None or self.unit == "mm":
            return [area / sum(areas) for area in areas]
        if hours is None:
            raise ef.InputError("flow in m3/s needs the time step. Set date or step_hours")
        return [area / (3.6 * hours) for area in areas]


def _each(setting: Any) -> list[Any]:
    return list(setting) if isinstance(setting, tuple | list) else [setting]
