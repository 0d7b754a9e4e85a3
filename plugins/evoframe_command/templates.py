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
_BRACES = re.compile(r"\{\{\s*([^{}:\n]+?)\s*(?::([^{}\n]*))?\}\}")
_PEST_HEADER = re.compile(r"\s*ptf[ \t]+(\S)[ \t]*\r?\n", re.IGNORECASE)
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)")
_PRECISION = 1e-5  # the share of a variable's range that a fixed field must resolve


@attrs.frozen
class _Field:
    name: str
    form: str = ""  # Python's format specification
    width: int = 0  # of a PEST field

    def fill(self, value: Any, variable: Any) -> str:
        value = str(value).lower() if isinstance(value, bool) else value
        if self.width and isinstance(value, float):
            text, width = _squeezed(value, self.width), self.width
            if abs(float(text) - value) > _tolerance(value, variable):
                raise self._too_narrow(value, width)
        else:
            match = _WIDTH.match(self.form)
            width = self.width or int((match and match[1]) or 0)
            try:
                text = format(value, self.form) if width < 10_000 else format(value, "too wide")
            except (ValueError, TypeError):
                raise ef.InputError(
                    f'"{self.form}" is no format for {self.name} = {value!r}'
                ) from None
        if width and len(text) > width:
            raise self._too_narrow(value, width)
        return text.rjust(width)

    def _too_narrow(self, value: Any, width: int) -> ef.InputError:
        return ef.InputError(
            f"a field of {width} characters is too narrow for {self.name} = {value}"
        )


class Template:
    """Text with fields for variables. All else in it is kept byte for byte."""

    def __init__(self, text: str, source: str, encoding: str = "utf-8") -> None:
        self.text, self.source, self._encoding = text, source, encoding
        self._pieces: list[str | _Field] = []
        if header := _PEST_HEADER.match(text):
            for number, line in enumerate(text[header.end() :].split("\n")):
                pieces = line.split(header[1])
                if len(pieces) % 2 == 0:
                    raise ef.InputError(
                        f'{source}, line {number + 2}: a "{header[1]}" has no partner'
                    )
                self._pieces += ["\n"] * (number > 0) + [
                    _Field(each.strip(), width=len(each) + 2) if i % 2 else each
                    for i, each in enumerate(pieces)
                ]
        else:
            pieces = _BRACES.split(text)
            for i in range(0, len(pieces) - 1, 3):
                self._pieces += [pieces[i], _Field(pieces[i + 1], (pieces[i + 2] or "").strip())]
            self._pieces.append(pieces[-1])

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            if path.stat().st_size > MAX_BYTES:
                raise ef.InputError(f"{path} is larger than the limit of 256 MiB")
            raw = path.read_bytes()
            wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            # Fortran cannot read a UTF-8 byte-order mark, which an editor adds unasked.
            text = raw.decode("utf-16" if wide else "utf-8-sig", "surrogateescape")
        except (OSError, UnicodeError) as error:
            raise ef.InputError(f"cannot read the template {path}: {error}") from None
        return cls(text, path.name, "utf-16" if wide else "utf-8")

    def check(self, space: ef.Space) -> set[str]:
        """Try the fields across the space, and return the variables that they name."""
        places = [0, 1, 1 / 3, 2 / 3, *np.linspace(1e-3, 1 - 1e-3, 29)]
        for x in space.from_unit(np.outer(places, np.ones(space.dimension))):
            self.fill(space.params(x), space)
        return {_name(piece, space) for piece in self._pieces if isinstance(piece, _Field)}

    def fill(self, params: Mapping[str, Any], space: ef.Space) -> str:
        texts = []
        with ef.Place(self.source).blame():
            for piece in self._pieces:
                if isinstance(piece, _Field):
                    name = _name(piece, space)
                    piece = piece.fill(params[name], space.variables[name])
                texts.append(piece)
        return "".join(texts)

    def write(self, path: Path, params: Mapping[str, Any], space: ef.Space) -> None:
        path.write_bytes(self.fill(params, space).encode(self._encoding, "surrogateescape"))


def _name(field: _Field, space: ef.Space) -> str:
    if field.name in space.variables:
        return field.name
    for name in space.names if field.width else ():  # PEST ignores letter case
        if name.lower() == field.name.lower():
            return name
    raise ef.InputError(ef.unknown("variable", field.name, space.names))


def _tolerance(value: float, variable: Any) -> float:
    if isinstance(variable, ef.Real) and variable.low < variable.high:
        span = (
            value * np.log(variable.high / variable.low)
            if variable.log
            else variable.high - variable.low
        )
        return float(_PRECISION * span)
    return _PRECISION * abs(value)


def _squeezed(value: float, width: int) -> str:
    """The nearest spelling that fits. It has a point, or Fortran would imply one of its own."""
    spellings = []
    for digits in range(min(width, 17)):
        fixed = f"{value:#.{digits}f}"
        mantissa, _, exponent = f"{value:#.{digits}e}".partition("e")
        spellings += [
            fixed,
            re.sub(r"^(-?)0\.(?=\d)", r"\1.", fixed),
            f"{mantissa}e{int(exponent)}",
        ]
    return min(spellings, key=lambda text: (len(text) > width, abs(float(text) - value)))
