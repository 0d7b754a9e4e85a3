"""Fitting a formula to the rows of a table."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit.formula import CONSTANTS, Formula
from evoframe_fit.model import TableModel
from evoframe_fit.table import Table


@attrs.frozen(kw_only=True, slots=False)
class Curve(TableModel):
    """Fit a formula over the variables and a table's columns to one of those columns.

    model: the formula, in + - * / ^, comparisons and functions such as exp, log, sqrt and where.
        A column whose name has blanks goes in backticks.
    """

    model: str
    _bound: set[str] = attrs.field(init=False, factory=set, eq=False, repr=False)  # by `check`

    @functools.cached_property
    def _formula(self) -> Formula:
        with ef.Place(keys=("model",)).blame():
            return Formula(self.model)

    def columns(self) -> list[str]:
        return [name for name in self._formula.names if name not in self._bound]

    def read(self, table: Table) -> dict[str, Any]:
        inputs = {name: table.numbers(name, gaps=table is self.table) for name in self.columns()}
        for name, column in inputs.items() if table is self.table else ():
            scored = ~np.isnan(table.numbers(self.observed, gaps=True))
            for i in np.flatnonzero(np.isnan(column) & scored)[:1]:
                raise table.error(i, name, "the value is missing, and the model needs it")
        return inputs

    def simulate(self, params: Mapping[str, Any], inputs: Mapping[str, Any]) -> ef.Array:
        return np.asarray(self._formula({**CONSTANTS, **inputs, **params}), float)

    def check(self, space: ef.Space) -> None:
        """Settle which of the formula's names are variables, columns and constants."""
        table = self.table
        for name in self._formula.names:
            if name in space.variables and name in table.header:
                raise ef.InputError(f'model: "{name}" is both a variable and a column. Rename one')
            if name in space.variables or (name in CONSTANTS and name not in table.header):
                self._bound.add(name)
            elif name not in table:
                known = [*space.names, *table.header]
                raise ef.InputError(f"model: {ef.unknown('variable or column', name, known)}")
        if unused := [name for name in space.names if name not in self._formula.names]:
            message = f"the model does not use {', '.join(unused)}"
            warnings.warn(message, ef.EvoframeWarning, stacklevel=2)
        super().check(space)
