"""Yang, Yang, Shen and Li (2006): the Gray-coded hybrid accelerating GA."""

import evoframe as ef

__all__ = ["enclosure_probability"]


def enclosure_probability(every: int, elites: int, variables: int, cycles: int) -> float:
    """The chance that the elites' span still holds the optimum: (1 - 2^(-Q n_e))^(p T).

    The paper's section 3 prints it without the exponent's minus sign.
    """
    return float((1 - 0.5 ** (every * elites)) ** (variables * cycles))


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_recipe("ghaga", "evoframe_ghaga:ghaga.toml")
    registry.add_experiment("ghaga", "evoframe_ghaga.experiments:tables")
