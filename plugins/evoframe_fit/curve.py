"""Fitting a formula to the rows of a table."""

import functools
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit.formula import CONSTANTS, Formula
from evoframe_fit.layout import TableFormat
from evoframe_fit.metrics import Fit, Metric, Score, digest
from evoframe_fit.table import Table, read_table


@attrs.frozen(kw_only=True, slots=False)
class Curve(TableFormat):
    """Fit a formula over the variables and a table's columns to one of those columns.

    data: the table.
    observed: the column to fit. Rows where it has a gap are left out.
    model: the formula, in + - * / ^, comparisons and functions such as exp, log, sqrt and where.
        A column whose name has blanks goes in backticks.
    metric: what to optimise.
    weights: a column of weights.
    """

    vectorized: ClassVar[bool] = True

    data: Path = attrs.field(converter=Path)
    observed: str
    model: str
    metric: Metric = "sse"
    weights: str | None = None
    _columns: dict[str, ef.Array] = attrs.field(init=False, factory=dict, eq=False, repr=False)

    @functools.cached_property
    def _formula(self) -> Formula:
        with ef.Place(keys=("model",)).blame():
            return Formula(self.model)

    @functools.cached_property
    def _table(self) -> Table:
        return read_table(self.data, [self.observed], self, self._formula.names)

    @functools.cached_property
    def _score(self) -> Score:
        return Score.of(self.metric, self._table, self.observed, self.weights)

    @property
    def direction(self) -> str:
        return self._score.direction

    @property
    def provides(self) -> tuple[str, ...]:
        return self._score.provides

    @property
    def fingerprint(self) -> dict[str, str]:
        data = digest(np.empty(0), *self._columns.values())
        return {"model": "".join(self.model.split()), "observed": self._score.digest, "data": data}

    def check(self, space: ef.Space) -> None:
        table, gaps = self._table, np.isnan(self._table.numbers(self.observed, gaps=True))
        for name in self._formula.names:
            variable = space.variables.get(name)
            if variable is None and name in table:
                self._columns[name] = column = table.numbers(name, gaps=True)
                for i in np.flatnonzero(np.isnan(column) & ~gaps)[:1]:
                    raise table.error(i, name, "the value is missing, and the model needs it")
            elif variable is None and name not in CONSTANTS:
                known = [*space.names, *table.header]
                raise ef.InputError(f"model: {ef.unknown('variable or column', name, known)}")
            elif variable is not None and name in table.header:
                raise ef.InputError(f'model: "{name}" is both a variable and a column. Rename one')
            elif not all(
                isinstance(each, int | float) for each in getattr(variable, "choices", ())
            ):
                raise ef.InputError(f'model: the choices of "{name}" are not numbers')
        if unused := [name for name in space.names if name not in self._formula.names]:
            warnings.warn(
                f"the model does not use {', '.join(unused)}", ef.EvoframeWarning, stacklevel=2
            )

    def evaluate(self, batch: ef.Batch) -> ef.Outcome:
        params: dict[str, Any] = {}
        for (name, variable), column in zip(batch.space.variables.items(), batch.x.T, strict=True):
            params[name] = column[:, None]
            if isinstance(variable, ef.Choice):
                params[name] = np.take(variable.choices, params[name].astype(int))
        # In portions, so that a long table times a large population stays within memory.
        step = max(1, 2**22 // len(self._table))
        outcomes = []
        for start in range(0, len(batch), step):
            portion = {name: column[start : start + step] for name, column in params.items()}
            shape = (min(step, len(batch) - start), len(self._table))
            outcomes.append(self._score(self._compute(portion, self._columns, shape), batch.needs))
        residuals: Any = [each.residuals for each in outcomes if each.residuals is not None]
        values: Any = [each.value for each in outcomes]
        return ef.Outcome(np.concatenate(values), np.concatenate(residuals) if residuals else None)

    def fits(self, params: Mapping[str, Any]) -> list[Fit]:
        fitted = self._compute(params, self._columns, (len(self._table),))
        return [Fit(self.observed, self._table.numbers(self.observed, gaps=True), fitted)]

    def predict(self, params: Mapping[str, Any], path: Path) -> dict[str, Any]:
        table = read_table(path, list(self._columns) or [1], self)
        columns = {name: table.numbers(name) for name in self._columns}
        predicted = self._compute(params, columns, (len(table),))
        return table.columns() | {f"predicted_{self.observed}": predicted}

    def _compute(
        self, params: Mapping[str, Any], columns: Mapping[str, ef.Array], shape: tuple[int, ...]
    ) -> ef.Array:
        return np.broadcast_to(self._formula({**CONSTANTS, **columns, **params}), shape).astype(
            float
        )
