"""Jin and Ding (2000): the accelerating genetic algorithms and their baselines."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_accelerator("elite-range", "evoframe_aga.elite_range:EliteRange")
    registry.add_operator("unfit-redraw", "evoframe_aga.mutation:UnfitRedraw")
    for name in ("random", "sga", "aga", "raga", "ipga"):
        registry.add_recipe(name, f"evoframe_aga:{name}.toml")
