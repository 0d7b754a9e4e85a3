"""Study files, and Python functions as their objective."""

import evoframe as ef
from evoframe_study.outputs import replacing
from evoframe_study.study import Study, journal_path, load_study

__all__ = ["Study", "journal_path", "load_study", "replacing"]


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_objective("python", "evoframe_study.python:PythonFunction")
