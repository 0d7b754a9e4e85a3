"""Observations from a second table, set beside the rows of the first by their dates."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

import evoframe as ef
from evoframe_fit.layout import Column, TableFormat
from evoframe_fit.sharing import Request, given_settings, read_both
from evoframe_fit.sources import Columns, Source, as_columns, check_positions
from evoframe_fit.times import Times, match_times


@attrs.frozen(kw_only=True, slots=False)
class ObservationTable(TableFormat):
    """A table of observations with settings of its own.

    data: the table.
    date: its column of dates, or the columns of their parts. By default they are looked for.
    """

    data: Path = attrs.field(converter=Path)
    date: Columns | None = None

    def __attrs_post_init__(self) -> None:
        check_positions("date", self.date)


def as_observations(setting: Any) -> Any:
    """The setting `observations`, also as a program may give it: as text, or as a dict."""
    if isinstance(setting, dict):
        return ef.build(ObservationTable, setting)
    return Path(setting) if isinstance(setting, str | os.PathLike) else setting


@attrs.frozen(eq=False)
class Join:
    """Two tables, and for each row of `data` the row of `observations` with its date, or -1."""

    data: Source
    observations: Source
    rows: NDArray[np.intp]

    @classmethod
    def read(
        cls,
        data: Request,
        observations: Path | ObservationTable,
        observed: Sequence[Column],
        form: TableFormat,
        date: Columns | None,
    ) -> Self:
        """Read and join the tables. `form` and `date` are the objective's own settings."""
        dates = as_columns(date)
        if isinstance(observations, Path):
            first, second = read_both(data, Request(observations, observed), form, dates)
        else:
            first = _read_data_alone(data, form, dates)
            second = _read_observations_alone(observations, observed, form)
        date_positions = [second.table.position(column) for column in second.date_columns]
        for column in observed:
            if second.table.position(column) in date_positions:
                cause = "this is part of the date. `evoframe describe` lists the file's columns"
                raise second.table.error(None, column, cause)
        return cls.of(first, second)

    @classmethod
    def of(cls, data: Source, observations: Source) -> Self:
        files = f"{data.table.path} and {observations.table.path}"
        ours, theirs = data.times, observations.times
        if _steps_conflict(ours, theirs):
            raise ef.InputError(
                f"{files} have different time steps, {ours.step} and {theirs.step}. Bring them to "
                "one step; if the observations are single readings, write the others as gaps"
            )
        with ef.Place(files).blame():
            rows = match_times(ours, theirs)
        if (rows < 0).all():
            raise ef.InputError(f"{files} have no date in common: {_why_apart(ours, theirs)}")
        return cls(data, observations, rows)

    def numbers(self, column: Column) -> ef.Array:
        """A column of the observations, with a value or a gap for each row of the data."""
        return self.aligned(self.observations.table.numbers(column, gaps=True))

    def aligned(self, values: ef.Array) -> ef.Array:
        return np.where(self.rows >= 0, values[self.rows], np.nan)

    def warn_of_strays(self, column: Column) -> None:
        """Records may differ in length, but an observation between two rows is a surprise."""
        times = self.observations.times.local
        joined = times[self.rows[self.rows >= 0]]
        is_within = (times > joined.min()) & (times < joined.max())
        strays = np.flatnonzero(self._is_unmatched(column) & is_within)
        if strays.size:
            table = self.observations.table
            message = (
                f"{table.path}: {strays.size:,} of its observations lie between the rows of "
                f"{self.data.table.path} and are left out, first in row {table.rows[strays[0]]}"
            )
            warnings.warn(message, ef.EvoframeWarning, stacklevel=2)

    def lines(self, inputs: Sequence[Column], observed: Sequence[Column]) -> list[str]:
        """A line on each table. The first of `observed` is the one that is counted."""
        count = np.count_nonzero(~np.isnan(self.numbers(observed[0])))
        joined = f"observations for {count:,} of {len(self.rows):,} rows"
        unmatched = np.flatnonzero(self._is_unmatched(observed[0]))
        if unmatched.size:
            first_row = self.observations.table.rows[unmatched[0]]
            verb = "matches" if unmatched.size == 1 else "match"
            joined += f", and {unmatched.size:,} that {verb} no row (first in row {first_row})"
        return [self.data.line(inputs), self.observations.line(observed, joined)]

    def _is_unmatched(self, column: Column) -> NDArray[np.bool_]:
        """Which rows of the observations have a value that no row of the data takes."""
        is_unmatched = ~np.isnan(self.observations.table.numbers(column, gaps=True))
        is_unmatched[self.rows[self.rows >= 0]] = False
        return is_unmatched


def _read_data_alone(data: Request, form: TableFormat, date: Sequence[Column]) -> Source:
    try:
        source = Source(data.read(form, date), form, date)
        _ = source.times
    except ef.InputError as error:
        if not (date or given_settings(form)):
            raise
        advice = "A setting that is meant for the observations belongs within their { ... }"
        raise ef.InputError(f"{str(error).removesuffix('.')}. {advice}") from None
    return source


def _read_observations_alone(
    observations: ObservationTable, columns: Sequence[Column], form: TableFormat
) -> Source:
    if observations.missing is None:  # a code for gaps is mostly given for the observations
        observations = attrs.evolve(observations, missing=form.missing)
    date = as_columns(observations.date)
    with ef.Place(keys=("observations",)).blame():
        table = Request(observations.data, columns).read(observations, date)
        source = Source(table, observations, date)
        _ = source.times
    return source


def _steps_conflict(first: Times, second: Times) -> bool:
    """Whether the values of one series stand for longer spans than those of the other.

    Samples that were taken now and then have no step, and can be set against any row.
    """
    if first.step is None or second.step is None or first.step == second.step:
        return False
    fine, coarse = sorted([first, second], key=lambda times: times.hours or np.inf)
    if coarse.is_daily and not fine.is_daily:
        return True
    even_steps = len(coarse) - 1 - len(coarse.breaks())
    is_regular = even_steps > (len(coarse) - 1) / 2
    return is_regular and (even_steps > 1 or coarse.hours is None)


def _why_apart(first: Times, second: Times) -> str:
    spans = f"one runs {_span(first)}, and the other {_span(second)}"
    if first.local.min() < second.local.max() and second.local.min() < first.local.max():
        return f"{spans}, but their rows fall at different times. Stamp them alike, or set zone"
    return f"{spans}. If they were misread, set date or date_format"


def _span(times: Times) -> str:
    first, last = (str(end).replace("T", " ") for end in (times.local.min(), times.local.max()))
    return f"from {first.removesuffix(' 00:00:00')} to {last.removesuffix(' 00:00:00')}"
