"""Telling a library, which its version identifies, from code that someone may be editing."""

import functools
import hashlib
import os
import re
import site
import sysconfig
from collections.abc import Mapping
from importlib import metadata

_FOLDERS = tuple(
    os.path.join(spelling, "")
    for folder in (
        sysconfig.get_path("stdlib"),
        sysconfig.get_path("platstdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
    for spelling in (folder, os.path.realpath(folder))
)


def is_installed(path: str) -> bool:
    """Whether the file lies among Python's own, or where packages are installed."""
    return path.startswith(_FOLDERS)


def releases(package: str, path: str) -> set[str]:
    """The releases that an importable package comes from, with all that they require.

    Empty if it is no library: it lies elsewhere, was installed from a folder, or is a plugin.
    """
    if not is_installed(path) or package.startswith("evoframe"):
        return set()
    # Installing or removing anything gives its folder a new time.
    return _releases(
        package, tuple(os.stat(each).st_mtime_ns for each in _FOLDERS if os.path.isdir(each))
    )


@functools.cache
def _releases(package: str, times: tuple[int, ...]) -> set[str]:
    names = [package] if _distribution(package) else _owners(times).get(package, [])
    for distribution in filter(None, map(_distribution, names)):
        is_local = "dir_info" in (distribution.read_text("direct_url.json") or "")
        if is_local or distribution.entry_points.select(group="evoframe"):
            return set()
    found: dict[str, str] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name not in found:
            found[name], required = _release(name)
            waiting += required
    return set(found.values())


@functools.cache  # it reads every library's list of files
def _owners(times: tuple[int, ...]) -> Mapping[str, list[str]]:
    return metadata.packages_distributions()


def _distribution(name: str) -> metadata.Distribution | None:
    try:
        return metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return None


def _release(name: str) -> tuple[str, list[str]]:
    """A library's version with a hash of its list of files, and the libraries that it requires."""
    distribution = _distribution(name)
    if distribution is None:
        return f"no {name}", []
    files = hashlib.sha256((distribution.read_text("RECORD") or "").encode()).hexdigest()
    lines = [line for line in distribution.requires or () if not re.search(r"\bextra *==", line)]
    required = [re.split(r"[^\w.-]", line)[0] for line in lines]
    return f"{name} {distribution.version} {files}", required
