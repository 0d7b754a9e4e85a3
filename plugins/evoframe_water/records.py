"""Checks on the series that drive a water model."""

import contextlib
from collections.abc import Sequence

import numpy as np

import evoframe as ef
from evoframe_fit import Dates, Table


def amounts(table: Table, column: str, *, gaps: bool = False) -> ef.Array:
    """A column of rain or flow, which cannot be negative."""
    values = table.numbers(column, gaps=gaps)
    for i in np.flatnonzero(values < 0)[:1]:
        advice = f" If it marks a gap, set missing = {values[i]:g}" * gaps
        raise table.error(i, column, f"{values[i]:g} is negative.{advice}")
    return values


def calendar(table: Table, column: str | Sequence[str] | None) -> Dates | None:
    """The dates, which must advance in even steps. Unnamed, they are looked for; None if absent."""
    if column is None:
        column = next((name for name in ("date", "datetime", "timestamp") if name in table), None)
        if column and "time" in table:
            column = (column, "time")
        elif column is None and all(name in table for name in ("year", "month", "day")):
            column = [name for name in ("year", "month", "day", "hour") if name in table]
    if column is None:
        with contextlib.suppress(ef.InputError):
            table.numbers(1, gaps=True)
            if len(table.text(1)[0].strip()) < 8 or not table.text(1)[0].strip().isdigit():
                return None
        if not any(map(str.isdigit, table.text(1)[0])):
            return None
        column = table.header[0]
    dates, name = (
        table.dates(column, distinct=True),
        column if isinstance(column, str) else column[0],
    )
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
