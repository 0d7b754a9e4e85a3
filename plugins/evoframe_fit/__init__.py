"""Fitting to measurements: the table reader, the metrics, and formulas as objectives."""

import evoframe as ef
from evoframe_fit.layout import TableFormat
from evoframe_fit.metrics import Fit, Metric, Score
from evoframe_fit.numerals import read_number
from evoframe_fit.table import Table, read_table

__all__ = ["Fit", "Metric", "Score", "Table", "TableFormat", "read_number", "read_table"]


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_objective("curve", "evoframe_fit.curve:Curve")
