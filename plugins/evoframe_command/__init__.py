"""External programs as objectives."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_objective("command", "evoframe_command.command:Command")
