"""The import rules of docs/architecture.md that import-linter has no contract for."""

import graphlib
import sys
from pathlib import Path

from importlinter import Contract, ContractCheck, output

KERNEL_MAY_USE = {"attrs", "numpy", "pluggy", *sys.stdlib_module_names}
KERNEL_FRONT_DOORS = {"evoframe", "evoframe.testing"}


class _Rule(Contract):
    """A contract that is kept if `faults` finds none."""

    def check(self, graph, verbose):
        faults = sorted(self.faults(graph))
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)


class FrontDoors(_Rule):
    """The kernel imports no plugin or other library; a plugin imports only packages' `__init__`."""

    def faults(self, graph):
        for folder in Path("plugins").glob("evoframe_*"):
            if folder.name not in self.session_options["root_packages"]:
                yield f"{folder.name} is not among root_packages"
        for importer in graph.modules:
            for imported in graph.find_modules_directly_imported_by(importer):
                if not _may_import(importer, imported):
                    yield f"{importer} imports {imported}"


class NoCircles(_Rule):
    """No module of the kernel leads back to itself, not even for the sake of an annotation."""

    def faults(self, graph):
        modules = graph.find_descendants("evoframe")
        imports = {module: graph.find_modules_directly_imported_by(module) for module in modules}
        try:
            graphlib.TopologicalSorter(imports).prepare()
        except graphlib.CycleError as error:
            yield " is imported by ".join(error.args[1])


def _may_import(importer, imported):
    home = importer.partition(".")[0]
    package = imported.partition(".")[0]
    if importer.startswith("evoframe.testing") and package == "evoframe":
        return imported == "evoframe" or imported.startswith("evoframe.testing")
    if home == "evoframe":
        through_the_front = imported == "evoframe" and importer != "evoframe"
        return (package == home and not through_the_front) or package in KERNEL_MAY_USE
    return package == home or imported == package or imported in KERNEL_FRONT_DOORS
