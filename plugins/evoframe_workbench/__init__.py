"""For authors of plugins: a project to start from, and the conformance checks."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_command("new-plugin", "evoframe_workbench.scaffold:new_plugin")
    registry.add_command("check", "evoframe_workbench.check:check")
