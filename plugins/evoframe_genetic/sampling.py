"""Ways to draw a first population."""

import attrs

import evoframe as ef


@attrs.frozen
class Uniform:
    """Independent uniform draws."""

    def __call__(self, count: int, context: ef.Context) -> ef.Array:
        return context.rng.random((count, context.dimension))
