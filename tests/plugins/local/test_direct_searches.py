import numpy as np
import pytest
from scipy import optimize

import evoframe as ef
from support import Counted

SEARCHES = ["nelder-mead", "hooke-jeeves"]


def test_nelder_mead_takes_the_steps_of_scipy():
    x0, theirs = np.array([-1.2, -1.0, -0.5]), Counted(optimize.rosen)
    options = {"initial_simplex": np.vstack([x0, x0 + np.eye(3)]), "maxfev": 150}
    optimize.minimize(theirs, x0, method="Nelder-Mead", options=options)
    ours = ef.minimize(optimize.rosen, [(-5, 5)] * 3, algorithm="nelder-mead", x0=x0, budget=150)
    np.testing.assert_allclose(ours.history.x, theirs.calls[:150], atol=1e-8)


def test_hooke_jeeves_explores_and_then_repeats_the_move():
    result = ef.minimize(lambda x: (x[0] - 9) ** 2 + x[1] ** 2, [(0, 10)] * 2,
                         algorithm="hooke-jeeves", x0=[2, 5], budget=5)  # fmt: skip
    np.testing.assert_allclose(result.history.x, [[2, 5], [3, 5], [3, 6], [3, 4], [4, 3]])


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("seed", range(6))
def test_sound_at_the_bounds(search, seed):
    rng = np.random.default_rng(seed)
    matrix, centre = np.eye(4) + 0.3 * rng.normal(size=(4, 4)), rng.uniform(-0.3, 1.3, 4)
    expected = optimize.lsq_linear(matrix, matrix @ centre, (0, 1), method="bvls").x
    result = ef.minimize(lambda x: np.sum((matrix @ (x - centre)) ** 2), [(0, 1)] * 4,
                         algorithm=search, x0=rng.integers(2, size=4), budget=5000)  # fmt: skip
    assert result.x == pytest.approx(expected, abs=1e-5)
    assert result.message == "the search converged"


@pytest.mark.parametrize("search", SEARCHES)
def test_integers(search):
    space = [ef.Integer(0, 5), (0, 5)]
    result = ef.minimize(lambda x: np.sum((x - 3.2) ** 2), space, algorithm=search, x0=[0, 0])
    assert result.x == pytest.approx([3, 3.2], abs=1e-5)
