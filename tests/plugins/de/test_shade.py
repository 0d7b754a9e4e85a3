import numpy as np
import pytest

import evoframe as ef
from support import applied


def test_no_individual_gets_worse():
    before, after = applied("de", dimension=4)
    assert (after.values <= before.values).all()
    assert (after.values < before.values).any()


@pytest.mark.parametrize("encoding", ["real", "gray"])
def test_it_solves_a_shifted_rastrigin(encoding):
    def rastrigin(x):
        return np.sum((x - 2.2) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 2.2)), axis=1)

    recipe = {"extends": "de", "encoding": encoding}
    result = ef.minimize(
        rastrigin, [(-5, 5)] * 6, algorithm=recipe, vectorized=True, budget=15_000, seed=1
    )
    assert result.fun < 1e-8
