"""Reading TOML files, and naming the place of a mistake in one."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from evoframe.errors import InputError

MAX_BYTES = 2**20
MAX_DEPTH = 32
# tomllib takes quadratic time and memory over one long dotted key.
_ENDLESS_KEY = re.compile(r"(?m)(?:^|[{,])(?:[^.=,{\n]*+\.){1000}")
_LOOKALIKES = {  # by Unicode category
    "Zs": "type an ordinary space",
    "Cf": "it is invisible, so type the line again",
    "Pi": "type straight quotes",
    "Pf": "type straight quotes",
    "Pd": "type a plain minus",
    "Sm": "type a plain sign",
}
_TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"


@attrs.frozen
class Place:
    """Where a value was written: `source` names the file, and paths are relative to `folder`."""

    source: str = ""
    keys: tuple[str | int, ...] = ()
    folder: Path = Path()
    distribution: str | None = None  # of the plugin that wrote it, whose names win a clash

    def __truediv__(self, key: str | int) -> "Place":
        if len(self.keys) >= MAX_DEPTH:
            raise self.error(_TOO_DEEP)
        return attrs.evolve(self, keys=(*self.keys, key))

    def error(self, cause: object) -> InputError:
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.keys)
        return InputError(": ".join(filter(None, [self.source, path.lstrip("."), str(cause)])))

    @contextmanager
    def blame(self) -> Iterator[None]:
        """Put this place in front of any complaint about a value."""
        try:
            yield
        except ValueError as error:
            raise self.error(error) from error

    def path(self, text: str | os.PathLike[str]) -> Path:
        """A path as written here, with either kind of slash."""
        written = text.replace("\\", "/") if isinstance(text, str) else text
        if any(ord(character) < 32 for character in str(written)):
            raise self.error(
                f"the path {text!r} holds a control character. In double quotes a backslash "
                "starts an escape: use single quotes or forward slashes"
            )
        return self.folder / Path(written).expanduser()


def read_toml(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Place]:
    """Read a study or recipe file, in UTF-8 or, with a byte-order mark, UTF-16."""
    import tomllib

    place = Place(str(path), folder=Path(path).absolute().parent)
    text = _read_text(path, place)
    if _ENDLESS_KEY.search(text):
        raise place.error(_TOO_DEEP)
    try:
        return tomllib.loads(text.replace("\r", "\n")), place
    except RecursionError:
        raise place.error(_TOO_DEEP) from None
    except ValueError as error:
        message = f"not valid TOML: {error}"
        if "\\" in text and re.search("[Ee]scape|hex", str(error)):
            message += ". Write a Windows path in single quotes, or with forward slashes"
        raise place.error(message + _odd_character(text, str(error))) from None


def _odd_character(text: str, complaint: str) -> str:
    """Name a character in the faulty line that a word processor or a web page has put there."""
    position = re.search(r"at line (\d+), column (\d+)", complaint)
    if position is None:
        return ""
    line = re.split("[\r\n]", text)[int(position[1]) - 1]
    for character in line[int(position[2]) - 1 :]:
        kind = unicodedata.category(character)
        if kind in _LOOKALIKES and not character.isascii():
            name = (
                unicodedata.name(character, "character").lower().replace("no-break", "non-breaking")
            )
            return f". That line holds a {name} (U+{ord(character):04X}): {_LOOKALIKES[kind]}"
    return ""


def _read_text(path: str | os.PathLike[str], place: Place) -> str:
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise place.error(f"cannot read the file: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise place.error("the file is larger than the limit of 1 MiB")
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise place.error(f"line {line} is not UTF-8 text. Save the file as UTF-8") from None
    if "\0" in text:
        raise place.error("this is not UTF-8 text. Save the file as UTF-8")
    return text.replace("\r\n", "\n")
