"""From a file's bytes to text, or to the sheets of a workbook."""

import codecs
import datetime
import functools
import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import evoframe as ef
from evoframe_fit.layout import MAX_BYTES, Row

_CODE_PAGES = ["cp1252", "gb18030", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256",
               "cp1257", "cp932", "cp949", "cp950", "cp874", "cp850", "mac_roman"]  # fmt: skip


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
        if max(len(raw), path.stat().st_size) > MAX_BYTES:
            raise ef.InputError("the file is larger than the limit of 256 MiB")
    except OSError as error:
        raise ef.InputError(f"cannot read the file: {error.strerror}") from None
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ef.InputError("this is an old or encrypted workbook. Save it as .xlsx or .csv")
    return raw


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(b"PK\x03\x04")


def decodings(raw: bytes, declared: str | None) -> Iterator[str]:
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


def sheets(raw: bytes, chosen: str | None) -> dict[str, Callable[[], Iterator[Row]]]:
    """For the chosen sheet, or for each, a function that goes through its rows."""
    import zipfile

    import openpyxl

    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MAX_BYTES:
            raise ValueError("unpacked, it is larger than the limit of 256 MiB")
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
    except Exception as error:
        raise ef.InputError(f"cannot read this as an .xlsx workbook: {error}") from None
    names = [sheet.title for sheet in values.worksheets]
    if chosen not in (None, *names):
        raise ef.InputError(ef.unknown("sheet", chosen, names))
    return {
        name: functools.partial(_cells, values[name], formulas[name])
        for name in ([chosen] if chosen else names)
    }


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
    if isinstance(value, datetime.time):
        midnight = datetime.datetime.min
        value = datetime.datetime.combine(midnight, value) - midnight
    if isinstance(value, datetime.timedelta):  # as 24:00 is
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):  # with an exponent, its point cannot be taken for a separator
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    return "" if value is None else str(value)
