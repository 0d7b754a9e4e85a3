"""Shuffled complex evolution."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_operator("sce-ua", "evoframe_sceua.shuffle:ShuffledComplexes")
    description = "Shuffled complex evolution, the hydrologists' standard, restarted."
    recipe = {"description": description, "operators": ["sce-ua"], "restart": True}
    registry.add_recipe("sce-ua", recipe)
