"""The import rules of the architecture, as an import-linter contract."""

import sys
from pathlib import Path

from importlinter import Contract, ContractCheck, output

KERNEL_MAY_USE = {"attrs", "numpy", "pluggy", *sys.stdlib_module_names}


class FrontDoors(Contract):
    """The kernel imports no plugin or other library; a plugin imports only packages' `__init__`."""

    def check(self, graph, verbose):
        roots = self.session_options["root_packages"]
        folders = [path.name for path in Path("plugins").glob("evoframe_*")]
        faults = [f"{name} is not among root_packages" for name in folders if name not in roots]
        for importer in graph.modules:
            home = importer.partition(".")[0]
            for imported in graph.find_modules_directly_imported_by(importer):
                package, _, inner = imported.partition(".")
                if package == home or imported == "evoframe.testing":
                    continue
                if package not in KERNEL_MAY_USE if home == "evoframe" else inner:
                    faults.append(f"{importer} imports {imported}")
        return ContractCheck(kept=not faults, metadata={"faults": sorted(faults)})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
