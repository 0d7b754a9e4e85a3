"""Fitting to measurements: the table reader, the metrics, and formulas as objectives."""

import evoframe as ef
from evoframe_fit.dates import Dates, Day, period_rows
from evoframe_fit.layout import Column, TableFormat
from evoframe_fit.metrics import Fit, Metric, Score, digest
from evoframe_fit.model import MAX_RESIDUALS, TableModel, check_residual_count
from evoframe_fit.numerals import read_number
from evoframe_fit.series import as_numbers
from evoframe_fit.table import Table, read_table
from evoframe_fit.times import Times, match_times

__all__ = [
    "MAX_RESIDUALS",
    "Column",
    "Dates",
    "Day",
    "Fit",
    "Metric",
    "Score",
    "Table",
    "TableFormat",
    "TableModel",
    "Times",
    "as_numbers",
    "check_residual_count",
    "digest",
    "match_times",
    "period_rows",
    "read_number",
    "read_table",
]


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_objective("curve", "evoframe_fit.curve:Curve")
