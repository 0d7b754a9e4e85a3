"""What a cell or a row looks like, before anything is asked of it."""

import re
from collections.abc import Sequence

import attrs

from evoframe_fit import numerals

_NUMBER = re.compile(r"[+-]?[.,]?\d(?:[\d.,]*\d)?\.?(?:[eEdDqQ][+-]?\d+|[+-]\d{3})?")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_MOMENT = re.compile(
    r"(?:\d{1,4}[-/.\u5e74] ?\d\d?(?:[-/.\u6708] ?\d{1,4}\u65e5?)?|\d\d?/\d{4}|\d{8}|\d+(?=:\d\d)"
    rf"|(?:[a-z]{{3,9}},? )?(?:\d\d?(?:st|nd|rd|th)?[-/. ]*{_MONTH}|{_MONTH}[-/ ]\d\d?(?:st|nd|rd|th)?)"
    r"[-/, ]*\d{2,4})"
    r"(?:[T ,_]*\d*:\d\d[\d:.,]*(?: ?[AP]\.?M\.?)? ?[A-Z]{0,5}(?:[+-][\d:]+)?)?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"\d+[sdn]|[(\[].*[)\]]|.*[a-z\d]/[a-z].*|.*[%°²³^].*|.*[a-z]-[123]|[yMdhs:/. -]{5,}|-+"
    r"|(?:[\d.]+ ?)?(?:[mckµ]?(?:m|g|s|l|v|w|pa)[23]?|hpa|mbar|bar|ft|feet|in|inch(?:es)?|cfs|cms"
    r"|cumecs|mgd|gpm|lps|deg ?[cf]?|degrees|[cfk]|h|hrs?|hours|min|sec|d|days|volts|meters|metres"
    r"|ppm|ppb|ntu|psi|atm|percent|unitless|units?|ts|rn|smp|avg|tot|max|std|wvc)",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=+|:_`\s]*")
_ERRORS = ("#N/A", "#NV", "#DIV", "#VALUE", "#REF", "#NUM", "#NAME", "#NULL")
_NUMBERED = re.compile(r"\s*# ?\d+[A-Za-z]?\s*")


def is_number(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMBER.fullmatch(numerals.tidied(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time, however it is spelled."""
    text = numerals.tidied(cell) if len(cell) < 400 else ""
    return bool(_NUMBER.fullmatch(text) or _MOMENT.fullmatch(text))


def is_date(cell: str) -> bool:
    """Whether a cell is a date or a time that cannot be taken for a number."""
    return is_value(cell) and (not is_number(cell) or cell.count(".") == 2)


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit or a format, such as m3/s, (mm) or 14n."""
    return len(cell) < 40 and bool(_UNIT.fullmatch(cell.strip()))


def is_comment(text: str) -> bool:
    """Whether a row that starts so is a comment. Spreadsheet errors such as #N/A are not."""
    return text.lstrip().startswith("#") and not text.lstrip().startswith(_ERRORS)


def is_numbered(cell: str) -> bool:
    """Whether a cell that starts like a comment could be an id, such as #4."""
    return bool(_NUMBERED.fullmatch(cell))


def filled(row: Sequence[str]) -> list[str]:
    return [text for text in map(str.strip, row) if text]


def is_rule(row: Sequence[str]) -> bool:
    """Whether a row is a line drawn across the table."""
    return bool(_RULE.fullmatch("".join(row))) and any(
        len(text) > 3 or text == "```" for text in filled(row)
    )


def are_units(row: Sequence[str]) -> bool:
    texts = [text for text in filled(row) if text.strip("-")]
    return bool(texts) and 2 * sum(map(is_unit, texts)) >= len(texts)


def value_positions(row: Sequence[str]) -> tuple[int, ...]:
    return tuple(j for j, cell in enumerate(row) if is_value(cell))


@attrs.frozen
class Shape:
    """Where the rows of a table have their numbers and dates."""

    columns: tuple[int, ...]
    gap_words: frozenset[str]

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], gap_words: frozenset[str]) -> "Shape":
        """The columns in which these rows have at least as many values as words."""
        balance: dict[int, int] = {}
        for row in rows:
            for j, cell in enumerate(row):
                if is_value(cell):
                    balance[j] = balance.get(j, 0) + 1
                elif cell.strip().lower() not in gap_words:
                    balance[j] = balance.get(j, 0) - 1
        return cls(tuple(sorted(j for j, lead in balance.items() if lead >= 0)), gap_words)

    def count(self, row: Sequence[str]) -> tuple[int, int]:
        """How many values and how many words a row has where values belong. Gaps are neither."""
        cells = [row[j] for j in self.columns if j < len(row)]
        values = sum(map(is_value, cells))
        gaps = sum(cell.strip().lower() in self.gap_words and not is_value(cell) for cell in cells)
        return values, len(cells) - values - gaps

    def starts_with_value(self, row: Sequence[str]) -> bool:
        return bool(self.columns) and self.columns[0] < len(row) and is_value(row[self.columns[0]])

    def fits(self, row: Sequence[str]) -> bool:
        """Whether a row looks like data."""
        values, words = self.count(row)
        return values >= max(words, 1) or self.starts_with_value(row)
