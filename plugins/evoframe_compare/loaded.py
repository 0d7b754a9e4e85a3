"""Whether the modules in memory are still what their files say."""

import ast
import contextlib
import functools
import inspect
import sys
from collections.abc import Iterator, Mapping
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from evoframe_compare.sources import Unidentified, is_bundled

# For each file that has been seen loaded: the spec, which a reload replaces, and the file's digest.
_first_seen: dict[Path, tuple[object, str]] = {}


def altered_constants(digests: Mapping[Path, str]) -> dict[str, Any]:
    """The globals that no longer have the value that their file gives them.

    Raises `Unidentified` if a file has been edited since it was imported.
    """
    altered: dict[str, Any] = {}
    paths = {str(path): path for path in digests}
    for name, module in sys.modules.copy().items():
        if type(module) is not ModuleType or name in ("__main__", "__mp_main__"):
            continue
        path = paths.get(vars(module).get("__file__", ""))
        if path is None:
            continue
        spec, digest = _first_seen.get(path, (None, ""))
        is_known = spec is module.__spec__
        is_edited = digest != digests[path] if is_known else _has_other_code(module, path)
        if is_edited:
            raise Unidentified(
                f"{path} has been edited since Python imported it, so its old code may run. "
                "Reload the module or restart Python"
            )
        _first_seen[path] = (module.__spec__, digests[path])
        if path.suffix == ".py" and not is_bundled(path):
            altered |= {f"{name}.{key}": value for key, value in _altered(module, path)}
    return dict(sorted(altered.items()))


def codes_within(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of all that is defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_within(constant)


@functools.cache
def _started() -> float:
    import psutil

    return psutil.Process().create_time()


def _has_other_code(module: ModuleType, path: Path) -> bool:
    if type(module.__loader__) is not SourceFileLoader:  # another loader may rewrite the code
        return False
    if is_bundled(path) and path.stat().st_mtime < _started():
        return False  # compiling them all is slow
    try:
        written = set(codes_within(compile(path.read_bytes(), path, "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return True
    members = list(vars(module).values())
    classes = [each for each in members if inspect.isclass(each)]
    members += [member for each in classes for member in vars(each).values()]
    codes = [each.__code__ for each in members if isinstance(each, FunctionType)]
    return any(code.co_filename == str(path) and code not in written for code in codes)


def _altered(module: ModuleType, path: Path) -> Iterator[tuple[str, Any]]:
    for name, written in _constants(path).items():
        value = vars(module).get(name)
        is_scratch = written in ([], {})  # such as a log or a cache, which runs fill
        if not is_scratch and repr(value) != repr(written):
            yield name, value


def _constants(path: Path) -> dict[str, Any]:
    """The globals that a file sets to literals."""
    constants = {}
    with contextlib.suppress(SyntaxError):
        for statement in ast.parse(path.read_bytes()).body:
            match statement:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                    with contextlib.suppress(ValueError, TypeError):
                        constants[name] = ast.literal_eval(value or "")
    return constants
