"""A second look at a table's first and last rows, which only the whole table shows to be no data."""

from typing import Protocol

from evoframe_fit import cells
from evoframe_fit.stamps import COMPACT_DATE
from evoframe_fit.summary import PassedOver

_MOST_SUMMARY_ROWS = 20


class Read(Protocol):
    """What has been read of a table."""

    header: list[str]
    numbers: list[int]
    cells: list[str]
    passed_over: list[PassedOver]
    doubts: list[str]


def doubt_a_start_date(table: Read) -> None:
    """A lone column of values may start with the date of the first of them, as SWAT's do."""
    dated = [bool(COMPACT_DATE.fullmatch(cell.strip())) for cell in table.cells[:3]]
    if dated == [True, False, False]:
        table.doubts.append(
            f"row {table.numbers[0]} is read as a value, but looks like a date. If it is one, "
            "start it with #"
        )


def pass_over_summary(table: Read, gap_words: frozenset[str]) -> None:
    """The last rows are no data if they lack the date of all others, or follow a total."""
    width = len(table.header)
    firsts = table.cells[-_MOST_SUMMARY_ROWS * width :: width]
    keyed = [i for i, cell in enumerate(firsts) if cells.is_value(cell)]
    if not keyed:
        return
    count = len(firsts) - 1 - keyed[-1]  # of the last rows that start with no date or number
    last_keyed = table.numbers[-count - 1]
    totals = [each.last for each in table.passed_over if each.kind == "totals"]
    totals_below = [number for number in totals if number > last_keyed]
    is_dated = cells.is_date(firsts[keyed[-1]])
    for _ in range(count):
        number, row = table.numbers[-1], table.cells[-width:]
        if not (is_dated or (totals_below and number > min(totals_below))):
            return
        if row[0].strip().lower() in gap_words and not totals_below:
            table.doubts.append(
                f"row {number} has no date, but is read. If it is a total, start it with #"
            )
            return
        del table.numbers[-1], table.cells[-width:]
        text = " ".join(cells.filled(row))[:60]
        table.passed_over.append(PassedOver(number, number, "totals", text))


def doubt_a_last_total(table: Read) -> None:
    """A row that is called a total, but does not add up, has been read as data."""
    width = len(table.header)
    label = table.cells[-width]
    is_total = label.strip().rstrip(":").lower() in ("total", "totals", "sum")
    if is_total and len(table.numbers) > 2 and table.cells[::width].count(label) == 1:
        table.doubts.append(
            f'row {table.numbers[-1]} is read as data, since its numbers are not the "{label.strip()}" '
            "of the rows above. If it is none, start it with #"
        )
