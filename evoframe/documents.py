"""Reading TOML files, and naming the place of a mistake in one."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from evoframe.errors import InputError

MAX_BYTES = 2**20
MAX_DEPTH = 32


@attrs.frozen
class Place:
    """Where a value was written: `source` names the file, and paths are relative to `folder`."""

    source: str = ""
    keys: tuple[str | int, ...] = ()
    folder: Path = Path()
    distribution: str | None = None  # of the plugin that wrote it, whose names win a clash

    def __truediv__(self, key: str | int) -> "Place":
        if len(self.keys) >= MAX_DEPTH:
            raise self.error(f"nested more than {MAX_DEPTH} levels deep")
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
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_BYTES + 1)
        if len(raw) > MAX_BYTES:
            raise place.error("the file is larger than the limit of 1 MiB")
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n")
        if "\0" in text:
            raise place.error("this is not UTF-8 text. Save the file as UTF-8")
        # tomllib takes quadratic time and memory over one long dotted key.
        if re.search(r"(?m)(?:^|[{,])(?:[^.=,{\n]*+\.){1000}", text):
            raise RecursionError
        return tomllib.loads(text.replace("\r", "\n")), place
    except OSError as error:
        raise place.error(f"cannot read the file: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise place.error(f"line {line} is not UTF-8 text. Save the file as UTF-8") from None
    except RecursionError:
        raise place.error(f"nested more than {MAX_DEPTH} levels deep") from None
    except InputError:
        raise
    except ValueError as error:
        escape = "\\" in text and any(word in str(error) for word in ("scape", "hex"))
        hint = ". Write a Windows path in single quotes, or with forward slashes" if escape else ""
        raise place.error(f"not valid TOML: {error}{hint}") from None
