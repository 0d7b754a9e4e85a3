"""Differential evolution."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_operator("de", "evoframe_de.shade:Shade")
    description = "Differential evolution with success-history adaptation, restarted."
    registry.add_recipe("de", {"description": description, "operators": ["de"], "restart": True})
