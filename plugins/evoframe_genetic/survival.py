"""Deciding who lives on."""

import attrs

import evoframe as ef


@attrs.frozen
class Elitism:
    """The best parents take the places of the worst children, where they are better.

    count: how many parents may live on.
    """

    count: int = attrs.field(default=1, validator=ef.between(1))

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        children = yield from context.assess(population)
        elites = context.parents.best(self.count)
        # A parent that came through unchanged must not be doubled.
        missing = (elites.points[:, None] != children.points).any(axis=2).all(axis=1)
        return children.join(elites.take(missing)).best(len(children))
