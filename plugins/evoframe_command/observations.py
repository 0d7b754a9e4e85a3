"""Scoring a model's series against observations, matched by row or by date."""

from pathlib import Path

import attrs
import numpy as np

import evoframe as ef
from evoframe_command.readings import Reading
from evoframe_fit import Score, Times, match_times


@attrs.frozen(eq=False)
class Observations:
    """Observed values, NaN in gaps, with their times if the series are matched by date."""

    values: ef.Array
    score: Score
    times: Times | None = None

    def matched(self, output: Reading, folder: Path) -> ef.Array:
        """The simulated value for each observation. One that is missing is an error."""
        if self.times is None:
            series = _by_row(output, folder, len(self.values))
        else:
            series = _by_date(output, folder, self.times)
        missing = np.isnan(series) & ~np.isnan(self.values)
        if missing.any():
            first = missing.argmax()
            where = f"observation {first + 1}" if self.times is None else self.times.local[first]
            raise ef.InputError(f"{output.file} has no value for {where}")
        return series


def _by_row(output: Reading, folder: Path, count: int) -> ef.Array:
    series = output.series(folder)
    if len(series) != count:
        raise ef.InputError(f"{output.file} has {len(series)} values for {count} observations")
    return series


def _by_date(output: Reading, folder: Path, wanted: Times) -> ef.Array:
    """The simulated value on each wanted date, or NaN where the output lacks that date."""
    assert output.date is not None
    assert output.column is not None
    table = output.table(folder)
    times = table.times(output.date, distinct=True)
    values = table.numbers(output.column, gaps=True)
    with ef.Place(output.file).blame():
        rows = match_times(wanted, times)
    return np.where(rows >= 0, values[rows], np.nan)
