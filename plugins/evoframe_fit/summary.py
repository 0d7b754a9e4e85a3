"""What was read from a table, and what was not, in one line."""

import contextlib
from collections.abc import Sequence
from typing import Protocol

import attrs
import numpy as np

import evoframe as ef
from evoframe_fit.layout import Column
from evoframe_fit.times import Times

_MOST_LISTED = 6


@attrs.frozen
class PassedOver:
    """Rows of a file that were not read as data."""

    first: int
    last: int
    kind: str  #: such as "notes", "units", "comments", "a total" or "another table"
    text: str  #: how the first of them starts

    @property
    def place(self) -> str:
        return f"row {self.first}" if self.first == self.last else f"rows {self.first}-{self.last}"


class Described(Protocol):
    """What is needed here of a table."""

    @property
    def header(self) -> list[str]: ...
    @property
    def rows(self) -> list[int]: ...
    @property
    def passed_over(self) -> tuple[PassedOver, ...]: ...
    def text(self, column: Column) -> list[str]: ...
    def numbers(self, column: Column, *, gaps: bool = False) -> ef.Array: ...
    def date_columns(self) -> list[Column]: ...
    def times(self, columns: Sequence[Column]) -> Times: ...


def describe(
    table: Described, columns: Sequence[Column], date_columns: Sequence[Column] | None
) -> str:
    dates = table.date_columns() if date_columns is None else date_columns
    read = _counted(len(table.rows), "row")
    if dates:
        try:
            read += f", {_period(table.times(dates))}"
        except ef.InputError as error:
            read += f", dates not read ({_cause(error)})"
    parts = [read, _gaps(table, columns, dates)]
    if table.passed_over:
        places = [f"{each.place} ({each.kind})" for each in table.passed_over]
        parts.append(f"passed over {_listed(places)}")
    return " ".join("; ".join(parts).split())


def _period(times: Times) -> str:
    ends = times.local.min(), times.local.max()
    seconds = times.local.astype(np.int64)
    if times.is_daily and (len(times) > 1 or not seconds[0] % 86400):
        length = len("2020-01-30")
    else:
        length = len("2020-01-30 12:00:00" if (seconds % 60).any() else "2020-01-30 12:00")
    text = " to ".join(str(end)[:length].replace("T", " ") for end in ends)
    if times.step:
        text += f", every {times.step}"
    if skipped := times.skipped_steps():
        text += f", {_counted(skipped, 'step')} skipped"
    if repeats := len(times) - len(np.unique(times.local if times.utc is None else times.utc)):
        text += f", {_counted(repeats, 'date')} repeated"
    return text


def _gaps(table: Described, columns: Sequence[Column], dates: Sequence[Column]) -> str:
    found = []
    for column in dict.fromkeys(columns or range(1, len(table.header) + 1)):
        name = f"column {column}" if isinstance(column, int) else column
        if not columns and table.header[int(column) - 1] not in ("", str(column)):
            name = table.header[int(column) - 1]
        if column in dates or name in dates:
            continue
        try:
            is_gap = np.isnan(table.numbers(column, gaps=True))
        except ef.InputError as error:
            if columns or _is_mostly_numbers(table.text(column)):
                found.append(f"{name} not read ({_cause(error)})")
            continue
        if is_gap.any() and (columns or not is_gap.all()):
            found.append(f"{_counted(int(is_gap.sum()), 'gap')} in {name}")
    return _listed(found) or "no gaps"


def _is_mostly_numbers(cells: list[str]) -> bool:
    sample = cells[:: max(1, len(cells) // 200)]
    count = 0
    for cell in sample:
        with contextlib.suppress(ValueError):
            float(cell.replace(",", "."))
            count += 1
    return count > len(sample) / 2


def _cause(error: ef.InputError) -> str:
    """A refusal's row and first sentence."""
    place, _, cause = str(error).partition('": ')
    row = place.rpartition(", column")[0].rpartition(", row ")[2]
    sentence = (cause or place).split(". ")[0]
    return f"row {row}: {sentence}" if row.isdigit() else sentence


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
