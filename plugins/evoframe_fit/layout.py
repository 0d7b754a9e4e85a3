"""From a file's bytes to a header and rows of text: encoding, workbook, delimiter and title rows."""

import codecs
import csv
import datetime
import io
import itertools
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal

import attrs

import evoframe as ef

MAX_BYTES = 256 * 2**20
MAX_CELLS = 50_000_000
_HEAD = 200  # the header must be among this many lines
_CODE_PAGES = ["cp1252", "gb18030", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256",
               "cp1257", "cp932", "cp949", "cp950", "cp874", "cp850", "mac_roman"]  # fmt: skip

Column = str | int  # a name, or a position that counts from 1
Row = tuple[int, list[str]]  # the number by which an editor shows it, and its cells


@attrs.frozen(kw_only=True, slots=False)
class TableFormat:
    """How to read a table, where the file alone does not settle it.

    missing: a code, or a list of codes, that marks a gap.
    decimal: the decimal mark.
    date_format: the spelling of dates, such as "%d/%m/%Y", or "excel" for day numbers.
    delimiter: what separates cells; " " stands for any run of blanks.
    encoding: the file's character set.
    sheet: the workbook's sheet.
    header: false if the table has none, so that columns go by position, from 1.
    zone: the zone of times that name none, such as "Europe/Berlin" or "+01:00".
    """

    #: Only a program writes Fortran's exponent without its letter, as in 1.5-100.
    is_program_output: ClassVar[bool] = False

    missing: float | str | tuple[float | str, ...] | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    delimiter: Literal[",", ";", "\t", "|", " "] | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: bool | None = None
    zone: str | None = None


def simplified(name: str) -> str:
    """A column's name without its letter case and stray blanks."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("\ufeff", "").casefold().split())


def read_rows(
    path: Path, wanted: Sequence[Column], hints: Sequence[str], form: TableFormat
) -> tuple[list[str], Iterator[Row]]:
    """Find the header by the columns that are `wanted`, and return it with the rows below it."""
    try:
        with path.open("rb") as file:
            raw = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
        if max(len(raw), path.stat().st_size) > MAX_BYTES:
            raise ef.InputError("the file is larger than the limit of 256 MiB")
    except OSError as error:
        raise ef.InputError(f"cannot read the file: {error.strerror}") from None
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ef.InputError("this is an old or encrypted workbook. Save it as .xlsx or .csv")
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(raw, wanted, hints, form)
    delimiters = [form.delimiter] if form.delimiter else ["\t", ";", ",", "|", " "]
    seen: list[list[str]] = []
    for text in _decodings(raw, form.encoding):
        head = list(itertools.islice(io.StringIO(text[: 2**20], newline=None), _HEAD))
        readings = []
        for delimiter in delimiters:
            rows = list(_split_each_line(head, delimiter))
            readings += [(*found, delimiter) for found in _headers(rows, wanted, hints)]
            seen += [cells for _, cells in rows if cells][:5]
        if readings:
            _, first, header, delimiter = max(readings, key=lambda reading: reading[0])
            lines = itertools.islice(io.StringIO(text, newline=None), first - 1, None)
            return header, _split(lines, delimiter, first)
    raise _no_header(wanted, seen)


def _decodings(raw: bytes, declared: str | None) -> Iterator[str]:
    """Each plausible reading of the bytes. Numbers are ASCII, so only the header can tell."""
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8",
             codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}  # fmt: skip
    encoding = next((name for mark, name in marks.items() if raw.startswith(mark)), declared)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        yield raw.decode(encoding or "utf-8").lstrip("\ufeff").rstrip("\x1a\0")
        return
    except LookupError:
        raise ef.InputError(f'there is no encoding "{encoding}"') from None
    except UnicodeError as error:
        if encoding:
            raise ef.InputError(f"the file is not {encoding} text: {error}") from None
    import charset_normalizer

    guesses = charset_normalizer.from_bytes(raw[: 2**16], cp_isolation=_CODE_PAGES[:2])
    for page in dict.fromkeys([*(guess.encoding for guess in guesses), *_CODE_PAGES]):
        try:
            yield raw.decode(page).rstrip("\x1a")
        except UnicodeError:
            continue


def _split(lines: Iterable[str], delimiter: str, first: int) -> Iterator[Row]:
    """The rows below the header, of which the first has the number `first`."""
    lines = ("#\n" if is_comment(line) else line for line in lines)  # it may hold a lone quote
    reader = _csv_reader(lines, delimiter)
    try:
        for cells in reader:
            yield first + reader.line_num - 1, cells
    except csv.Error as error:
        raise ef.InputError(f"row {first + reader.line_num - 1}: {error}") from None


def _split_each_line(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Each line as a row of its own, so that a quote in a title cannot swallow the header."""
    for number, line in enumerate(lines, 1):
        try:
            yield number, next(_csv_reader([line], delimiter))
        except csv.Error:
            continue


