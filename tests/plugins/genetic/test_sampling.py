import numpy as np
import pytest

import evoframe as ef


@pytest.mark.parametrize("sampler", ["latin-hypercube", "sobol"])
def test_one_point_falls_in_each_slice(sampler):
    first, second = (
        ef.Optimizer([(0, 16)] * 3, algorithm={"sampler": sampler, "population": 16}, seed=seed)
        .ask()
        .x
        for seed in (1, 2)
    )
    assert (np.arange(16) == np.sort(first.astype(int), axis=0).T).all()
    assert not np.array_equal(first, second)
