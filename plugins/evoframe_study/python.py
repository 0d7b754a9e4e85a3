"""A Python function as a study's objective."""

import functools
import hashlib
import importlib
import importlib.util
import re
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs

import evoframe as ef


@attrs.frozen
class PythonFunction:
    """Call a function with the dict of variables. It returns a number or an `Outcome`.

    function: "file.py:name", or "package.module:name".
    vectorized: pass a matrix with one point per row instead.
    """

    function: Path = attrs.field(converter=Path)
    vectorized: bool = False

    @property
    def fingerprint(self) -> dict[str, str]:
        where = self.function.name.partition(":")[0].removesuffix(".py")
        code = "".join(_sources(self.function.parent, where, {}).values())
        digest = hashlib.sha256(code.encode()).hexdigest()[:16]
        return {"function": self.function.name, "code": digest}

    def check(self, space: ef.Space) -> None:
        _load.cache_clear()
        _load(self.function)

    def evaluate(self, batch: ef.Batch) -> Any:
        function = _load(self.function)
        try:
            return function(batch.x if self.vectorized else batch[0].params)
        except SystemExit as error:  # it would pass for the end of a good run
            raise RuntimeError(f"the objective called sys.exit({error.code!r})") from error


def _sources(folder: Path, module: str, found: dict[Path, str]) -> dict[Path, str]:
    """The text of a module in that folder, and of those there that it imports."""
    stem = folder.joinpath(*module.split("."))
    for path in (folder / f"{module}.py", Path(f"{stem}.py"), stem / "__init__.py"):
        if path not in found and path.is_file():
            found[path] = path.read_text("utf-8", "replace")
            for line in re.findall(r"(?m)^\s*(?:from|import) ([\w., ]+)", found[path]):
                for name in re.findall(r"\w[\w.]*", line):
                    _sources(folder, name, found)
    return found


@functools.cache  # a worker process loads the function for itself, once
def _load(reference: Path) -> Callable[[Any], Any]:
    where, colon, name = reference.name.partition(":")
    if not colon:
        raise ef.InputError(f'function: expected "file.py:name", not "{reference.name}"')
    source = reference.parent.absolute() / where
    if source.suffix == ".py" and not source.is_file():
        raise ef.InputError(f"function: there is no file {source}")
    if str(source.parent) not in sys.path:  # so that it can import its neighbours
        sys.path.insert(0, str(source.parent))
    try:
        module = _execute(source) if source.suffix == ".py" else importlib.import_module(where)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = "".join([f", line {f.lineno}" for f in frames if f.filename == str(source)][-1:])
        raise ef.InputError(f"function: {where}{lines}: {type(error).__name__}: {error}") from error
    function: Callable[[Any], Any] | None = getattr(module, name, None)
    if not callable(function):
        known = [key for key, value in vars(module).items() if callable(value)]
        raise ef.InputError(f"function: {where} has {ef.unknown('function', name, known)}")
    return function


def _execute(source: Path) -> Any:
    spec = importlib.util.spec_from_file_location(f"_study_{source.stem}", source)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # Not through the loader, whose bytecode cache misses an edit made within the same second.
    exec(compile(source.read_bytes(), source, "exec"), vars(module))
    return module
