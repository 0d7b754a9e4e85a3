"""The source files behind a run, found by following import statements without running them."""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

import evoframe as ef
from evoframe_compare.libraries import releases

_LONGEST_NAME = 1000
_KERNEL = os.path.dirname(ef.__file__) + os.sep
_PLAIN_IMPORT = re.compile(rb"(?m)^ *(?:import|from(?= \S+ import)) (\w+)")
_first_releases: dict[str, set[str]] = {}  # of the libraries that have been seen loaded


class Unidentified(Exception):
    """There is no telling what code would run, so that no saved run can stand for it."""


class _Mentions(NamedTuple):
    modules: set[str]  #: that a file imports
    texts: set[str]  #: that it spells out, which may name files or parts


class Sources:
    """Gathers modules with all that they import, and the files that they name."""

    def __init__(self) -> None:
        self.digests: dict[Path, str] = {}  #: of each module's file
        self.libraries: set[str] = set()
        self.named_files: set[Path] = set()
        self._seen: set[tuple[str, Path | None]] = set()
        self._library_packages: set[str] = set()

    def is_library(self, module: str) -> bool:
        """Whether a module that has been added is identified by a version."""
        package, _, _ = module.partition(".")
        return package in self._library_packages

    def add_module(self, name: str, beside: Path | None = None) -> None:
        """Add a module, or the whole package that it is in. It may also lie in `beside`."""
        package, *inner = name.split(".")
        if not package.isidentifier() or package == "__main__":
            return
        if package in sys.stdlib_module_names and not _is_shadowed(package):
            self._library_packages.add(package)
            return
        if package in self._library_packages or (name, beside) in self._seen:
            return
        self._seen.add((name, beside))
        spec = _find(package, beside)
        if spec is None:
            return  # an optional import. Once it is installed, it counts.
        folders = list(spec.submodule_search_locations or ())
        if found := releases(package, spec.origin or next(iter(folders), "")):
            if package in sys.modules and _first_releases.setdefault(package, found) != found:
                raise Unidentified(f"{package} has changed since it was imported. Restart Python")
            self.libraries |= found
            self._library_packages.add(package)
        elif spec.origin:
            self._add_file_or_package(Path(spec.origin))
        else:  # any folder passes for a namespace package, so only what is imported counts
            for folder in folders:
                self._add_from_namespace(Path(folder), inner)

    def add_file(self, path: Path) -> None:
        if path in self.digests:
            return
        try:
            source = path.read_bytes()
        except OSError as error:
            raise Unidentified(f"{path} cannot be read ({error.strerror})") from None
        self.digests[path] = hashlib.sha256(source).hexdigest()
        if path.suffix != ".py":
            return
        if is_bundled(path):  # its imports are regular, and parsing it all would take a second
            for package in _PLAIN_IMPORT.findall(source):
                self.add_module(package.decode())
            return
        mentions = _mentions(source)
        for module in mentions.modules:
            self.add_module(module, path.parent)
        for text in mentions.texts:
            self.add_text(text, path.parent)

    def add_text(self, text: str, folder: Path) -> None:
        """Add what a text in the code or a setting may name: a file, or a registered part."""
        if len(text) > _LONGEST_NAME:
            return
        for path in (folder / text, Path(text)):
            if os.path.isfile(path):
                self.named_files.add(path.absolute())
        for entry in ef.installed().matches(text):
            if isinstance(entry.target, str):
                self.add_module(entry.target.partition(":")[0])
            elif callable(entry.target):
                self.add_module(entry.target.__module__)

    def _add_file_or_package(self, path: Path) -> None:
        if path in self.digests:
            return
        self.add_file(path)
        if path.stem == "__init__":
            for inner in sorted(path.parent.rglob("*")):
                if inner.suffix in (".py", ".so", ".pyd") and inner.is_file():
                    self.add_file(inner)

    def _add_from_namespace(self, folder: Path, names: list[str]) -> None:
        for name in names:
            for path in (folder / f"{name}.py", folder / name / "__init__.py"):
                if path.is_file():
                    self._add_file_or_package(path)
            folder /= name


def _is_shadowed(package: str) -> bool:
    """Whether a module of the user's goes by a name from the standard library."""
    file = getattr(sys.modules.get(package), "__file__", None)
    return file is not None and not file.startswith((sys.base_prefix, sys.base_exec_prefix))


def is_bundled(path: Path) -> bool:
    """Whether it is a file of evoframe's own, whose texts name nothing of the user's."""
    return str(path).startswith(_KERNEL) or path.parent.name in _bundled_plugins()


@functools.cache
def _bundled_plugins() -> set[str]:
    entries = ef.installed().entries()
    return {f"evoframe_{entry.plugin}" for entry in entries if entry.distribution == "evoframe"}


def _find(package: str, beside: Path | None) -> ModuleSpec | None:
    with contextlib.suppress(ValueError):  # a module that was made in memory
        if spec := importlib.util.find_spec(package):
            return spec
    if package in sys.modules:
        raise Unidentified(f"the module {package} has no file")
    return None if beside is None else PathFinder.find_spec(package, [str(beside)])


@functools.lru_cache(maxsize=1000)
def _mentions(source: bytes) -> _Mentions:
    mentions = _Mentions(set(), set())
    with contextlib.suppress(SyntaxError, ValueError):  # then it cannot be imported either
        for node in ast.walk(ast.parse(source)):
            mentions.modules.update(_imported(node))
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                mentions.texts.add(node.value)
    return mentions


def _imported(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        # A relative import is sought beside the file, which serves a namespace package too.
        for alias in node.names:
            yield f"{node.module}.{alias.name}" if node.module else alias.name
    elif isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
        function = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        if function in ("import_module", "__import__"):
            yield str(node.args[0].value)
