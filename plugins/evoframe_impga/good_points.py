"""Good-point sets: point i is frac(i r), for a vector r that number theory recommends."""

import functools
import itertools
import math
from typing import ClassVar, Literal

import attrs
import numpy as np

import evoframe as ef
from evoframe_genetic import chosen, couples

Form = Literal["cosine", "exponential"]
_MOST_EXPONENTS = 28  # beyond this frac(e^k) has under four digits in a double, and at 37 none


@functools.cache
def good_point(dimension: int, form: Form = "cosine") -> ef.Array:
    """The vector r of definition 3."""
    k = range(1, dimension + 1)
    if form == "exponential":
        if dimension > _MOST_EXPONENTS:
            raise ef.InputError(
                f'frac(e^k) is lost beyond k = {_MOST_EXPONENTS}. Set form = "cosine"'
            )
        return np.array([math.exp(each) % 1 for each in k])
    # The smallest prime with (p - 3) / 2 >= s. The paper prints (p - s) / 2.
    odd = itertools.count(2 * dimension + 3, 2)
    prime = next(p for p in odd if all(p % q for q in range(3, math.isqrt(p) + 1)))
    return np.array([2 * math.cos(2 * math.pi * each / prime) % 1 for each in k])


@attrs.frozen
class GoodPoints:
    """The first points of a good-point set.

    form: r_k is frac(2 cos(2 pi k / p)) for "cosine", and frac(e^k) for "exponential".
    shift: move the set at random, modulo 1, so that islands and seeds differ.

    Source: Wang, Ru and Long, eq. 1.
    """

    form: Form = "cosine"
    shift: bool = True

    def __call__(self, count: int, context: ef.Context) -> ef.Array:
        points = np.outer(np.arange(1, count + 1), good_point(context.dimension, self.form))
        return (points + self.shift * context.rng.random(context.dimension)) % 1


@attrs.frozen
class GoodPointCrossover:
    """Keep the bits that the parents share, fill the rest from a good-point set, and keep the best.

    Child k of a family sets the j-th differing bit to frac(k r_j) >= 0.5. All are evaluated.

    rate: the chance that a couple has a family.
    family: its size.

    Source: Wang, Ru and Long, section II.B.2.
    """

    accepts: ClassVar[tuple[str, ...]] = ("bits",)
    rate: float = attrs.field(default=0.6, validator=ef.between(0, 1))
    family: int = attrs.field(default=5, validator=ef.between(1, 1000))

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        parents, mates = couples(population, context)
        crossed = chosen(len(parents), self.rate, context)
        if not crossed.any():
            return parents
        rows = np.flatnonzero(crossed)
        genes = self._families(
            parents.genes[rows], mates[rows], getattr(context.encoding, "bits", 1)
        )
        children = yield from context.assess(
            parents.take(rows.repeat(self.family)).with_genes(genes)
        )
        ranks = children.order().argsort().reshape(len(rows), self.family)
        survivors = np.arange(len(parents))
        survivors[rows] = len(parents) + self.family * np.arange(len(rows)) + ranks.argmin(axis=1)
        return parents.join(children).take(survivors)

    def _families(self, genes: ef.Genes, mates: ef.Genes, bits: int) -> ef.Genes:
        weights = 1 << np.arange(bits)[::-1]
        differing = ((genes ^ mates)[..., None] & weights) > 0
        r = np.zeros(differing.shape)
        r[differing] = np.concatenate([good_point(int(s)) for s in differing.sum(axis=(1, 2))])
        k = np.arange(1, self.family + 1)[:, None, None]
        filled = (k * r[:, None] % 1 >= 0.5) @ weights
        children: ef.Genes = (genes & mates)[:, None] | filled
        return children.reshape(-1, genes.shape[1])
