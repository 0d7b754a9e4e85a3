"""Local searches."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_local_search("nelder-mead", "evoframe_local.nelder_mead:NelderMead")
    registry.add_local_search("hooke-jeeves", "evoframe_local.hooke_jeeves:HookeJeeves")
    for name in ("nelder-mead", "hooke-jeeves"):
        description = f"The local search {name} alone, from x0 or a random point."
        registry.add_recipe(name, {"description": description, "local_search": name})
