"""Wang, Ru and Long: islands with good-point sets, adaptive rates and entropy compression."""

import evoframe as ef


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_sampler("good-points", "evoframe_impga.good_points:GoodPoints")
    registry.add_operator("good-point-crossover", "evoframe_impga.good_points:GoodPointCrossover")
    registry.add_operator("adaptive-rate", "evoframe_impga.rates:AdaptiveRate")
    registry.add_operator("ring-migration", "evoframe_impga.islands:RingMigration")
    registry.add_accelerator("entropy-compression", "evoframe_impga.islands:EntropyCompression")
    registry.add_recipe("impga-gps", "evoframe_impga:impga-gps.toml")
    registry.add_experiment("impga-gps", "evoframe_impga.experiments:tables")
