"""Experiments over many runs: the papers' tables, and recipes against each other."""

import evoframe as ef
from evoframe_compare.bench import Bench, traced
from evoframe_compare.papers import Contest
from evoframe_compare.sheets import Cell, Sheet, write_csv

__all__ = ["Bench", "Cell", "Contest", "Sheet", "traced", "write_csv"]


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_command("reproduce", "evoframe_compare.commands:reproduce")
