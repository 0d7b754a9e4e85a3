"""Good-point sets: point i is frac(i r), for a vector r that number theory recommends."""

import functools
import math
from typing import ClassVar, Literal

import attrs
import numpy as np

import evoframe as ef
from evoframe_genetic import check_offspring, chosen, couples, portions

Form = Literal["cosine", "exponential"]
_LONGEST_KEPT = 2000  # to keep a good point of every length would take memory with the square
_MOST_EXPONENTS = 28  # beyond this frac(e^k) has under four digits in a double, and at 37 none


def good_point(dimension: int, form: Form = "cosine") -> ef.Array:
    """The vector r of definition 3."""
    if dimension <= _LONGEST_KEPT:
        return _kept_good_point(dimension, form)
    return _new_good_point(dimension, form)


@functools.cache
def _kept_good_point(dimension: int, form: Form) -> ef.Array:
    return _new_good_point(dimension, form)


def _new_good_point(dimension: int, form: Form) -> ef.Array:
    indices = range(1, dimension + 1)
    if form == "exponential":
        if dimension > _MOST_EXPONENTS:
            raise ef.InputError(
                f'frac(e^k) is lost beyond k = {_MOST_EXPONENTS}. Set form = "cosine"'
            )
        return np.array([math.exp(k) % 1 for k in indices])
    # The smallest prime with (p - 3) / 2 >= s. The paper prints (p - s) / 2.
    p = 2 * dimension + 3
    while not _is_prime(p):
        p += 1
    return np.fromiter((2 * math.cos(2 * math.pi * k / p) % 1 for k in indices), float, dimension)


def _is_prime(number: int) -> bool:
    return all(number % divisor != 0 for divisor in range(2, math.isqrt(number) + 1))


@attrs.frozen
class GoodPoints:
    """The first points of a good-point set.

    form: r_k is frac(2 cos(2 pi k / p)) for "cosine", and frac(e^k) for "exponential", which takes
        up to 28 variables.
    shift: move the set at random, modulo 1, so that islands and seeds differ.

    Source: Wang, Ru and Long, eq. 1.
    """

    form: Form = "cosine"
    shift: bool = True

    def __call__(self, count: int, context: ef.Context) -> ef.Array:
        points = np.outer(np.arange(1, count + 1), good_point(context.dimension, self.form))
        offset = context.rng.random(context.dimension)  # either way, so later draws are the same
        if self.shift:
            points += offset
        return points % 1


@attrs.frozen
class GoodPointCrossover:
    """Keep the bits that the parents share, fill the rest from a good-point set, and keep the best.

    Child k of a family sets the j-th differing bit to frac(k r_j) >= 0.5. All are evaluated.

    rate: the chance that a couple has a family.
    family: its size, up to 1000. Islands times family times variables may come to 25 million.

    Source: Wang, Ru and Long, section II.B.2.
    """

    accepts: ClassVar[tuple[str, ...]] = ("bits",)
    rate_per_individual: ClassVar[bool] = True
    rate: float = attrs.field(default=0.6, validator=ef.between(0, 1))
    family: int = attrs.field(default=5, validator=ef.between(1, 1000))

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        parents, mates = couples(population, context)
        crossed = chosen(len(parents), self.rate, context)
        if not crossed.any():
            return parents
        rows = np.flatnonzero(crossed)
        check_offspring(self.family, context, "Set a smaller family, or fewer islands")
        bits = ef.declared(context.encoding).bits
        bests = []
        numbers_per_family = self.family * context.dimension * context.copies
        for portion in portions(len(rows), numbers_per_family):
            some = rows[portion]
            genes = self._families(parents.genes[some], mates[some], bits)
            children = parents.take(some.repeat(self.family)).with_genes(genes)
            children = yield from context.assess(children)
            bests.append(children.take(self._best_of_each_family(children)))
        # The best child of each family takes its parent's place.
        survivors = np.arange(len(parents))
        survivors[rows] = len(parents) + np.arange(len(rows))
        return parents.join(*bests).take(survivors)

    def _families(self, genes: ef.Genes, mates: ef.Genes, bits: int) -> ef.Genes:
        """The genes of every couple's children, one family after another."""
        count, variables = genes.shape
        place_values = 1 << np.arange(bits)[::-1]
        children = (genes & mates)[:, None].repeat(self.family, axis=1)  # couple, child, variable
        for rows in portions(count, variables * bits):
            differing = ((genes[rows] ^ mates[rows])[..., None] & place_values) > 0
            # A couple that differs in s bits has the good point of s dimensions spread over them.
            r = np.zeros(differing.shape)  # couple, variable, bit
            r[differing] = np.concatenate([good_point(int(s)) for s in differing.sum(axis=(1, 2))])
            for k in range(1, self.family + 1):
                children[rows, k - 1] |= ((k * r) % 1 >= 0.5) @ place_values
        return children.reshape(-1, variables)

    def _best_of_each_family(self, children: ef.Population) -> ef.Genes:
        """Their rows among the children."""
        ranks = children.order().argsort()
        first_rows = np.arange(0, len(children), self.family)
        return np.asarray(first_rows + ranks.reshape(-1, self.family).argmin(axis=1))
