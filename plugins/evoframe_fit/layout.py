"""The settings that say how a table is laid out, and the limits of its size."""

import unicodedata
from typing import Any, ClassVar, Literal

import attrs

MAX_BYTES = 256 * 2**20
MAX_CELLS = 50_000_000
HEAD = 200  # a table must start within this many rows

Column = str | int  # a name, or a position that counts from 1
Row = tuple[int, list[str]]  # the number by which an editor shows it, and its cells


def _list_as_tuple(codes: Any) -> Any:
    return tuple(codes) if isinstance(codes, list) else codes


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

    missing: float | str | tuple[float | str, ...] | None = attrs.field(
        default=None, converter=_list_as_tuple
    )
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


def positions(width: int) -> list[str]:
    """The names of the columns in a table that has no header."""
    return [str(j) for j in range(1, width + 1)]


def no_header(name: Column, width: int) -> str:
    return (
        f'no column "{name}": the table has no header. Set header = false, and give each column '
        f"by its position, from 1 to {width}"
    )
