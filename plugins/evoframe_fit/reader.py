"""The steps of reading: decode the file, find its table, cut the rows, and account for each."""

import io
import itertools
from collections.abc import Sequence

import attrs

import evoframe as ef
from evoframe_fit import aligned, blocks, cells, files, splitting
from evoframe_fit.blocks import Block, Head, Request
from evoframe_fit.body import Body, WrongWidth
from evoframe_fit.layout import HEAD, no_header, positions, simplified
from evoframe_fit.splitting import BLANKS

_LOOKED_AT = HEAD + blocks.SAMPLE
_HEAD_SIZE = 2**20  # characters, beyond which fewer rows are looked at


def read(raw: bytes, request: Request) -> Body:
    if request.form.header is False and request.names:
        name = next(column for column in request.columns if isinstance(column, str))
        raise ef.InputError(f'with header = false, give column "{name}" by its position, from 1')
    return _read_workbook(raw, request) if files.is_workbook(raw) else _read_text(raw, request)


def _read_text(raw: bytes, request: Request) -> Body:
    first_try: tuple[list[Head], list[str]] | None = None
    for text in files.decodings(raw, request.form.encoding):
        lines = io.StringIO(text, newline=None).readlines()
        heads = _heads(lines, request)
        block = blocks.find(heads, request)
        if block is not None:
            return _read_lines(lines, block, heads, request)
        first_try = first_try or (heads, lines)
    heads, lines = first_try or ([], [])
    raise _not_found(heads, lines[HEAD:], request)


def _heads(lines: list[str], request: Request) -> list[Head]:
    """The first rows under each delimiter that they have, the likeliest first."""
    sizes = itertools.accumulate(map(len, lines[:_LOOKED_AT]))
    first = lines[: min(_LOOKED_AT, 2 + sum(size <= _HEAD_SIZE for size in sizes))]
    form, text = request.form, "".join(first)
    delimiters = (
        ["\t", ";", "|", BLANKS, ","] if form.decimal == "," else ["\t", ";", ",", "|", BLANKS]
    )
    if request.names:  # even without a delimiter in sight, a name with blanks may be the only one
        delimiters = ["\t", *(each for each in [";", ",", "|"] if each in text), BLANKS]
    else:
        delimiters = [each for each in delimiters if each in text or each == BLANKS]
    return [
        Head(list(splitting.split(first, delimiter)), delimiter, first)
        for delimiter in ([form.delimiter] if form.delimiter else delimiters)
    ]


def _read_lines(lines: list[str], block: Block, heads: list[Head], request: Request) -> Body:
    delimiter, columns = block.head.delimiter, block.columns
    assert delimiter is not None
    rows = splitting.split(lines, delimiter, block.start)
    if delimiter != BLANKS:
        return Body(block, request).read(rows)
    if columns and columns.spans and (body := _read_fixed_width(lines, block, request)):
        return body
    if columns and columns.joins_times:
        rows = enumerate(map(columns.cut, lines[block.start - 1 :]), block.start)
    try:
        return Body(block, request).read(rows)
    except WrongWidth:
        # Further down than the first rows, cells may be blank or touch.
        by_tabs = blocks.find([head for head in heads if head.delimiter == "\t"], request)
        if by_tabs and len(by_tabs.names) > 1 and request.names:
            return _read_lines(lines, by_tabs, heads, request)
        if body := _read_fixed_width(lines, block, request):
            return body
        raise


def _read_fixed_width(lines: list[str], block: Block, request: Request) -> Body | None:
    header = None if block.header is None else lines[block.header - 1]
    found = aligned.fixed_width_rows(lines, header, block.start)
    if found is None and not request.names:  # what stands above them was no header after all
        header, found = None, aligned.fixed_width_rows(lines, None, block.start)
        block = attrs.evolve(block, header=None)
    if found is None:
        return None
    columns, rows = found
    if not request.names <= set(map(simplified, columns.names)):
        return None
    names = positions(len(columns.names)) if header is None else columns.names
    first = aligned.block_of(lines[block.start - 1 : block.start + _LOOKED_AT], header)
    sample = [columns.cut(line) for line in first]
    return Body(attrs.evolve(block, names=names, sample=sample), request).read(rows)


def _read_workbook(raw: bytes, request: Request) -> Body:
    sheets = files.sheets(raw, request.form.sheet)
    heads, found = [], {}
    for name, rows in sheets.items():
        first = list(itertools.islice(rows(), _LOOKED_AT))
        width = max((len(row) for _, row in first), default=0)
        heads.append(Head([(number, _padded(row, width)) for number, row in first]))
        if block := blocks.find(heads[-1:], request):
            found[name] = block
    if len(found) > 1:
        have = "these columns" if request.names else "a table"
        raise ef.InputError(f'the sheets {list(found)} all have {have}. Set sheet = "..."')
    if not found:
        below = (itertools.islice(rows(), HEAD, 50 * HEAD) for rows in sheets.values())
        raise _not_found(heads, [" ".join(row) for rows in below for _, row in rows], request)
    name, block = found.popitem()
    rest = itertools.islice(sheets[name](), block.start - 1, None)
    return Body(block, request).read((n, _padded(row, len(block.names))) for n, row in rest)


def _padded(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))


def _not_found(heads: list[Head], below: Sequence[str], request: Request) -> ef.InputError:
    """Why there is no such table. `below` are the lines further down than a table may start."""
    limit = f"A table must start within the first {HEAD} rows"
    if not any(head.filled for head in heads) and not any(map(str.strip, below)):
        return ef.InputError("the file is empty")
    if not request.names:
        return ef.InputError("there is no table of numbers" + (f". {limit}" if below else ""))
    for number, line in enumerate(below[: 50 * HEAD], HEAD + 1):
        text = simplified(line[:10_000])
        if all(name in text for name in request.names):
            return ef.InputError(f"the header seems to be in row {number}. {limit}")
    wanted = [column for column in request.columns if isinstance(column, str)]
    largest = blocks.find(heads, Request((), request.hints, request.form))
    if largest is not None and largest.header is not None:
        names = cells.filled(largest.names)
    else:
        rows = (row for head in heads for _, row in head.filled[:5])
        names = [
            text[:40] for row in rows for text in cells.filled(row) if not cells.is_value(text)
        ]
        names = [name for name in names if name.isprintable() and not set(name) & set(",;|")]
    absent = [name for name in wanted if simplified(name) not in map(simplified, names)]
    if not absent:
        return ef.InputError(f"no row among the first {HEAD} has the columns {wanted}")
    message = ef.unknown("column", absent[0], names)
    if largest is not None and largest.header is None and "Did you mean" not in message:
        return ef.InputError(no_header(absent[0], len(largest.names)))
    return ef.InputError(f"{message} {limit}" if below and largest is None else message)
