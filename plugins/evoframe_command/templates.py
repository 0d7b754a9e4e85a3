"""Writing variables into a model's input: {{name}} and {{name:format}}, or PEST's fixed fields."""

import codecs
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np

import evoframe as ef

MAX_BYTES = 256 * 2**20
_BRACES = re.compile(r"\{\{\s*(?P<name>[^{}:\n]+?)\s*(?::(?P<form>[^{}\n]*))?\}\}")
_PEST_HEADER = re.compile(r"\s*ptf[ \t]+(?P<marker>\S)[ \t]*\r?\n", re.IGNORECASE)
# The start of a format specification: fill and alignment, sign, flags, and then the width.
_FORMAT_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(?P<width>\d*)")
_WIDTH_LIMIT = 10_000  # so that a mistyped width cannot fill the memory
_PRECISION = 1e-5  # the share of a variable's range that a fixed field must resolve
_FLOAT_DIGITS = 17  # enough to spell any float exactly


@attrs.frozen
class _Field:
    """The place of one variable in a template."""

    name: str
    form: str = ""  # Python's format specification
    pest_width: int = 0  # 0 for a field in braces

    def variable_name(self, space: ef.Space) -> str:
        if self.name in space.variables:
            return self.name
        if self.pest_width:  # PEST ignores letter case
            for name in space.names:
                if name.lower() == self.name.lower():
                    return name
        raise ef.InputError(ef.unknown("variable", self.name, space.names))

    def fill(self, value: Any, variable: Any) -> str:
        if isinstance(value, bool):
            value = str(value).lower()
        width = self.pest_width or _format_width(self.form)
        if self.pest_width and isinstance(value, float):
            text = _nearest_spelling(value, width)
            if abs(float(text) - value) > _tolerance(value, variable):
                raise self._too_narrow(value, width)
        else:
            text = self._formatted(value, width)
        if width and len(text) > width:
            raise self._too_narrow(value, width)
        return text.rjust(width)

    def _formatted(self, value: Any, width: int) -> str:
        if width >= _WIDTH_LIMIT:
            raise self._bad_format(value)
        try:
            return format(value, self.form)
        except (ValueError, TypeError):
            raise self._bad_format(value) from None

    def _bad_format(self, value: Any) -> ef.InputError:
        return ef.InputError(f'"{self.form}" is no format for {self.name} = {value!r}')

    def _too_narrow(self, value: Any, width: int) -> ef.InputError:
        return ef.InputError(
            f"a field of {width} characters is too narrow for {self.name} = {value}"
        )


class Template:
    """Text with fields for variables. All else in it is kept byte for byte."""

    def __init__(self, text: str, source: str, encoding: str = "utf-8") -> None:
        self.text = text
        self.source = source
        self._encoding = encoding
        header = _PEST_HEADER.match(text)
        if header:
            self._pieces = _split_pest(text[header.end() :], header["marker"], source)
        else:
            self._pieces = _split_braces(text)

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            if path.stat().st_size > MAX_BYTES:
                raise ef.InputError(f"{path} is larger than the limit of 256 MiB")
            raw = path.read_bytes()
            is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            # Fortran cannot read a UTF-8 byte-order mark, which an editor adds unasked.
            text = raw.decode("utf-16" if is_utf16 else "utf-8-sig", "surrogateescape")
        except (OSError, UnicodeError) as error:
            raise ef.InputError(f"cannot read the template {path}: {error}") from None
        return cls(text, path.name, "utf-16" if is_utf16 else "utf-8")

    def check(self, space: ef.Space) -> set[str]:
        """Try the fields across the space, and return the variables that they name."""
        # Along the box's diagonal: both ends, and values in between that need many digits.
        shares = [0, 1, 1 / 3, 2 / 3, *np.linspace(1e-3, 1 - 1e-3, 29)]
        for x in space.from_unit(np.outer(shares, np.ones(space.dimension))):
            self.fill(space.params(x), space)
        return {piece.variable_name(space) for piece in self._pieces if isinstance(piece, _Field)}

    def fill(self, params: Mapping[str, Any], space: ef.Space) -> str:
        texts = []
        with ef.Place(self.source).blame():
            for piece in self._pieces:
                if isinstance(piece, _Field):
                    name = piece.variable_name(space)
                    texts.append(piece.fill(params[name], space.variables[name]))
                else:
                    texts.append(piece)
        return "".join(texts)

    def write(self, path: Path, params: Mapping[str, Any], space: ef.Space) -> None:
        path.write_bytes(self.fill(params, space).encode(self._encoding, "surrogateescape"))


def _split_braces(text: str) -> list[str | _Field]:
    """The fields {{name}} and {{name:format}}, and the text around them."""
    pieces: list[str | _Field] = []
    position = 0
    for match in _BRACES.finditer(text):
        form = match["form"] or ""
        pieces += [text[position : match.start()], _Field(match["name"], form.strip())]
        position = match.end()
    pieces.append(text[position:])
    return pieces


def _split_pest(body: str, marker: str, source: str) -> list[str | _Field]:
    """The fields between pairs of markers, and the text around them. `body` follows the header."""
    pieces: list[str | _Field] = []
    for number, line in enumerate(body.split("\n"), start=2):
        if line.count(marker) % 2 == 1:
            raise ef.InputError(f'{source}, line {number}: a "{marker}" has no partner')
        parts = line.split(marker)  # text, field, text, ..., text
        for text, field in zip(parts[:-1:2], parts[1::2], strict=True):
            width = len(field) + 2  # the value takes the place of both markers too
            pieces += [text, _Field(field.strip(), pest_width=width)]
        pieces += [parts[-1], "\n"]
    return pieces[:-1]  # no line break follows the last line


def _format_width(form: str) -> int:
    """The width in a format specification, or 0 if it has none."""
    match = _FORMAT_WIDTH.match(form)
    return int(match["width"]) if match and match["width"] else 0


def _tolerance(value: float, variable: Any) -> float:
    """How far from a value its spelling in a fixed field may lie."""
    if not (isinstance(variable, ef.Real) and variable.low < variable.high):
        return _PRECISION * abs(value)
    if variable.log:  # a share of a logarithmic range grows with the value
        span = value * np.log(variable.high / variable.low)
        return float(_PRECISION * span)
    return float(_PRECISION * (variable.high - variable.low))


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
