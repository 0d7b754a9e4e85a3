"""SHADE."""

import math

import attrs
import numpy as np

import evoframe as ef


@attrs.frozen
class Shade:
    """One generation of differential evolution, current-to-pbest/1/bin, with its own survival.

    Each individual draws its scale F and crossover rate CR around values that succeeded lately.

    memory: how many past generations' values are kept.
    greed: the share of the best, from which the leader is drawn.

    Source: Tanabe and Fukunaga (2013), Success-History Based Parameter Adaptation for
    Differential Evolution.
    """

    memory: int = attrs.field(default=6, validator=ef.between(1, 10_000))
    greed: float = attrs.field(default=0.11, validator=ef.between(0, 1))

    def population_size(self, dimension: int, batch: int) -> int:
        return batch * math.ceil(max(20, min(6 * dimension, 200)) / batch)

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        parents = yield from context.assess(population)
        rng, x, size = context.rng, parents.points, len(parents)
        if (
            np.ptp(x, axis=0).max() < 1e-10
        ):  # converged: without new points, the loop ends or restarts
            return parents
        memory = context.state.setdefault("memory", np.full((self.memory, 2), 0.5))
        archive = context.state.get("archive", x[:0])
        cr, f = _draw_parameters(memory, size, rng)

        pool = np.vstack([x, archive])
        pbest = parents.order()[rng.integers(max(2, round(self.greed * size)), size=size)]
        r1, r2 = _draw_partners(size, len(pool), rng)
        v = x + f[:, None] * (x[pbest] - x + x[r1] - pool[r2])
        walls = v.clip(context.box.low, context.box.high)
        v = np.where(v == walls, v, (walls + x) / 2)  # halfway to the bound
        crossed = rng.random(x.shape) < cr[:, None]
        crossed[np.arange(size), rng.integers(x.shape[1], size=size)] = True
        trials = yield from context.evaluate(np.where(crossed, v, x))

        both, won = parents.join(trials), trials.beats(parents)
        gains = np.subtract(*both.scores().reshape(2, size))[won]
        if gains.any():  # remember a weighted mean of CR, and a weighted Lehmer mean of F
            w, cr, f = gains / gains.max(), cr[won], f[won]
            memory[:] = np.vstack([memory[1:], [w @ cr / w.sum(), w @ f**2 / (w @ f)]])
            context.state["archive"] = rng.permutation(np.vstack([archive, x[won]]))[:size]
        return both.take(np.arange(size) + size * ~parents.beats(trials))


def _draw_parameters(
    memory: ef.Array, size: int, rng: np.random.Generator
) -> tuple[ef.Array, ef.Array]:
    """CR from a normal and F from a Cauchy distribution, each around a remembered value."""
    centres = memory[rng.integers(len(memory), size=size)]
    cr, f = rng.normal(centres[:, 0], 0.1).clip(0, 1), np.zeros(size)
    while (again := f <= 0).any():
        f[again] = np.minimum(centres[again, 1] + 0.1 * rng.standard_cauchy(again.sum()), 1)
    return cr, f


def _draw_partners(size: int, pool: int, rng: np.random.Generator) -> tuple[ef.Genes, ef.Genes]:
    """For each individual, another one, and a third from the population and the archive."""
    own = np.arange(size)
    r1, r2 = (own + rng.integers(1, size, size=size)) % size, rng.integers(pool, size=size)
    while pool > 2 and (clash := (r2 == r1) | (r2 == own)).any():
        r2[clash] = rng.integers(pool, size=clash.sum())
    return r1, r2
