import numpy as np

import evoframe as ef
from support import bowl


def test_the_next_box_spans_the_elites_of_each_generation():
    elites, boxes = [], []

    def watch(population, context):
        population = yield from context.assess(population)
        elites.append(population.best(4).points)
        boxes.append(context.box)
        return population

    recipe = {
        "population": 30,
        "operators": ["redraw-mutation", watch],
        "accelerator": {"use": "elite-range", "every": 2, "elites": 4},
    }
    result = ef.minimize(bowl, [(0, 1)] * 2, algorithm=recipe, seed=1, budget=10_000)
    first = np.vstack(elites[:2])
    np.testing.assert_array_equal(
        [boxes[2].low, boxes[2].high], [first.min(axis=0), first.max(axis=0)]
    )
    cycles = result.history.cycles
    np.testing.assert_allclose(cycles[1].ratio, boxes[4].width / boxes[2].width)
    assert result.message == "the search converged"
    assert (cycles[-1].high - cycles[-1].low).max() < 1e-3
