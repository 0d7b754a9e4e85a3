"""Numbers as people, spreadsheets and Fortran write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

_MAX_LENGTH = 400  # characters; the largest float has 309 digits
_PLAIN = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdDqQ]([+-]?\d+))?", re.ASCII)
_FORTRAN = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)  # it drops the letter past E+99
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '\u2019]\d{3})+(?:[.,]\d*)?")
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand times apart, by the mark
_GROUPED = {  # by decimal mark
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}


def tidied(cell: str) -> str:
    """A cell without blanks at its ends or between thousands, and with ASCII digits and signs."""
    if not cell.isascii():
        has_superscript = any(unicodedata.category(character) == "No" for character in cell)
        if not has_superscript:  # 10² is not 102
            cell = unicodedata.normalize("NFKC", cell)
        cell = cell.replace("\u2212", "-").replace("\u2013", "-").strip("\u200b\ufeff")
    cell = cell.strip()
    return re.sub(r"[ '\u2019]", "", cell) if _SPACED.fullmatch(cell) else cell


def read_number(text: str, mark: str = ".", *, fortran: bool = True) -> float | None:
    """The finite number that `text` spells with that decimal mark and no separators, or None.

    With `fortran`, 1.5-100 is 1.5e-100. People mean a range by it.
    """
    if mark == "," and "." in text and "e" not in text.lower():
        return None
    if len(text) > _MAX_LENGTH:
        return None
    text = text.replace(mark, ".")
    match = _PLAIN.fullmatch(text) or (_FORTRAN.fullmatch(text) if fortran else None)
    if not match:
        return None
    number = float(f"{match[1]}e{match[2] or 0}")
    return number if math.isfinite(number) else None


def is_doubtful(text: str) -> bool:
    return bool(_DOUBTFUL.fullmatch(text))


def ungrouped(text: str, mark: str) -> str:
    """`text` without its thousands separators, if it has any in the right places."""
    return text.replace("," if mark == "." else ".", "") if _GROUPED[mark].fullmatch(text) else text


def evidence(cells: Iterable[str]) -> tuple[set[str], set[str]]:
    """The decimal marks that some cell proves, and those that come with thousands separators."""
    marks, grouped = set(), set()
    for text in cells:
        if "e" in text:
            if "," in text and read_number(text, ",") is not None:
                marks.add(",")
        elif not is_doubtful(text):
            for mark in ".,":
                if ungrouped(text, mark) != text:
                    grouped.add(mark)
                elif mark in text and read_number(text, mark) is not None:
                    marks.add(mark)
    return marks | grouped, grouped


def all_tidied(cells: list[str]) -> list[str]:
    """`tidied` for a column, without a look at each cell where none needs it."""
    text = "\n".join(cells)
    if text.isascii() and not re.search(r"[ ']\d{3}(?!\d)", text):
        return list(map(str.strip, cells))
    return list(map(tidied, cells))
