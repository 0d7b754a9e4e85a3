"""Lu (2000): a small genetic algorithm with a downhill step and diversity guidance."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_operator("subcommunity-downhill", "evoframe_gd.operators:SubcommunityDownhill")
    registry.add_operator("growing-share", "evoframe_gd.operators:GrowingShare")
    registry.add_operator("diversity-competition", "evoframe_gd.operators:DiversityCompetition")
    for name in ("gd", "gd-genetic", "gd-downhill", "gd-unguided"):
        registry.add_recipe(name, f"evoframe_gd:{name}.toml")
    registry.add_experiment("gd", "evoframe_gd.experiments:tables")
