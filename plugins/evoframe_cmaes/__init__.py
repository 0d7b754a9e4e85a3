"""The evolution strategy with covariance matrix adaptation."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_local_search("cma-es", "evoframe_cmaes.search:CmaEs")
    description = "CMA-ES, restarted with growing populations."
    registry.add_recipe("cma-es", {"description": description, "local_search": "cma-es"})
