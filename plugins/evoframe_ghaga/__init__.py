"""Yang, Yang, Shen and Li (2006): the Gray-coded hybrid accelerating GA."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_recipe("ghaga", "evoframe_ghaga:ghaga.toml")
