"""Checks on the series that drive a water model."""

import warnings

import numpy as np

import evoframe as ef
from evoframe_fit import Column, Dates, Source, Table, Times


def amounts(table: Table, column: Column, *, gaps: bool = False) -> ef.Array:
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


def calendar(source: Source) -> Times | None:
    """The table's times, which must advance in even steps. None if it has no dates."""
    if not source.date_columns:
        return None
    _check_order(source, source.times)
    _check_even_steps(source, source.times)
    return source.times


def warn_of_uneven_dates(source: Source) -> None:
    """For a model that is told its step, and so does not need the dates that a table may have."""
    if not source.date_columns:
        return
    try:
        times = source.table.times(source.date_columns)
    except ef.InputError:
        if source.date:
            raise
        return  # what only looks like dates says nothing about the steps
    try:
        _check_order(source, times)
        if np.diff(_instants(times)).all():  # else the time of day is in some other column
            _check_even_steps(source, times)
    except ef.InputError as error:
        warnings.warn(str(error), ef.EvoframeWarning, stacklevel=2)


def mean_hours(times: Times) -> float:
    """The mean step of two or more even times, in which a clock change counts for nothing."""
    clock = _instants(times)
    if np.ptp(np.diff(clock)):  # months, or days of which one has 23 hours
        clock = times.local
    return float((clock[-1] - clock[0]) / np.timedelta64(1, "h")) / (len(clock) - 1)


def _instants(times: Times) -> Dates:
    return times.local if times.utc is None else times.utc


def _check_order(source: Source, times: Times) -> None:
    backwards = np.flatnonzero(np.diff(_instants(times)) < np.timedelta64(0))
    if backwards.size:
        cause = "the dates run backwards here. Sort the rows, oldest first"
        raise source.table.error(backwards[0] + 1, source.date_columns[0], cause)


def _check_even_steps(source: Source, times: Times) -> None:
    breaks = times.breaks()
    if breaks.size:
        i = breaks[0]
        cause = (
            f"the dates skip from {times.local[i - 1]} to {times.local[i]}, but the step is "
            f"{times.step}. The model needs a row for every step"
        )
        raise source.table.error(i, source.date_columns[0], cause)
