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
        needed = ~np.isnan(self.values)
        if self.dates is None:
            series = output.series(folder)
            if len(series) != len(needed):
                counts = f"{len(series)} values for {len(needed)} observations"
                raise ef.InputError(f"{output.file} has {counts}")
        else:
            assert output.date is not None
            assert output.column is not None
            table = output.table(folder)
            dates = table.dates(output.date, distinct=True)
            order = dates.argsort()
            rows = order[dates.searchsorted(self.dates, sorter=order).clip(max=len(dates) - 1)]
            series = np.where(
                dates[rows] == self.dates, table.numbers(output.column, gaps=True)[rows], np.nan
            )
        for i in np.flatnonzero(np.isnan(series) & needed)[:1]:
            where = f"observation {i + 1}" if self.dates is None else self.dates[i]
            raise ef.InputError(f"{output.file} has no value for {where}")
        return series
