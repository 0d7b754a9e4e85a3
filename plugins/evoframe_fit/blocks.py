"""Finding a table among a file's first rows: its block of data, and its header if it has one."""

import collections
import functools
import itertools
import re
from collections.abc import Iterator, Sequence

import attrs

import evoframe as ef
from evoframe_fit import aligned, cells, gap_codes
from evoframe_fit.cells import Shape
from evoframe_fit.layout import HEAD, Column, Row, TableFormat, positions, simplified
from evoframe_fit.splitting import BLANKS

SAMPLE = 40  # rows that show what a table's rows look like
_HEADER_ROWS = 5  # of names, units and the like
_UNSPLIT = re.compile(r"\d[;|\t]\s*[-+.\d]|^[-+.,\d]+(?:\s+[-+.,\d]+)+$|\d,$")


@attrs.frozen(slots=False)
class Request:
    """What is asked of a file."""

    columns: Sequence[Column]
    hints: Sequence[str]
    form: TableFormat

    @functools.cached_property
    def names(self) -> set[str]:
        return {simplified(column) for column in self.columns if isinstance(column, str)}

    @functools.cached_property
    def known(self) -> set[str]:
        return self.names | {simplified(hint) for hint in self.hints if isinstance(hint, str)}

    @functools.cached_property
    def positions(self) -> list[int]:
        return [column for column in self.columns if isinstance(column, int)]

    @functools.cached_property
    def gap_words(self) -> frozenset[str]:
        return gap_codes.words(self.form)


@attrs.frozen(slots=False)
class Head:
    """A file's first rows, as one delimiter splits them. A workbook has no delimiter and no lines."""

    rows: list[Row]
    delimiter: str | None = None
    lines: Sequence[str] = ()

    @functools.cached_property
    def filled(self) -> list[Row]:
        return [row for row in self.rows if any(map(str.strip, row[1]))]

    @functools.cached_property
    def content(self) -> list[Row]:
        """The rows that are neither empty, nor comments, nor rules."""
        rows = [row for row in self.filled if not cells.is_rule(row[1])]
        plain = [row for row in rows if not cells.is_comment(row[1][0])]
        if any(cells.value_positions(row) for _, row in plain):
            return plain
        return [row for row in rows if row in plain or cells.is_numbered(row[1][0])]

    def lines_of(self, rows: Sequence[Row]) -> list[str]:
        return [self.lines[number - 1] for number, _ in rows]


@attrs.frozen
class Block:
    """Where a table is."""

    head: Head
    names: list[str]
    header: int | None  #: the number of the header's row
    start: int  #: the number of the first row that may hold data
    sample: list[list[str]]  #: its first rows of data
    columns: aligned.Columns | None = None  #: between blanks, how its lines are cut


def find(heads: Sequence[Head], request: Request) -> Block | None:
    """The table that has the named columns, or else the largest. `heads` are in order of preference."""
    if not request.names:
        return _largest(heads, request)
    rated = [each for head in heads for each in _named(head, request)]
    return max(rated, key=lambda each: each[0])[1] if rated else None


def _unsplit(rows: Sequence[Sequence[str]]) -> bool:
    """Whether most rows have a cell with several numbers, which another delimiter would part."""
    count = sum(
        any(_UNSPLIT.search(cell[:200].strip()) and not cells.is_value(cell) for cell in row)
        for row in rows
    )
    return 2 * count > len(rows)


def _named(head: Head, request: Request) -> Iterator[tuple[tuple[int, ...], Block]]:
    """The tables under rows that have all the names, each with how well it fits its header."""
    for number, row in head.filled:
        text = simplified(" ".join(row))
        if number > HEAD or not all(name in text for name in request.names):
            continue
        below = [each for each in head.content if each[0] > number]
        with_values = (i for i, (_, each) in enumerate(below) if cells.value_positions(each))
        distance = next(with_values, None)
        block = _under(head, (number, row), below[distance or 0 :][:SAMPLE])
        names = set(map(simplified, block.names))
        if not request.names <= names:
            continue
        merit = (
            bool(block.sample) and _fits(block.names, block.sample[0], head.delimiter),
            not _unsplit(block.sample),
            distance is not None and distance <= _HEADER_ROWS,
            len(names & request.known),
            -(distance or 0),
            not cells.is_comment(row[0]),
            -number,
        )
        yield merit, block


def _fits(names: list[str], row: list[str], delimiter: str | None) -> bool:
    if delimiter == BLANKS:
        return len(row) == len(names)
    is_short = 1 < len(row) < len(names)
    return (
        len(row) == len(names)
        or is_short
        or (len(names) > 1 and not cells.filled(row[len(names) :]) and len(row) > 1)
    )


