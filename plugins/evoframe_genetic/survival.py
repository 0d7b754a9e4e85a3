"""Deciding who lives on."""

from typing import Any, ClassVar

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
        same_point = (elites.points[:, None] == children.points).all(axis=2)  # elite by child
        missing = elites.take(~same_point.any(axis=1))
        return children.join(missing).best(len(children))


@attrs.frozen
class Union:
    """Breed several groups from the same population, side by side, and pool them.

    groups: for each group, its operators. An empty list passes the population on as it is.
    """

    example: ClassVar[dict[str, Any]] = {"groups": [[], ["redraw-mutation"]]}
    groups: tuple[tuple[ef.Operator, ...], ...] = attrs.field(validator=attrs.validators.min_len(1))

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        def breed(operators: tuple[ef.Operator, ...]) -> ef.Search[ef.Population]:
            group = yield from context.apply(operators, population)
            return (yield from context.assess(group))

        first, *others = yield from ef.side_by_side(map(breed, self.groups))
        return first.join(*others)


@attrs.frozen
class Truncation:
    """Only the best survive, as many as the population should have."""

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        population = yield from context.assess(population)
        return population.best(context.size)
