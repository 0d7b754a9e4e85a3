"""From lines to cells, at a delimiter. A lone quote is text, and swallows no rows."""

import csv
from collections.abc import Iterator, Sequence

from evoframe_fit.cells import is_comment, value_positions
from evoframe_fit.layout import Row

BLANKS = " "  # as a delimiter, any run of them
_MOST_LINES = 200  # in one quoted cell


def split(lines: Sequence[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """The rows from the line with the number `first` on."""
    if delimiter == BLANKS:
        return enumerate(map(words, _from(lines, first - 1)), first)
    return _delimited(lines, delimiter, first - 1)


def _from(lines: Sequence[str], start: int) -> Iterator[str]:
    return map(lines.__getitem__, range(start, len(lines)))


def words(line: str) -> list[str]:
    """A line's cells between blanks. Quotes hold words together."""
    if '"' not in line or line.count('"') % 2 or '"' in line.split():
        return line.split()
    try:
        return next(csv.reader([" ".join(line.split())], delimiter=" "))
    except csv.Error:
        return line.split()


def _delimited(lines: Sequence[str], delimiter: str, done: int) -> Iterator[Row]:
    while done < len(lines):
        start = done
        reader = csv.reader(_from(lines, start), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if start + reader.line_num > done + 1:
                    break
                done += 1
                yield done, _as_dittos(lines[done - 1], delimiter) if delimiter in cells else cells
            else:
                return
        except csv.Error:
            pass  # a quote that is never closed has run into the limit of a cell's size
        count, cells = _open_quote(lines[done : done + _MOST_LINES], delimiter)
        done += count
        yield done, cells


def _literally(line: str, delimiter: str) -> list[str]:
    return [cell.lstrip(" ") for cell in line.rstrip("\n").split(delimiter)]


def _as_dittos(line: str, delimiter: str) -> list[str]:
    """Two ditto marks side by side look like a delimiter in quotes."""
    cells = _literally(line, delimiter)
    if all(cell == '"' or '"' not in cell for cell in cells):
        return cells
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _open_quote(lines: Sequence[str], delimiter: str) -> tuple[int, list[str]]:
    """The row whose first line leaves a quote open, and how many lines it has."""
    alone = _literally(lines[0], delimiter)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return 1, alone
    values = set(value_positions(alone))
    for line in lines[1 : reader.line_num]:
        swallowed = _literally(line, delimiter)
        if len(swallowed) > 1 and values.intersection(value_positions(swallowed)):
            return 1, alone
    return (1, alone) if is_comment(lines[0]) else (reader.line_num, cells)
