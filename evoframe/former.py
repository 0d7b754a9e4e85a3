"""Modules that earlier releases had at the top of the package.

Programs import names from them, and pickles refer to them, so each still gives every public name.
"""

import importlib
import importlib.machinery
import sys
from types import ModuleType

MODULES = frozenset(
    f"evoframe.{name}"
    for name in (
        "context", "documents", "driver", "journal", "optimizer", "population", "protocols",
        "recipes", "registry", "result", "settings", "space", "trials",
    )
)  # fmt: skip


class _Importer:
    """The finder and loader of those modules, which look each name up in `evoframe` itself."""

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        return importlib.machinery.ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: object) -> None:
        """An ordinary module will do."""

    def exec_module(self, module: ModuleType) -> None:
        package = importlib.import_module("evoframe")
        vars(module).update({name: getattr(package, name) for name in package.__all__})


def keep_importable() -> None:
    sys.meta_path.append(_Importer())
