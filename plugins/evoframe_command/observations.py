"""Scoring a model's series against observations, matched by row or by date."""

from pathlib import Path

import attrs
import numpy as np

import evoframe as ef
from evoframe_command.readings import Reading
from evoframe_fit import Dates, Score


@attrs.frozen(eq=False)
class Observations:
    """Observed values, NaN in gaps, with their dates if the series are matched by date."""

    values: ef.Array
    score: Score
    dates: Dates | None = None

    def matched(self, output: Reading, folder: Path) -> ef.Array:
        """The simulated value for each observation. One that is missing is an error."""
        if self.dates is None:
            series = _by_row(output, folder, len(self.values))
        else:
            series = _by_date(output, folder, self.dates)
        missing = np.isnan(series) & ~np.isnan(self.values)
        if missing.any():
            first = missing.argmax()
            where = f"observation {first + 1}" if self.dates is None else self.dates[first]
            raise ef.InputError(f"{output.file} has no value for {where}")
        return series


def _by_row(output: Reading, folder: Path, count: int) -> ef.Array:
    series = output.series(folder)
    if len(series) != count:
        raise ef.InputError(f"{output.file} has {len(series)} values for {count} observations")
    return series


def _by_date(output: Reading, folder: Path, wanted: Dates) -> ef.Array:
    """The simulated value on each wanted date, or NaN where the output lacks that date."""
    assert output.date is not None
    assert output.column is not None
    table = output.table(folder)
    dates = table.dates(output.date, distinct=True)
    values = table.numbers(output.column, gaps=True)
    order = dates.argsort()
    positions = dates.searchsorted(wanted, sorter=order).clip(max=len(dates) - 1)
    rows = order[positions]
    return np.where(dates[rows] == wanted, values[rows], np.nan)
