"""A whole plugin: one operator, and the hook that registers it."""

import attrs

import evoframe as ef


@attrs.frozen
class CauchyMutation:
    """Heavy-tailed noise on every gene.

    scale: the noise's half width, as a share of the search box.
    """

    accepts = ("real",)
    scale: float = 0.1

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Population:
        noise = context.rng.standard_cauchy(population.genes.shape)
        return population.with_genes(population.genes + self.scale * noise)


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_operator("cauchy-mutation", CauchyMutation)
