"""The place of one variable in a template, and how a value is spelled there."""

import math
import re
from decimal import Decimal, InvalidOperation
from typing import Any

import attrs

import evoframe as ef

_FORMAT = re.compile(
    r"(?:(?P<fill>.)?[<>=^])?[-+ ]?z?#?(?P<zero>0)?(?P<width>\d*)(?P<grouping>[,_]?)"
    r"(?:\.(?P<digits>\d*)[,_]?)?(?P<kind>.?)"
)
_SIZE_LIMIT = 10_000  # so that a mistyped width or precision cannot fill the memory
_FLOAT_DIGITS = 17  # enough to spell any float exactly


def is_number(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int) and not isinstance(value, bool)


@attrs.frozen
class PestField:
    """A field between markers. Its number has no more than `room` characters."""

    name: str = attrs.field(eq=False)  # fields that spell alike are equal, and share one analysis
    width: int
    room: int  #: the width of the variable's narrowest field

    def __str__(self) -> str:
        return f"a field of {self.room} characters"

    def spell(self, value: Any) -> str:
        text = _nearest_spelling(value, self.room) if _is_real(value) else plain(value)
        return text.rjust(self.width)

    def fits(self, value: Any) -> bool:
        return len(self.spell(value).lstrip()) <= self.room

    def received(self, number: float) -> Decimal:
        """What the model reads for a number, with as many digits as are written."""
        return Decimal(self.spell(number))


@attrs.frozen
class BraceField:
    """{{name}}, or {{name:form}} with one of Python's format specifications."""

    name: str = attrs.field(eq=False)
    form: str = ""

    def __attrs_post_init__(self) -> None:
        if max(self.room, int(self._parts["digits"] or 0)) >= _SIZE_LIMIT:
            raise ef.InputError(
                f'"{self.form}" is no format for {self.name}: '
                f"its width and precision must be below {_SIZE_LIMIT}"
            )

    def __str__(self) -> str:
        return f'the format "{self.form}"'

    @property
    def room(self) -> int:
        """The width in the format, or 0 if it has none."""
        return int(self._parts["width"] or 0)

    def spell(self, value: Any) -> str:
        if _is_real(value) and not self.fits(value):  # its exponent or leading zeros are too long
            return _nearest_spelling(value, self.room).rjust(self.room)
        return self._formatted(value)

    def fits(self, value: Any) -> bool:
        return len(self._formatted(value)) <= (self.room or math.inf)

    def separates_thousands(self, value: Any) -> bool:
        mark = self._parts["grouping"]
        return bool(mark) and mark in self.spell(value)

    def received(self, number: float) -> Decimal:
        """What the model reads for a number, with as many digits as are written."""
        if not self.fits(number):
            return Decimal(self.spell(number).replace(",", ""))
        parts = self._parts
        if parts["kind"] in ("b", "c", "d", "o", "x", "X"):
            written = Decimal(number)
        else:
            digits = f".{parts['digits']}" if parts["digits"] else ""
            bare = format(
                number, digits + parts["kind"].replace("n", "g" if _is_real(number) else "")
            )
            written = Decimal(bare.removesuffix("%"))
        self._check_padding(number, written)
        return written.scaleb(-2) if parts["kind"] == "%" else written

    def _check_padding(self, number: float, written: Decimal) -> None:
        """Refuse padding that makes another number, as "0<4d" makes 7000 of 7."""
        fill = self._parts["fill"] or self._parts["zero"] or " "
        if fill not in "0123456789-" or self._parts["kind"] in ("b", "c", "o", "x", "X"):
            return
        text = self._formatted(number)
        try:
            is_same = Decimal(re.sub("[,%]", "", text)) == written
        except InvalidOperation:
            is_same = False
        if not is_same:
            raise ef.InputError(f'{self} pads {self.name} = {number} to "{text}": pad with blanks')

    @property
    def _parts(self) -> re.Match[str]:
        # Some values, such as dates, have formats of their own, without any of these parts.
        parts = _FORMAT.fullmatch(self.form) or _FORMAT.fullmatch("")
        assert parts is not None
        return parts

    def _formatted(self, value: Any) -> str:
        try:
            return format(plain(value) if isinstance(value, bool) else value, self.form)
        except (ValueError, TypeError, OverflowError):
            raise ef.InputError(f'"{self.form}" is no format for {self.name} = {value!r}') from None


Field = PestField | BraceField


def plain(value: Any) -> str:
    """A value in full, as {{name}} writes it."""
    return str(value).lower() if isinstance(value, bool) else format(value)


def _is_real(value: Any) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def _nearest_spelling(value: float, width: int) -> str:
    """The nearest spelling that fits. It has a point, or Fortran would imply one of its own."""
    spellings = []
    for digits in range(min(width, _FLOAT_DIGITS)):
        fixed = f"{value:#.{digits}f}"
        without_leading_zero = re.sub(r"^(-?)0\.(?=\d)", r"\1.", fixed)
        mantissa, _, exponent = f"{value:#.{digits}e}".partition("e")
        spellings += [fixed, without_leading_zero, f"{mantissa}e{int(exponent)}"]
    fitting = [text for text in spellings if len(text) <= width]
    return min(fitting or spellings, key=lambda text: abs(float(text) - value))
