"""SHADE."""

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
        return batch * -(-max(20, min(6 * dimension, 200)) // batch)

    def __call__(self, population: ef.Population, context: ef.Context) -> ef.Search[ef.Population]:
        parents = yield from context.assess(population)
        rng, x, size, box = context.rng, parents.points, len(parents), context.box
        history = context.state.setdefault("history", np.full((self.memory, 2), 0.5))
        archive = context.state.get("archive", x[:0])

        centres = history[rng.integers(self.memory, size=size)]
        rate, scale = rng.normal(centres[:, 0], 0.1).clip(0, 1), np.zeros(size)
        while (redraw := scale <= 0).any():
            scale[redraw] = np.minimum(
                centres[redraw, 1] + 0.1 * rng.standard_cauchy(redraw.sum()), 1
            )

        leaders = parents.order()[
            rng.integers(min(size, max(2, round(self.greed * size))), size=size)
        ]
        others = (np.arange(size) + rng.integers(1, max(2, size), size=size)) % size
        pool = np.vstack([x, archive])
        third = rng.integers(len(pool), size=size)
        while len(pool) > 2 and (clash := (third == others) | (third == np.arange(size))).any():
            third[clash] = rng.integers(len(pool), size=clash.sum())
        mutants = x + scale[:, None] * (x[leaders] - x + x[others] - pool[third])
        walls = mutants.clip(box.low, box.high)
        mutants = np.where(mutants == walls, mutants, (walls + x) / 2)  # halfway to the bound
        crossed = rng.random(x.shape) < rate[:, None]
        crossed[np.arange(size), rng.integers(x.shape[1], size=size)] = True
        trials = yield from context.evaluate(np.where(crossed, mutants, x))

        both, won = parents.join(trials), trials.beats(parents)
        gains = np.subtract(*both.scores().reshape(2, size))[won]
        if gains.any():
            weights = gains / gains.max()
            lehmer = weights @ scale[won] ** 2 / (weights @ scale[won])
            history[:] = np.vstack([history[1:], [weights @ rate[won] / weights.sum(), lehmer]])
            context.state["archive"] = rng.permutation(np.vstack([archive, x[won]]))[:size]
        if (
            np.ptp(x, axis=0).max() < 1e-10
        ):  # converged: without new points, the loop ends or restarts
            return parents.take(np.zeros(size, int))
        return both.take(np.arange(size) + size * ~parents.beats(trials))
