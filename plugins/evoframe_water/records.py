"""Checks on the series that drive a water model."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

import evoframe as ef
from evoframe_fit import Dates, Table

_DATE_LIKE = re.compile(
    r"""^(1[89]|20)\d{6}        # 20200130
      | \d\W\d\d?\W\d           # 30.01.2020, 2020-01-30
      | \d{4}[-/\u5e74]\d       # 2020-01, and the same in Chinese
      | \d\W?[a-z]{3,}\W?\d     # 30-Jan-20
      | [a-z]{3}\W+\d+\W+\d     # January 30, 2020""",
    re.VERBOSE | re.IGNORECASE,
)


def amounts(table: Table, column: str, *, gaps: bool = False) -> ef.Array:
    """A column of rain or flow, which cannot be negative."""
    values = table.numbers(column, gaps=gaps)
    negative = np.flatnonzero(values < 0)
    if negative.size:
        i = negative[0]
        cause = f"{values[i]:g} is negative."
        if gaps:
            cause += f" If it marks a gap, set missing = {values[i]:g}"
        raise table.error(i, column, cause)
    return values


def calendar(table: Table, column: str | Sequence[str] | None) -> Dates | None:
    """The dates, which must advance in even steps. Unnamed, they are looked for; None if absent."""
    columns = [column] if isinstance(column, str) else column
    if not columns:
        columns = _date_columns(table)
    if not columns:
        return None
    dates = table.dates(columns, distinct=True)
    if len(dates) > 1:
        _check_order(table, columns[0], dates)
        _check_even_steps(table, columns[0], dates)
    return dates


def warn_of_uneven_dates(table: Table) -> None:
    """For a model that is told its step, and so does not need the dates that a table may have."""
    columns = _date_columns(table)
    if not columns or len(table) < 2:
        return
    try:
        dates = table.dates(columns)
    except ef.InputError:  # what only looks like dates says nothing about the steps
        return
    try:
        _check_order(table, columns[0], dates)
        if len(np.unique(dates)) == len(dates):  # else the time of day is in some other column
            _check_even_steps(table, columns[0], dates)
    except ef.InputError as error:
        warnings.warn(str(error), ef.EvoframeWarning, stacklevel=2)


def _date_columns(table: Table) -> list[str]:
    """The columns of the dates: by their usual names, or else the first that looks like dates."""
    if "date" in table:
        return ["date", "time"] if "time" in table else ["date"]
    if all(name in table for name in ("year", "month", "day")):
        return [name for name in ("year", "month", "day", "hour") if name in table]
    for name in ("datetime", "timestamp"):
        if name in table:
            return [name]
    for position, name in enumerate(table.header, 1):
        first_cell = table.text(position)[0]
        if _DATE_LIKE.search(first_cell.strip()):
            return [name]
    return []


def _check_order(table: Table, column: str, dates: Dates) -> None:
    backwards = np.flatnonzero(np.diff(dates) < np.timedelta64(0))
    if backwards.size:
        cause = "the dates run backwards here. Sort the rows, oldest first"
        raise table.error(backwards[0] + 1, column, cause)


def _check_even_steps(table: Table, column: str, dates: Dates) -> None:
    """Every step must be the most common one. Months differ in length, so they count as months."""
    steps = np.diff(dates)
    lengths, counts = np.unique(steps, return_counts=True)
    usual = lengths[counts.argmax()]
    steps_in_months = np.diff(dates.astype("datetime64[M]")).astype(int)
    about_a_month = np.timedelta64(28, "D") <= usual <= np.timedelta64(31, "D")
    if about_a_month and steps_in_months.min() > 0:
        uneven = np.flatnonzero(steps_in_months != 1)
    else:
        uneven = np.flatnonzero(steps != usual)
    if uneven.size:
        i = uneven[0]
        raise table.error(
            i + 1,
            column,
            f"the dates skip from {dates[i]} to {dates[i + 1]}, but the step is "
            f"{usual / np.timedelta64(1, 'h'):g} hours. The model needs a row for every step",
        )
