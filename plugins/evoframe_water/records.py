"""Checks on the series that drive a water model."""

import re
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
    for i in np.flatnonzero(values < 0)[:1]:
        advice = f" If it marks a gap, set missing = {values[i]:g}" * gaps
        raise table.error(i, column, f"{values[i]:g} is negative.{advice}")
    return values


def _date_columns(table: Table) -> list[str]:
    """By their usual names, or else the first column that looks like dates."""
    if all(name in table for name in ("year", "month", "day")) and "date" not in table:
        return [name for name in ("year", "month", "day", "hour") if name in table]
    for name in ("date", "datetime", "timestamp"):
        if name in table:
            return [name, "time"] if name == "date" and "time" in table else [name]
    for j, name in enumerate(table.header, 1):
        if _DATE_LIKE.search(table.text(j)[0].strip()):
            return [name]
    return []


def calendar(table: Table, column: str | Sequence[str] | None) -> Dates | None:
    """The dates, which must advance in even steps. Unnamed, they are looked for; None if absent."""
    columns = [column] if isinstance(column, str) else column or _date_columns(table)
    if not columns:
        return None
    dates, name = table.dates(columns, distinct=True), columns[0]
    steps = np.diff(dates)
    for i in np.flatnonzero(steps < np.timedelta64(0))[:1]:
        raise table.error(i + 1, name, "the dates run backwards here. Sort the rows, oldest first")
    if len(steps):
        lengths, counts = np.unique(steps, return_counts=True)
        usual, months = lengths[counts.argmax()], np.diff(dates.astype("datetime64[M]")).astype(int)
        monthly = np.timedelta64(28, "D") <= usual <= np.timedelta64(31, "D") and months.min() > 0
        for i in np.flatnonzero(months != 1 if monthly else steps != usual)[:1]:
            raise table.error(
                i + 1,
                name,
                f"the dates skip from {dates[i]} to {dates[i + 1]}, but the step is "
                f"{usual / np.timedelta64(1, 'h'):g} hours. The model needs a row for every step",
            )
    return dates
