"""The test functions of the source papers, as objectives."""

import evoframe as ef
from evoframe_problems.functions import PROBLEMS, Problem

__all__ = ["PROBLEMS", "Problem"]


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    for name, problem in PROBLEMS.items():
        registry.add_objective(name, problem)
