"""A table as an objective read it: with which settings, which dates and which columns."""

import functools
import json
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import attrs

import evoframe as ef
from evoframe_fit.layout import Column, TableFormat
from evoframe_fit.table import Table, read_table
from evoframe_fit.times import Times

Columns = Column | tuple[Column, ...]  # as a setting gives them


def as_columns(setting: Column | Sequence[Column] | None) -> list[Column]:
    """The columns of a setting that names none, one or several."""
    if setting is None:
        return []
    return [setting] if isinstance(setting, str | int) else list(setting)


def check_positions(setting: str, columns: Column | Sequence[Column] | None) -> None:
    for column in as_columns(columns):
        if isinstance(column, int) and column < 1:
            raise ef.InputError(f"{setting}: columns count from 1, so there is no column {column}")


def names_among(columns: Iterable[Column]) -> list[str]:
    return [column for column in columns if isinstance(column, str)]


def heading(table: Table, column: Column) -> str | None:
    """What the header calls a column, if anything."""
    position = table.position(column)
    name = table.header[position - 1]
    return None if name in ("", str(position)) else name


def column_label(table: Table, column: Column) -> str:
    """A column as a message or a report calls it."""
    if isinstance(column, str):
        return column
    return heading(table, column) or f"column {column}"


@attrs.frozen(slots=False, eq=False)
class Source:
    """A table, with the settings that it was read with."""

    table: Table
    form: TableFormat
    date: Sequence[Column] = ()  #: as a setting gave them; without, they are looked for
    remarks: Sequence[str] = ()  #: on how it was read

    @functools.cached_property
    def date_columns(self) -> list[Column]:
        return list(self.date) or self.table.date_columns()

    @functools.cached_property
    def times(self) -> Times:
        """The time of each row. None may repeat."""
        if not self.date_columns:
            raise ef.InputError(
                f"{self.table.path}: no dates were found. Set date to their column, by name or "
                "position, or to a list of columns such as year, month and day"
            )
        return self.table.times(self.date_columns, distinct=True)

    def like(self, table: Table) -> "Source":
        """Another table, read as this one was. It need not have the dates that a setting names."""
        if table is self.table:
            return self
        has_date = all(column in table for column in self.date)
        return Source(table, self.form, self.date if has_date else ())

    def read_another(self, path: Path, columns: Sequence[Column]) -> Table:
        """A table of the same layout, such as one to predict for."""
        table = read_table(path, columns, self.form)
        for column in columns:
            if isinstance(column, str) or column not in self.table:
                continue
            here, there = heading(self.table, column), heading(table, column)
            if here and there and here.casefold() != there.casefold():
                message = (
                    f'column {column} is "{there}" in {path}, but "{here}" in {self.table.path}. '
                    "If the columns have moved, give them by name"
                )
                warnings.warn(message, ef.EvoframeWarning, stacklevel=2)
        return table

    def line(self, columns: Sequence[Column] = (), *more: str) -> str:
        """What was read, with the gaps in those columns."""
        with warnings.catch_warnings():  # dates that only this line reads are no cause for alarm
            warnings.simplefilter("ignore", ef.EvoframeWarning)
            parts = [self.table.summary(columns, self.date_columns)]
        if self.date_columns:
            parts.append(f"dates from {self._listed(self.date_columns)}")
        positions = [each for each in dict.fromkeys(columns) if isinstance(each, int)]
        for position in positions:
            if name := heading(self.table, position):
                parts.append(f"column {position} is {name}")
        line = f"{_shortened(self.table.path)}: {'; '.join([*parts, *self.remarks, *more])}"
        return "".join(each if each.isprintable() else " " for each in line)

    def _listed(self, columns: Sequence[Column]) -> str:
        names = [heading(self.table, column) if column in self.table else "" for column in columns]
        if all(names):
            return ", ".join(map(str, names))
        return f"column{'s' if len(columns) > 1 else ''} {', '.join(map(str, columns))}"


def _shortened(path: Path) -> Path:
    """A path from the current folder, if it lies within that."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def as_written(setting: str, value: object) -> str:
    """A setting as a study has it."""
    return f"{setting} = {json.dumps(value, ensure_ascii=False)}"
