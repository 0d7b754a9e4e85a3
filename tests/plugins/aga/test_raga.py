from collections import Counter

import numpy as np
import pytest

import evoframe as ef
from support import applied, bowl


def test_an_individual_is_spared_with_its_selection_probability():
    points = np.array([[0.1], [0.2]])
    fitness = 1 / (points[:, 0] ** 2 + 0.001)
    runs = [
        applied("unfit-redraw", lambda x: x[0], points, dimension=1, seed=seed)[1]
        for seed in range(400)
    ]
    spared = np.mean([after.evaluated for after in runs], axis=0)
    assert spared == pytest.approx(fitness / fitness.sum(), abs=0.06)


def test_three_groups_are_bred_in_one_batch_and_the_best_survive():
    table = ef.resolve("raga").table
    before, pooled = applied(table["operators"][0], population=40)
    assert len(pooled) == 120
    np.testing.assert_array_equal(pooled.values[:5], before.best(5).values)
    assert set(pooled.values[:40]) <= set(before.values)
    before, after = applied("truncation", size=7)
    assert list(after.values) == sorted(before.values)[:7]

    optimizer = ef.Optimizer([(0, 1)] * 2, algorithm="raga", seed=1)
    for _ in range(2):
        batch = optimizer.ask()
        optimizer.tell(batch, [bowl(x) for x in batch.x])
    assert Counter(optimizer.result.history.part).keys() == {
        "uniform",
        "arithmetic-crossover",
        "unfit-redraw",
    }