def _csv_reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def is_comment(text: str) -> bool:
    """Whether a row that starts so is a comment. Spreadsheet errors such as #N/A are not."""
    errors = ("#N/A", "#NV", "#DIV", "#VALUE", "#REF", "#NUM", "#NAME", "#NULL")
    return text.lstrip().startswith("#") and not text.lstrip().startswith(errors)


def _headers(
    rows: list[Row], wanted: Sequence[Column], hints: Sequence[str]
) -> Iterator[tuple[tuple[int, ...], int, list[str]]]:
    """Rows that could be the header: how well each fits, where its data start, and its names."""
    named = {simplified(name) for name in wanted if isinstance(name, str)}
    reach = max((name for name in wanted if isinstance(name, int)), default=0)
    known = named | {simplified(name) for name in hints}
    filled = [(number, cells) for number, cells in rows if any(map(str.strip, cells))]
    for i, (number, cells) in enumerate(filled):
        if not named:  # columns go by position, so the table starts at its first row of numbers
            if (
                0 < reach <= len(cells)
                and not is_comment(cells[0])
                and _is_number(cells[reach - 1])
            ):
                yield (-number, len(cells)), number, [f"{j + 1}" for j in range(len(cells))]
            continue
        header = [cell.strip() for cell in cells]
        header[0] = header[0].lstrip("#").strip()
        names = set(map(simplified, header))
        if not named <= names:
            continue
        rows_below = (row for _, row in filled[i + 1 : i + 21] if not is_comment(row[0]))
        below = next(rows_below, [])
        if cells[0].strip() == "#" and below and len(below) < len(header):
            header = header[1:]
        same_width = bool(below) and len(below) == len(header)
        numeric = any(map(_is_number, below))
        merit = (same_width, numeric, len(names & known), not is_comment(cells[0]), -number)
        yield merit, number + 1, header


def _is_number(cell: str) -> bool:
    return cell.strip().lstrip("+-\u2212.")[:1].isdigit()


def _no_header(wanted: Sequence[Column], rows: list[list[str]]) -> ef.InputError:
    if not rows:
        return ef.InputError("the file is empty")
    names = {cell.strip()[:40] for row in rows for cell in row if not _is_number(cell)}
    names = {name for name in names if name.isprintable() and not set(name) & set(",;|")} - {""}
    for name in wanted:
        if isinstance(name, str) and simplified(name) not in map(simplified, names):
            return ef.InputError(ef.unknown("column", name, names))
    return ef.InputError(f"no row among the first {_HEAD} has the columns {list(wanted)}")


def _workbook(
    raw: bytes, wanted: Sequence[Column], hints: Sequence[str], form: TableFormat
) -> tuple[list[str], Iterator[Row]]:
    import zipfile

    import openpyxl

    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MAX_BYTES:
            raise ValueError("unpacked, it is larger than the limit of 256 MiB")
        books = [
            openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)
            for values in (True, False)
        ]
    except Exception as error:
        raise ef.InputError(f"cannot read this as an .xlsx workbook: {error}") from None
    names = [sheet.title for sheet in books[0].worksheets]
    if form.sheet not in (None, *names):
        raise ef.InputError(ef.unknown("sheet", form.sheet, names))
    found, seen = {}, []
    sheets = [form.sheet] if form.sheet else names
    for name in sheets:
        head = list(itertools.islice(_cells(books[0][name], books[1][name]), _HEAD))
        seen += [cells for _, cells in head[:10]]
        width = max((len(cells) for _, cells in head), default=0)
        head = [(number, cells + [""] * (width - len(cells))) for number, cells in head]
        headers = list(_headers(head, wanted, hints))
        if headers:
            found[name] = max(headers)
    if len(found) > 1:
        raise ef.InputError(f'the sheets {list(found)} all have these columns. Set sheet = "..."')
    if not found:
        raise _no_header(wanted, seen)
    name, (_, first, header) = found.popitem()
    rows = itertools.islice(_cells(books[0][name], books[1][name]), first - 1, None)
    return header, ((number, cells + [""] * (len(header) - len(cells))) for number, cells in rows)


def _cells(values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()  # some programs record them wrongly
    formulas.reset_dimensions()
    try:
        rows = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
        for number, (row, written) in enumerate(rows, 1):
            # A formula that was never calculated must not pass for a gap.
            blank = [cell.value is None and cell.data_type == "n" for cell in row]
            yield (
                number,
                [_text(w if b else c.value) for c, w, b in zip(row, written, blank, strict=True)],
            )
    except Exception as error:
        raise ef.InputError(f"the workbook is damaged: {error}") from None


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):  # workbooks hold times as inexact fractions of a day
        return (value + datetime.timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, float):  # with an exponent, its point cannot be taken for a separator
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    return "" if value is None else str(value)
