"""The one table reader. What is ambiguous or wrong is refused with its file, row and column."""

import contextlib
import functools
import itertools
import math
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit import files, gap_codes, layout, numerals, reader, stamps, summary, zones
from evoframe_fit.blocks import Request
from evoframe_fit.dates import Dates
from evoframe_fit.layout import Column, TableFormat
from evoframe_fit.summary import PassedOver
from evoframe_fit.times import Times

_UNUSUAL = re.compile(r"[^0-9eE+\-. \n]")


@attrs.frozen(slots=False)
class Table:
    """The cells of a file as text, until a column is asked for as numbers or dates."""

    path: Path
    header: list[str]
    rows: list[int]  #: the number of each row in the file
    _cells: list[str]  # row after row
    _form: TableFormat
    passed_over: tuple[PassedOver, ...] = ()  #: the rows that are not data, and why

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: Column) -> bool:
        if isinstance(name, int):
            return 0 < name <= len(self.header)
        return layout.simplified(name) in map(layout.simplified, self.header)

    def error(self, i: int | None, column: Column, cause: str) -> ef.InputError:
        """A refusal that names the place of row `i`, or of a whole column."""
        row = "" if i is None else f", row {self.rows[i]}"
        return ef.InputError(f'{self.path}{row}, column "{column}": {cause}')

    def text(self, column: Column) -> list[str]:
        return self._cells[self.position(column) - 1 :: len(self.header)]

    def position(self, column: Column) -> int:
        """Where a column is, counting from 1."""
        if isinstance(column, int):
            found = [column - 1] if 0 < column <= len(self.header) else []
        else:
            name = layout.simplified(column)
            found = [j for j, each in enumerate(self.header) if each == column]
            found = found or [
                j for j, each in enumerate(self.header) if layout.simplified(each) == name
            ]
        if not found and isinstance(column, int):
            raise self.error(None, column, f"the columns go from 1 to {len(self.header)}")
        if not found and self.header == layout.positions(len(self.header)):
            raise ef.InputError(f"{self.path}: {layout.no_header(column, len(self.header))}")
        if not found:
            raise ef.InputError(f"{self.path}: {ef.unknown('column', column, self.header)}")
        if len(found) > 1:
            raise self.error(
                None, column, f"{len(found)} columns have this name. Give its position instead"
            )
        return found[0] + 1

    def numbers(self, column: Column, *, gaps: bool = False) -> ef.Array:
        """A column of numbers. If `gaps` are allowed, they are NaN."""
        cells = self.text(column)
        values = self._plain(cells)
        if values is None:
            words = gap_codes.words(self._form)
            cells = numerals.all_tidied(cells)
            values = self._spelled(
                ["" if text.lower() in words else text for text in cells], column
            )
        values[gap_codes.is_declared(values, self._form)] = np.nan
        self._refuse_undeclared_codes(values, column)
        self._refuse_points_between_thousands(values, cells, column)
        if not gaps and np.isnan(values).any():
            first = np.flatnonzero(np.isnan(values))[0]
            cause = "the value is missing, and this column can have no gaps"
            raise self.error(first, column, cause)
        return values

    def _refuse_undeclared_codes(self, values: ef.Array, column: Column) -> None:
        i = gap_codes.first_suspect(values, self._form)
        if i is not None:
            raise self.error(
                i,
                column,
                f"{values[i]:.10g} looks like a code for a gap. Set missing = {values[i]:.10g} if "
                "it is one, or missing = [] if it is a measurement",
            )

    def _refuse_points_between_thousands(
        self, values: ef.Array, cells: list[str], column: Column
    ) -> None:
        """Refuse 1.240 among 850 and 990, unless some cell shows that points are decimal."""
        if self._form.decimal or self._form.is_program_output or self._marks[0]:
            return
        sizes = np.abs(values)
        if not 100 <= np.nanmax(sizes, initial=0) < 1000:
            return
        pointed = np.array(["." in cell for cell in cells]) & ~np.isnan(values)
        rows = np.flatnonzero(pointed)
        if not rows.size or not all(numerals.is_doubtful(cells[i].strip()) for i in rows):
            return
        if np.nanmax(sizes[~pointed], initial=0) >= max(100, 10 * sizes[rows].min()):
            text = cells[rows[0]].strip()
            cause = (
                f'the point in "{text}" is ambiguous among whole numbers in the hundreds. Set '
                f'decimal = "," if it means {text.replace(".", "")}, or else decimal = "."'
            )
            raise self.error(rows[0], column, cause)

    def columns(self) -> dict[str, Any]:
        """Every named column: as numbers where it holds nothing else, and otherwise as text.

        A name that comes again gets a number: flow, flow_2.
        """
        columns: dict[str, Any] = {}
        for j, name in enumerate(self.header, 1):
            if not name:
                continue
            if name in columns:
                numbered = (f"{self.header[j - 1]}_{count}" for count in itertools.count(2))
                name = next(
                    new for new in numbered if new not in columns and new not in self.header
                )
            columns[name] = cells = [cell.strip() for cell in self.text(j)]
            if not all(cell.isdigit() for cell in cells):  # an id may have leading zeros
                with contextlib.suppress(ef.InputError):
                    columns[name] = self.numbers(j, gaps=True)
        return columns

    def _plain(self, cells: list[str]) -> ef.Array | None:
        """The quick way, for a column with nothing but ordinary numbers in an ordinary table."""
        if self._form.decimal == "," or "," in self._marks[0] or _UNUSUAL.search("\n".join(cells)):
            return None
        try:
            values = np.array(cells, float)
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    @functools.cached_property
    def _marks(self) -> tuple[set[str], set[str]]:
        return numerals.evidence(map(numerals.tidied, self._cells[:2000]))

    def _spelled(self, cells: list[str], column: Column) -> ef.Array:
        mark, grouped = self._form.decimal, set(".,")
        if mark is None:
            marks, grouped = numerals.evidence(set(cells))
            marks, grouped = marks or self._marks[0], grouped | self._marks[1]
            mark = "," if marks == {","} else "."
        read = functools.partial(numerals.read_number, fortran=self._form.is_program_output)
        values = np.full(len(cells), math.nan)
        for i, text in enumerate(cells):
            if not text:
                continue
            digits = numerals.ungrouped(text, mark) if mark in grouped else text
            number = read(digits, mark)
            if number is None and (numerals.is_doubtful(text) or read(text, ",")):
                advice = 'Set decimal = "," or decimal = "." and keep to it'
                raise self.error(i, column, f'the decimal mark of "{text}" is ambiguous. {advice}')
            if number is None:
                advice = (
                    f'If it marks a gap, set missing = "{text:.40}"; a comment row starts with #'
                )
                if any(map(str.isdigit, text)):
                    advice = f"If it is a measurement, write it as one number. {advice}"
                raise self.error(i, column, f'"{text:.40}" is not a number. {advice}')
            values[i] = number
        return values

    def date_columns(self) -> list[Column]:
        """The columns that make the date, found by their names or their content. There may be none."""
        return stamps.find_columns(self)

    def times(self, columns: Column | Sequence[Column], *, distinct: bool = False) -> Times:
        """The times in a column, or in columns of their parts: date and time, year to second, zone."""
        columns = [columns] if isinstance(columns, str | int) else list(columns)
        if len(columns) == 1 and isinstance(columns[0], str) and columns[0] not in self:
            parts: list[Column] = list(columns[0].split())  # "Year Mnth Day" names three
            columns = parts if parts and all(part in self for part in parts) else columns
        times = stamps.read_times(self, columns, self._form)
        if distinct:
            self._refuse_repeats(times.local if times.utc is None else times.utc, columns)
        return times

    def dates(self, column: Column | Sequence[Column], *, distinct: bool = False) -> Dates:
        """The times on one clock: where the offset changes within a day's rows, the first row's."""
        times = self.times(column, distinct=distinct)
        if times.utc is None or times.is_daily:
            return times.local
        dates: Dates = times.utc + (times.local[0] - times.utc[0])
        return dates

    def _refuse_repeats(self, dates: Dates, columns: list[Column]) -> None:
        order = dates.argsort(kind="stable")
        same_as_previous = np.diff(dates[order]) == np.timedelta64(0)
        repeats = order[1:][same_as_previous]
        if repeats.size:
            i = repeats.min()
            written = " ".join(self.text(column)[i].strip() for column in columns)
            raise self.error(i, columns[0], f"the date {written} repeats")

    def summary(
        self, columns: Sequence[Column] = (), date_columns: Sequence[Column] | None = None
    ) -> str:
        """One line on what was read: rows, period, time step, gaps, and what was passed over."""
        return summary.describe(self, columns, date_columns)


def read_table(
    path: str | os.PathLike[str],
    columns: Sequence[Column] = (),
    form: TableFormat | None = None,
    hints: Sequence[str] = (),
) -> Table:
    """Read the table that has these `columns` from CSV, TSV, aligned columns or xlsx.

    Columns go by name, or by position from 1. Without any, the file's largest table is read.
    `hints` are further names that it may have, which help to tell its header from a title.
    """
    path, form = Path(path), form or TableFormat()
    with ef.Place(str(path)).blame():
        if form.zone is not None:
            zones.named_zone(form.zone)
        body = reader.read(files.read_bytes(path), Request(columns, hints, form))
    for doubt in body.doubts:
        warnings.warn(f"{path}: {doubt}", ef.EvoframeWarning, stacklevel=2)
    return Table(path, body.header, body.numbers, body.cells, form, tuple(body.passed_over))
