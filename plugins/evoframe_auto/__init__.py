"""The default recipe."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_local_search("portfolio", "evoframe_auto.portfolio:Portfolio")
    registry.add_recipe("auto", "evoframe_auto:auto.toml")
