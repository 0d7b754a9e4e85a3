"""Writing variables into a model's input: {{name}} and {{name:format}}, or PEST's fixed fields."""

import codecs
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import attrs

import evoframe as ef
from evoframe_command.fields import BraceField, Field, PestField
from evoframe_command.precision import assess

MAX_BYTES = 256 * 2**20
_BRACES = re.compile(r"\{\{\s*+([^{}:\n][^{}\n]*+)\s*\}\}")
_PEST_HEADER = re.compile(r"\s*[pj]tf[ \t]+(?P<marker>\S)[ \t]*\r?\n", re.IGNORECASE)
_LIKE_PEST_HEADER = re.compile(r"\s*([pj]tf\b[^\r\n]*)[\r\n]", re.IGNORECASE)
_MOST_DOUBTS_SHOWN = 5


@attrs.frozen
class _Blank:
    """A field as it is written, before the variables' names say what it means."""

    content: str
    pest_width: int = 0  # 0 for a field in braces


class Names:
    """What the fields of all a model's templates mean in a space."""

    def __init__(self, space: ef.Space, templates: Iterable["Template"]) -> None:
        self.space = space
        self._by_lower_case: dict[str, list[str]] = {}
        for name in space.names:
            self._by_lower_case.setdefault(name.lower(), []).append(name)
        # As in PEST, a variable has the digits of its narrowest field in all of them.
        self._narrowest: dict[str, int] = {}
        for template in templates:
            with ef.Place(template.source).blame():
                for blank in template.blanks:
                    if width := blank.pest_width:
                        name = self._pest_name(blank.content)
                        self._narrowest[name] = min(width, self._narrowest.get(name, width))

    def field(self, blank: _Blank) -> Field:
        if blank.pest_width:
            name = self._pest_name(blank.content)
            return PestField(name, blank.pest_width, self._narrowest[name])
        field = self.brace_field(blank.content)
        if field is None:
            name, _, form = blank.content.rpartition(":")
            has_format = name and re.fullmatch(r"[^a-zA-Z]*[bdeEfFgGnosxX]?\s*", form)
            meant = name if has_format else blank.content
            raise ef.InputError(ef.unknown("variable", meant.strip(), self.space.names))
        return field

    def brace_field(self, content: str) -> BraceField | None:
        """A name may hold colons, so the format follows the longest name that is a variable's."""
        parts = content.split(":")
        for count in range(len(parts), 0, -1):
            name = ":".join(parts[:count]).strip()
            if name in self.space.variables:
                return BraceField(name, ":".join(parts[count:]).strip())
        return None

    def _pest_name(self, written: str) -> str:
        """PEST ignores letter case."""
        if written in self.space.variables:
            return written
        names = self._by_lower_case.get(written.lower(), [])
        if not names:
            raise ef.InputError(ef.unknown("variable", written, self.space.names))
        if len(names) > 1:
            raise ef.InputError(f'"{written}" could be {" or ".join(names)}: match the letter case')
        return names[0]


class Template:
    """Text with fields for variables. All else in it is kept byte for byte.

    Where a model has several, give their methods the `Names` of them all.
    """

    def __init__(self, text: str, source: str, encoding: str = "utf-8") -> None:
        self.text = text
        self.source = source
        self._encoding = encoding
        self._pieces = _split(text, source)
        self.blanks = list(dict.fromkeys(each for each in self._pieces if isinstance(each, _Blank)))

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

    def check(self, space: ef.Space, names: Names | None = None) -> set[str]:
        """Settle that the fields can write all of the space, and return the variables in them."""
        names = names or Names(space, [self])
        doubts = []
        with ef.Place(self.source).blame():
            fields = [names.field(blank) for blank in self.blanks]
            for field in fields:
                doubts += assess(field, space.variables[field.name])
        if _pest_header(self.text):
            doubts += [
                f"{match.group()} stays as it is, since only the markers count in a PEST template"
                for match in _BRACES.finditer(self.text)
                if names.brace_field(match[1])
            ]
        if doubts:
            self._warn(list(dict.fromkeys(doubts)))
        return {field.name for field in fields}

    def _warn(self, doubts: list[str]) -> None:
        message = f"{self.source}: {'; '.join(doubts[:_MOST_DOUBTS_SHOWN])}"
        if len(doubts) > _MOST_DOUBTS_SHOWN:
            message += f"; and {len(doubts) - _MOST_DOUBTS_SHOWN} more"
        warnings.warn(message, ef.EvoframeWarning, stacklevel=2)

    def fill(self, params: Mapping[str, Any], space: ef.Space, names: Names | None = None) -> str:
        names = names or Names(space, [self])
        spelled = {}
        with ef.Place(self.source).blame():
            for blank in self.blanks:
                field = names.field(blank)
                spelled[blank] = field.spell(params[field.name])
        return "".join(each if isinstance(each, str) else spelled[each] for each in self._pieces)

    def write(
        self, path: Path, params: Mapping[str, Any], space: ef.Space, names: Names | None = None
    ) -> None:
        path.write_bytes(self.fill(params, space, names).encode(self._encoding, "surrogateescape"))


def _pest_header(text: str) -> re.Match[str] | None:
    header = _PEST_HEADER.match(text)
    # A model's own input may well start with a line such as "PTF 2".
    if header and header["marker"].isalnum() and _BRACES.search(text):
        return None
    return header


def _split(text: str, source: str) -> list[str | _Blank]:
    """The fields, and the text around them."""
    if header := _pest_header(text):
        return _split_pest(text[header.end() :], header["marker"], source)
    line = _LIKE_PEST_HEADER.match(text)
    if line and not _BRACES.search(text):
        raise ef.InputError(
            f'{source}: "{line[1]:.40}" is no PEST header. That is "ptf" or "jtf", a blank and '
            'one marker, alone on a line: for example "ptf ~"'
        )
    parts = _BRACES.split(text)  # text, field, text, ..., text
    return [_Blank(part) if i % 2 else part for i, part in enumerate(parts)]


def _split_pest(body: str, marker: str, source: str) -> list[str | _Blank]:
    """The fields between pairs of markers, and the text around them. `body` follows the header."""
    pieces: list[str | _Blank] = []
    for number, line in enumerate(body.split("\n"), start=2):
        if line.count(marker) % 2 == 1:
            raise ef.InputError(f'{source}, line {number}: a "{marker}" has no partner')
        parts = line.split(marker)  # text, field, text, ..., text
        for text, field in zip(parts[:-1:2], parts[1::2], strict=True):
            width = len(field) + 2  # the value takes the place of both markers too
            pieces += [text, _Blank(field.strip(), pest_width=width)]
        pieces += [parts[-1], "\n"]
    return pieces[:-1]  # no line break follows the last line
