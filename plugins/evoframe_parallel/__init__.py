"""Evaluating in other processes and on other machines."""

import evoframe as ef
from evoframe_parallel.families import Family

__all__ = ["Family"]


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_executor("processes", "evoframe_parallel.processes:Processes")
    registry.add_executor("futures", "evoframe_parallel.futures:Futures")
    registry.add_executor("dask", "evoframe_parallel.clusters:Dask")