def _under(head: Head, header: Row, below: list[Row]) -> Block:
    """The table that a row would be the header of."""
    number, row = header
    names = [cell.strip() for cell in row]
    names[0] = names[0].lstrip("#").strip() or (names[0] if len(names) > 1 else "")
    if head.delimiter == BLANKS:
        line = head.lines[number - 1]
        block = aligned.block_of(head.lines_of(below), line)
        for lines in (block, block[:1]):  # a wrong row further down is refused when it is read
            found = aligned.columns(line, lines) if lines else None
            if found:
                sample = [found.cut(each) for each in block]
                return Block(head, found.names, number, number + 1, sample, found)
    first = below[0][1] if below else []
    if row[0].strip() == "#" and first and len(first) < len(names):
        names = names[1:]
    with_values = itertools.takewhile(cells.value_positions, (each for _, each in below))
    return Block(head, names, number, number + 1, list(with_values) or [first][: len(below)])


def _largest(heads: Sequence[Head], request: Request) -> Block | None:
    runs = [(head, run) for head in heads if (run := _longest_run(head, request))]
    if not runs:
        return None
    _, largest = max(runs, key=lambda each: _size(each[1]))
    numbers = {number for number, _ in largest}
    rivals = [each for each in runs if 2 * len(numbers & {n for n, _ in each[1]}) >= len(numbers)]
    blocks = [_with_header(head, _extended(head, run, request), request) for head, run in rivals]
    reach = max(request.positions, default=1)
    return max(blocks, key=lambda block: (not _unsplit(block.sample), len(block.names) >= reach))


def _extended(head: Head, run: list[Row], request: Request) -> list[Row]:
    """A run with the data above it that only rows of gaps or of words such as "Ice" cut off."""
    if request.form.header or not request.positions:
        return run
    shape = Shape.of([row for _, row in run], request.gap_words)
    above = [row for row in head.content if row[0] < run[0][0]]
    start = len(above)
    for i, (_, row) in reversed(list(enumerate(above))):
        if len(row) != len(run[0][1]):
            break
        if shape.columns and cells.value_positions(row) == shape.columns and i < len(above) - 1:
            start = i
    return above[start:] + run


def _size(run: list[Row]) -> int:
    return sum(len(cells.value_positions(row)) for _, row in run)


def _longest_run(head: Head, request: Request) -> list[Row]:
    """The consecutive rows that look alike and have the most values."""
    rows = head.content
    is_split = head.delimiter in (BLANKS, None) or request.form.delimiter is not None
    patterns = [cells.value_positions(row) if is_split or len(row) > 1 else () for _, row in rows]
    weights: collections.Counter[tuple[int, ...]] = collections.Counter()
    for (number, _), pattern in zip(rows, patterns, strict=True):
        if pattern and number <= HEAD + SAMPLE:
            weights[pattern] += len(pattern)
    runs: list[list[Row]] = []
    for pattern, _ in weights.most_common(3):
        shape = Shape(pattern, request.gap_words)
        model = rows[patterns.index(pattern)]
        alike = functools.partial(_is_like, head, shape, model)
        runs += [list(run) for is_alike, run in itertools.groupby(rows, alike) if is_alike]
    runs = [_from_first_of_its_kind(head, run, request) for run in runs]
    runs = [run for run in runs if run[0][0] <= HEAD + 1 and _size(run)]
    # Of two that are as large, the later: notes with numbers stand above a table.
    longest = max(runs, key=lambda run: (_size(run), len(run), run[0][0]), default=[])
    # One odd row may have cut the table in two. It starts at the first rows of just that form.
    earlier = [run for run in runs if len(run) > 1 and _form(run) == _form(longest)]
    return min([*earlier, longest], key=lambda run: run[0][0]) if longest else []


def _form(run: list[Row]) -> list[tuple[bool, bool]]:
    """For each cell of a run's last row, whether it is a value, and whether that is a number."""
    _, row = run[-1]
    return [(cells.is_value(cell), cells.is_number(cell)) for cell in row]


