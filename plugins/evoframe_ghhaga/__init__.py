"""Yang, Yang and Shen (2005): the Gray-coded Hooke-Jeeves hybrid accelerating GA."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_recipe("gga", "evoframe_ghhaga:gga.toml")
    registry.add_recipe("ghhaga", "evoframe_ghhaga:ghhaga.toml")
    registry.add_experiment("ghhaga", "evoframe_ghhaga.experiments:tables")
