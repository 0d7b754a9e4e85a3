"""The files of Python code behind a study's function, found by following its import statements."""

import ast
import contextlib
import functools
import hashlib
import importlib
import importlib.machinery
import importlib.util
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

_SUFFIXES = [*importlib.machinery.EXTENSION_SUFFIXES, ".py"]  # in the order that Python tries them
_imported: dict[str, tuple[Path, str]] = {}  # each module's file and its digest, when last loaded


def modules(folder: Path, where: str) -> dict[str, Path]:
    """The files that "file.py" or "package.module" reaches in the folder or that package, by name."""
    is_file = where.endswith(".py")
    first = where.removesuffix(".py")
    package = first.partition(".")[0]
    package_roots = [] if is_file else _installed_roots(package)
    found: dict[str, Path] = {}
    waiting = [first] if is_file else list(_with_parents(first))
    seen = set(waiting)
    while waiting:
        name = waiting.pop()
        roots = [folder, *package_roots] if name.partition(".")[0] == package else [folder]
        path = folder / where if is_file and name == first else _find(name, roots)
        if path is None or not path.is_file():
            continue
        found[name] = path
        names = {each for full in _imports(name, path) for each in _with_parents(full)}
        waiting += names - seen
        seen |= names
    return found


def digest(files: Mapping[str, Path]) -> str:
    """A short hash of modules' names and code."""
    digests = [(name, _file_digest(files[name])) for name in sorted(files)]
    return hashlib.sha256(ascii(digests).encode()).hexdigest()[:16]


def forget_outdated(files: Mapping[str, Path]) -> None:
    """Have Python import these anew if it holds one from before an edit, or another study's."""
    current = {name: (path, _file_digest(path)) for name, path in files.items()}
    outdated = [name for name in files if _imported.get(name, current[name]) != current[name]]
    for name in outdated:  # the bytecode cache misses an edit made within the same second
        with contextlib.suppress(OSError):
            Path(importlib.util.cache_from_source(str(files[name]))).unlink()
    if outdated:
        # The others go too, since they hold what they imported from it.
        packages = {name.partition(".")[0] for name in files if name in _imported}
        for name in list(sys.modules):
            if name.partition(".")[0] in packages and (name in _imported or name in packages):
                del sys.modules[name]
    importlib.invalidate_caches()
    _imported.update(current)


def _file_digest(path: Path) -> str:
    """The same whichever line breaks the file was checked out with."""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def _installed_roots(package: str) -> list[Path]:
    """The folders from which Python would import a top-level package or module."""
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):  # importing it will say why
        return []
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([spec.origin] if spec.origin else [])
    return [Path(place).parent for place in places]


def _find(name: str, roots: list[Path]) -> Path | None:
    for root in roots:
        stem = root.joinpath(*name.split("."))
        for path in (stem / "__init__.py", *(Path(f"{stem}{suffix}") for suffix in _SUFFIXES)):
            if path.is_file():
                return path
    return None


def _with_parents(name: str) -> Iterator[str]:
    """Importing a.b.c runs a and a.b as well."""
    while name:
        yield name
        name, _, _ = name.rpartition(".")


def _imports(name: str, path: Path) -> Iterator[str]:
    """The full names that a module imports. Those that are no module will match no file."""
    if path.suffix != ".py":
        return
    package = name if path.name == "__init__.py" else name.rpartition(".")[0]
    for written in _written_imports(path.read_bytes()):
        with contextlib.suppress(ImportError):  # a relative import that leaves its package
            yield importlib.util.resolve_name(written, package)


@functools.lru_cache(maxsize=2**12)
def _written_imports(code: bytes) -> tuple[str, ...]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(code)
    except (SyntaxError, ValueError, RecursionError):  # importing it will say why
        return ()
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = "." * node.level + (f"{node.module}." if node.module else "")
            names += [parent + alias.name for alias in node.names]
    return tuple(names)