def _from_first_of_its_kind(head: Head, run: list[Row], request: Request) -> list[Row]:
    """A run without the notes or names at its top that have numbers only in some of its columns."""
    shape = Shape.of([row for _, row in run[len(run) // 2 :]], request.gap_words)
    last = run[-1][1]
    for i, (_, row) in enumerate(run):
        if head.delimiter == BLANKS and len(row) != len(last):  # its cells are not in their places
            is_data = cells.is_value(row[0]) or 0 not in shape.columns
        elif shape.starts_with_value(row):
            is_data = i > 0 or request.form.header is False or not _has_names(row, shape, run[1:])
        else:
            is_data = not shape.count(row)[1]
        if is_data:
            return run[i:]
    return run


def _has_names(row: list[str], shape: Shape, below: list[Row]) -> bool:
    """Whether a row that starts with a number is a header even so, as "2020,flow" is."""
    texts = [row[j].strip() for j in shape.columns if j < len(row)]
    words = {text for text in texts if text[:1].isalpha() and text.lower() not in shape.gap_words}
    has_date = any(cells.is_value(text) and not cells.is_number(text) for text in texts)
    recurs = any(words.intersection(map(str.strip, other)) for _, other in below)
    return bool(words and below) and not has_date and not recurs


def _is_like(head: Head, shape: Shape, model: Row, other: Row) -> bool:
    """Whether a row belongs with the model, which is a row of data."""
    row = other[1]
    values, words = shape.count(row)
    is_gaps = not values and not words and any(cells.filled(row[j : j + 1]) for j in shape.columns)
    is_data = shape.starts_with_value(row) or (values and not words) or is_gaps
    if len(row) == len(model[1]):
        return bool(is_data)
    if head.delimiter != BLANKS:
        return bool(is_data) and len(row) > 1
    is_aligned = aligned.line_up(*head.lines_of([other, model]))
    has_flag = values == len(shape.columns) > 1 and values == len(cells.value_positions(row))
    is_labelled = not cells.is_value(row[0]) and not cells.is_value(model[1][0])
    is_data = is_data or (is_labelled and bool(cells.value_positions(row)))
    return bool(is_data) and min(len(row), len(model[1])) > 1 and (is_aligned or has_flag)


def _with_header(head: Head, run: list[Row], request: Request) -> Block:
    """The table of these rows, with the best of the rows just above as its header."""
    form = request.form
    if form.header and not _headers(head, run, request) and len(run) > 1:
        return _under(head, run[0], run[1 : SAMPLE + 1])  # its names are numbers
    headers = _headers(head, run, request)
    above = [row for row in head.content if row[0] < run[0][0]][-1:]
    if above and not form.header and _could_be_data(above[0][1], run[0][1], request):
        if form.header is None and not form.is_program_output:
            raise ef.InputError(
                f"row {above[0][0]} could be a header or data. Set header = true or header = false"
            )
        return _without_header(head, above + run)
    if not headers or form.header is False:
        return _without_header(head, run)
    return max(headers, key=lambda block: _merit_as_header(block, request))


def _could_be_data(row: list[str], first: list[str], request: Request) -> bool:
    """Whether a row with words has numbers in just the columns that are asked for."""
    if len(row) != len(first) or not request.positions:
        return False
    if any(
        cells.is_date(below) and not cells.is_value(cell)
        for cell, below in zip(row, first, strict=True)
    ):
        return False
    return all(0 < j <= len(row) and cells.is_number(row[j - 1]) for j in request.positions)


def _headers(head: Head, run: list[Row], request: Request) -> list[Block]:
    """The table under each of the rows above it that could name its columns, nearest first."""
    plain = _without_header(head, run)
    above = [row for row in head.filled if row[0] < run[0][0] and not cells.is_rule(row[1])]
    blocks: list[Block] = []
    for number, row in reversed(above[-_HEADER_ROWS:]):
        block = _under(head, (number, row), run[:SAMPLE])
        if _names_the_columns(block, plain, request, is_nearest=not blocks):
            blocks.append(block)
            continue
        is_label_and_gaps = head.delimiter != BLANKS and len(row) == len(plain.names)
        is_between = cells.is_comment(row[0]) or cells.are_units(row) or is_label_and_gaps
        if (
            blocks
            or not is_between
            or (cells.value_positions(row) and not cells.is_comment(row[0]))
        ):
            break
    return blocks


def _names_the_columns(block: Block, plain: Block, request: Request, *, is_nearest: bool) -> bool:
    """Whether a block's names suit the same rows taken `plain`, without a header."""
    names, width = cells.filled(block.names), len(block.names)
    values = [name for name in names if cells.is_value(name)]
    if values:  # such as years or wavelengths, after one name in words
        has_word = len(values) < len(names) or request.form.header
        if not (is_nearest and has_word and all(map(cells.is_number, values))):
            return False
        if width != len(plain.names):
            return False
    if len(names) < min(2, len(plain.names)):
        return False
    if block.head.delimiter != BLANKS:
        return not any(cells.value_positions(row[width:]) for row in plain.sample[:5])
    # Positions count the cells, whatever stands above them.
    keeps_positions = width == len(plain.names) or not request.positions
    return block.columns is not None and keeps_positions and 2 * len(names) > width


def _merit_as_header(block: Block, request: Request) -> tuple[int, ...]:
    names = {simplified(name) for name in block.names if name}
    is_comment = cells.is_comment(dict(block.head.rows)[block.start - 1][0])
    return len(names & request.known), not cells.are_units(block.names), len(names), not is_comment


def _without_header(head: Head, run: list[Row]) -> Block:
    sample = [row for _, row in run]
    found = aligned.columns(None, head.lines_of(run)) if head.delimiter == BLANKS else None
    if found:
        sample = [found.cut(line) for line in head.lines_of(run)]
    usual = collections.Counter(map(len, sample)).most_common(1)[0][0]
    flagged = [len(row) for row in sample if not cells.value_positions(row[usual:])]
    return Block(head, positions(max(flagged)), None, run[0][0], sample[:SAMPLE], found)
