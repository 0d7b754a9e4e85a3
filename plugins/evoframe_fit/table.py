"""The one table reader. What is ambiguous or wrong is refused with its file, row and column."""

import contextlib
import functools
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
from evoframe_fit import layout, numerals, stamps, summary
from evoframe_fit.dates import Dates
from evoframe_fit.layout import Column, TableFormat
from evoframe_fit.summary import PassedOver
from evoframe_fit.times import Times

_GAPS = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none", "-", "--", "\u2014"]
)
_SUSPECTS = [-999, -9999, -99999, -999999, -999.9, -999.99, -9999.9, -9999.99]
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
        if not found:
            raise ef.InputError(f"{self.path}: {ef.unknown('column', column, self.header)}")
        if len(found) > 1:
            raise self.error(None, column, f"{len(found)} columns have this name")
        return found[0] + 1

    def numbers(self, column: Column, *, gaps: bool = False) -> ef.Array:
        """A column of numbers. If `gaps` are allowed, they are NaN."""
        codes = self._gap_codes()
        words = _GAPS.union(code.strip().lower() for code in codes if isinstance(code, str))
        cells = self.text(column)
        values = self._plain(cells)
        if values is None:
            cells = ["" if text.lower() in words else text for text in map(numerals.tidied, cells)]
            values = self._spelled(cells, column)
        for code in codes:
            values[values == numerals.read_number(str(code))] = np.nan
        if self._form.missing != ():  # `missing = []` says that every number is a measurement
            self._refuse_undeclared_codes(values, column)
        if not gaps and np.isnan(values).any():
            first = np.flatnonzero(np.isnan(values))[0]
            cause = "the value is missing, and this column can have no gaps"
            raise self.error(first, column, cause)
        return values

    def _gap_codes(self) -> tuple[float | str, ...]:
        missing = self._form.missing
        if missing is None:
            return ()
        return missing if isinstance(missing, tuple) else (missing,)

    def _refuse_undeclared_codes(self, values: ef.Array, column: Column) -> None:
        """Refuse a number such as -9999, which is likelier to mark a gap than to be measured."""
        high = np.isin(values, np.negative(_SUSPECTS))  # 9999 may be real, unless it stands alone
        others = np.nanmax(np.abs(values[~high]), initial=0)
        high &= (values > 10 * others) & (others > 0)
        suspects = np.flatnonzero(np.isin(values, _SUSPECTS) | high)
        if suspects.size:
            i = suspects[0]
            raise self.error(
                i,
                column,
                f"{values[i]:g} looks like a code for a gap. Set missing = {values[i]:g} if it is "
                "one, or missing = [] if it is a measurement",
            )

    def columns(self) -> dict[str, Any]:
        """Every named column: as numbers where it holds nothing else, and otherwise as text."""
        columns: dict[str, Any] = {}
        for j, name in enumerate(self.header, 1):
            cells = [cell.strip() for cell in self.text(j)]
            columns[name] = cells
            if not all(cell.isdigit() for cell in cells):  # an id may have leading zeros
                with contextlib.suppress(ef.InputError):
                    columns[name] = self.numbers(j, gaps=True)
        return {name: column for name, column in columns.items() if name}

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
        values = np.full(len(cells), math.nan)
        for i, text in enumerate(cells):
            if not text:
                continue
            number = numerals.read_number(
                numerals.ungrouped(text, mark) if mark in grouped else text, mark
            )
            if number is None and (numerals.is_doubtful(text) or numerals.read_number(text, ",")):
                advice = 'Set decimal = "," or decimal = "." and keep to it'
                raise self.error(i, column, f'the decimal mark of "{text}" is ambiguous. {advice}')
            if number is None:
                advice = (
                    f'If it marks a gap, set missing = "{text:.40}"; a comment row starts with #'
                )
                raise self.error(i, column, f'"{text:.40}" is not a number. {advice}')
            values[i] = number
        return values

    def date_columns(self) -> list[Column]:
        """The columns that make the date, found by their names or their content. There may be none."""
        return stamps.find_columns(self)

    def times(self, columns: Column | Sequence[Column], *, distinct: bool = False) -> Times:
        """The times in a column, or in columns of their parts: date and time, year to second, zone."""
        columns = [columns] if isinstance(columns, str | int) else list(columns)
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


def _holds_units(row: list[str]) -> bool:
    words = [numerals.tidied(cell).lower() for cell in row]
    has_number = any(
        word.lstrip("+-.,")[:1].isdigit() or re.search(r"\d\d", word) for word in words
    )
    return not has_number and not _GAPS.issuperset(words)


def read_table(
    path: str | os.PathLike[str],
    columns: Sequence[Column] = (),
    form: TableFormat | None = None,
    hints: Sequence[str] = (),
) -> Table:
    """Read CSV, TSV, aligned columns or xlsx. The header is the row that names all `columns`.

    `hints` are further names that it may have, which help to tell it from a title.
    """
    path, form = Path(path), form or TableFormat()
    numbers: list[int] = []
    cells: list[str] = []
    with ef.Place(str(path)).blame():
        header, rows = layout.read_rows(path, columns or [1], hints, form)
        width = len(header)
        named = max(j for j, name in enumerate(header, 1) if name)
        for number, row in rows:
            if not row or not row[0][:1].isdigit():
                # In a table of one column, an empty line can only be a gap.
                if width > 1 and not any(map(str.strip, row)):
                    continue
                if row and layout.is_comment(row[0]):
                    continue
                if not numbers and set("".join(row)) <= set("-=+|: "):  # a rule under the header
                    continue
                if not numbers and width > 1 and _holds_units(row):
                    message = f"{path}: row {number} has no number, so it is taken for units"
                    warnings.warn(message, ef.EvoframeWarning, stacklevel=2)
                    continue
            if len(row) != width:
                if (len(row) < named and width > 1) or any(map(str.strip, row[width:])):
                    raise ef.InputError(
                        f"row {number} has {len(row)} cells, but the header has {named}. Write a gap "
                        "as NA, start a comment row with #, and quote cells that hold the delimiter"
                    )
                row = (row + [""] * width)[:width]
            numbers.append(number)
            cells += row
            if len(cells) > layout.MAX_CELLS:
                raise ef.InputError(
                    f"the table has more than the limit of {layout.MAX_CELLS} cells"
                )
        while width == 1 and cells and not cells[-1].strip():
            del cells[-1], numbers[-1]
        if not numbers:
            raise ef.InputError("there are no rows below the header")
    return Table(path, header, numbers, cells, form)
