"""Black-box optimisation from parts: a small kernel, with every method as a plugin."""

import importlib
from typing import TYPE_CHECKING

from evoframe.context import Context, Descent, Search, side_by_side
from evoframe.errors import EvoframeError, EvoframeWarning, InputError, JournalMismatch, unknown
from evoframe.optional import declared
from evoframe.population import Box, Genes, Island, Population
from evoframe.protocols import (
    Accelerator,
    Encoding,
    Evaluator,
    Executor,
    LocalSearch,
    Objective,
    Operator,
    Sampler,
)
from evoframe.result import Cycle, History, Result
from evoframe.space import Array, Choice, Integer, Real, Space
from evoframe.trials import Batch, Outcome, Trial

if TYPE_CHECKING:
    from evoframe.documents import Place, read_toml
    from evoframe.driver import Interrupted, maximize, minimize
    from evoframe.journal import Journal
    from evoframe.optimizer import Optimizer
    from evoframe.recipes import Algorithm, resolve
    from evoframe.registry import Entry, Registry, hookimpl, installed
    from evoframe.settings import between, build
else:

    def __getattr__(name: str) -> object:
        """Load what reads files, finds plugins or runs a search on first use."""
        modules = ("registry", "documents", "settings", "journal", "recipes", "optimizer", "driver")
        for module in modules if name in __all__ else ():
            if found := getattr(importlib.import_module(f"evoframe.{module}"), name, None):
                return globals().setdefault(name, found)
        raise AttributeError(f"module 'evoframe' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Accelerator",
    "Algorithm",
    "Array",
    "Batch",
    "Box",
    "Choice",
    "Context",
    "Cycle",
    "Descent",
    "Encoding",
    "Entry",
    "Evaluator",
    "EvoframeError",
    "EvoframeWarning",
    "Executor",
    "Genes",
    "History",
    "InputError",
    "Integer",
    "Interrupted",
    "Island",
    "Journal",
    "JournalMismatch",
    "LocalSearch",
    "Objective",
    "Operator",
    "Optimizer",
    "Outcome",
    "Place",
    "Population",
    "Real",
    "Registry",
    "Result",
    "Sampler",
    "Search",
    "Space",
    "Trial",
    "between",
    "build",
    "declared",
    "hookimpl",
    "installed",
    "maximize",
    "minimize",
    "read_toml",
    "resolve",
    "side_by_side",
    "unknown",
]
