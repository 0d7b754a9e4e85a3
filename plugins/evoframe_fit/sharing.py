"""One set of settings for two tables of different layouts: each applies wherever it fits."""

import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit.layout import Column, TableFormat
from evoframe_fit.sources import Source, as_written, heading, names_among
from evoframe_fit.table import Table, read_table

# The others, `missing` and `zone`, change nothing in a table that has no use for them.
_MAY_NOT_FIT = ("header", "decimal", "date_format", "delimiter", "encoding", "sheet")
SET_APART = 'To give each table its own settings, write observations = { data = "...", ... }'


@attrs.frozen
class Request:
    """A file, and what is wanted of it."""

    path: Path
    columns: Sequence[Column]  #: those that it must have
    hints: Sequence[Column] = ()  #: those that it may have

    def read(self, form: TableFormat, date: Sequence[Column]) -> Table:
        return read_table(self.path, self.columns, form, names_among([*self.hints, *date]))

    def columns_in(self, table: Table) -> list[Column]:
        return [column for column in [*self.columns, *self.hints] if column in table]


def read_both(
    first: Request, second: Request, form: TableFormat, date: Sequence[Column]
) -> tuple[Source, Source]:
    """Read each table with the settings that fit it. Every setting must fit one of them."""
    readings = [_best_reading(request, form, date) for request in (first, second)]
    files = f"neither {first.path} nor {second.path}"
    for setting in given_settings(form):
        if all(getattr(reading.source.form, setting) == _default(setting) for reading in readings):
            written = as_written(setting, getattr(form, setting))
            raise ef.InputError(f"{written} fits {files}. Mend it, or leave it out")
    if date and not any(reading.source.date for reading in readings):
        found = " and ".join(str(reading.source.date_columns) for reading in readings)
        raise ef.InputError(
            f"{as_written('date', date[0] if len(date) == 1 else date)} fits {files}, whose dates "
            f"seem to be in {found}. Leave it out if that is right. {SET_APART}"
        )
    if all(reading.source.form.decimal for reading in readings):
        for reading in readings:
            _refuse_doubtful_decimal(reading)
    for reading in readings:
        for warning in reading.warned:
            warnings.warn(warning.message, stacklevel=2)
    return readings[0].source, readings[1].source


@attrs.frozen
class _Reading:
    """One way to read a table."""

    request: Request
    source: Source
    faults: int  #: how many things that are wanted it lacks
    warned: list[warnings.WarningMessage]


def _best_reading(request: Request, form: TableFormat, date: Sequence[Column]) -> _Reading:
    """The reading with the fewest faults and, among those, with the most of the settings."""
    readings: list[_Reading] = []
    layout_errors: list[ef.InputError] = []
    date_errors: list[ef.InputError] = []
    for fewer in _with_ever_fewer_settings(form, request.path):
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always", ef.EvoframeWarning)
            try:
                table = request.read(fewer, date)
            except ef.InputError as error:
                layout_errors.append(error)
                continue
            try:
                source = _dated(Source(table, fewer, remarks=_remarks(form, fewer)), date)
            except ef.InputError as error:
                date_errors.append(error)
                continue
            readings.append(_Reading(request, source, _faults(request, source), warned))
        if not readings[-1].faults:
            break
    if not readings:
        # A wrong layout is likelier to come of a setting for the other table than wrong dates are.
        raise date_errors[0] if date_errors else layout_errors[-1]
    return min(readings, key=lambda reading: reading.faults)


def _default(setting: str) -> Any:
    return attrs.fields_dict(TableFormat)[setting].default


def given_settings(form: TableFormat) -> list[str]:
    return [setting for setting in _MAY_NOT_FIT if getattr(form, setting) != _default(setting)]


def _without(form: TableFormat, settings: Sequence[str]) -> TableFormat:
    kept = [name for name in attrs.fields_dict(TableFormat) if name not in settings]
    return TableFormat(**{name: getattr(form, name) for name in kept})


def _with_ever_fewer_settings(form: TableFormat, path: Path) -> Iterator[TableFormat]:
    if not zipfile.is_zipfile(path):  # text would seem to fit any sheet, even a misspelt one
        form = _without(form, ["sheet"])
    given = given_settings(form)
    for count in range(len(given) + 1):
        for left_out in itertools.combinations(given, count):
            yield _without(form, left_out)


def _remarks(form: TableFormat, used: TableFormat) -> list[str]:
    applied = [as_written(setting, getattr(form, setting)) for setting in given_settings(used)]
    others = [setting for setting in given_settings(form) if setting not in given_settings(used)]
    remarks = [f"read with {', '.join(applied)}"] if applied else []
    if others:
        remarks.append(f"{', '.join(others)} left to the other table")
    return remarks


def _faults(request: Request, source: Source) -> int:
    """Columns that are not numbers, a header that was missed, and a date that was taken for one."""
    table, names = source.table, names_among(request.hints)
    faults = int(bool(names) and not any(name in table for name in names))
    faults += (heading(table, source.date_columns[0]) or "")[:1].isdigit()
    for column in request.columns_in(table):
        try:
            table.numbers(column, gaps=True)
        except ef.InputError:
            faults += 1
    return faults


def _dated(source: Source, date: Sequence[Column]) -> Source:
    """The source with `date` if that fits it, and else with the dates that are found in it."""
    named = attrs.evolve(source, date=date)
    if not date or not all(column in source.table for column in date):
        chosen = source
    elif names_among(date) or not source.date_columns:
        chosen = named
    else:
        # Any table has a column 2, so positions may have been counted in the other one.
        chosen = named if _holds_dates(named) and not _cuts_into(date, source) else source
    _ = chosen.times
    return chosen


def _holds_dates(source: Source) -> bool:
    try:
        _ = source.times
    except ef.InputError:
        return False
    return True


def _cuts_into(date: Sequence[Column], source: Source) -> bool:
    """Whether these are part of another date, as month, day and hour are, which read as one."""
    given = {source.table.position(column) for column in date}
    found = {source.table.position(column) for column in source.date_columns}
    return bool(given & found) and min(given) != min(found)


def _refuse_doubtful_decimal(reading: _Reading) -> None:
    """A decimal comma that is meant for one table must not turn the other's 1.240 into 1240."""
    request, source = reading.request, reading.source
    for column in request.columns_in(source.table):
        cells = source.table.text(column)
        if any(str(source.form.decimal) in cell for cell in cells):
            continue
        other_mark = "." if source.form.decimal == "," else ","
        marked = [i for i, cell in enumerate(cells) if other_mark in cell]
        if marked and not _shows_mark(source):
            values = source.table.numbers(column, gaps=True)
            marked = [i for i in marked if not np.isnan(values[i])]
            if marked:
                written = as_written("decimal", source.form.decimal)
                cause = (
                    f'"{cells[marked[0]].strip():.40}" is {values[marked[0]]:g} with {written}, '
                    f"which may be meant only for the other table. {SET_APART}"
                )
                raise source.table.error(marked[0], column, cause)


def _shows_mark(source: Source) -> bool:
    """Whether any number in the table has the decimal mark that it was read with."""
    for position in range(1, len(source.table.header) + 1):
        for cell in source.table.text(position):
            whole, _, fraction = cell.strip().partition(str(source.form.decimal))
            if whole[-1:].isdigit() and fraction.isdigit():
                return True
    return False
