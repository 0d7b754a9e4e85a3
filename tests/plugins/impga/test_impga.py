import math

import numpy as np
import pytest

import evoframe as ef
from evoframe_problems import PROBLEMS
from support import Counted, applied, bowl

R_2 = np.array([0.2469796037, 0.5549581321])  # frac(2 cos(2 pi k / 7)): 7 is the prime for s = 2


@pytest.mark.parametrize(
    ("form", "r"), [("cosine", R_2), ("exponential", [math.e - 2, math.e**2 - 7])]
)
def test_good_points(form, r):
    sampler = {"use": "good-points", "form": form, "shift": False}
    batch = ef.Optimizer([(10, 20)] * 2, algorithm={"sampler": sampler, "population": 9}).ask()
    np.testing.assert_allclose(batch.x, 10 + 10 * (np.outer(range(1, 10), r) % 1))


def test_islands_get_different_points_in_one_batch():
    assert len(np.unique(ef.Optimizer([(0, 1)] * 2, algorithm="impga-gps").ask().x, axis=0)) == 320


def test_good_point_crossover_evaluates_the_family_and_keeps_its_best():
    # The parents differ in two bits, which frac(k r) >= 0.5 sets to 01, 00, 11 and 10 for k = 1 to 4.
    parents, objective = np.array([[0b1100, 0b0010], [0b1000, 0b0011]]), Counted(lambda x: -x.sum())
    spec = {"use": "good-point-crossover", "rate": 1, "family": 4}
    _, child = applied(
        spec, objective, parents / 15, size=1, population=1, encoding={"use": "binary", "bits": 4}
    )
    new = np.rint(15 * np.array(objective.calls[3:]))  # the two that equal a parent are repeats
    assert new.tolist() == [[0b1000, 0b0010], [0b1100, 0b0011]]
    assert child.genes.tolist() == [[0b1100, 0b0011]]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"floor": 0}, [0, 0.2, 0.4, 0.6]),
        ({"worse": 0.9}, [0.3, 0.3, 0.4, 0.9]),
        (
            {"form": "exponential", "decay": 0.2, "floor": 0},
            [*(0.6 * np.exp([-0.6, -0.4, -0.2])), 0.6],
        ),
    ],
)
def test_adaptive_rates(settings, expected):
    spec = {"use": "adaptive-rate", "operator": {"use": "redraw-mutation", "rate": 0.6}, **settings}
    points = np.repeat([[0.0], [0.1], [0.2], [0.9]], 3000, axis=0)  # values 0, 1, 2 and 9: mean 3
    before, after = applied(spec, lambda x: 10 * x[0], points, dimension=1)
    assert ef.build(ef.Operator, spec).rates(before)[::3000] == pytest.approx(expected)
    assert (~after.evaluated).reshape(4, -1).mean(axis=1) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("literal", [False, True])
def test_entropy_compression(literal):
    starts = iter([[[0.5]], [[0.95]]])
    recipe = {
        "islands": 2,
        "sampler": lambda count, context: next(starts),
        "accelerator": {"use": "entropy-compression", "weight": 0.5, "literal": literal},
        "generations": 2,
    }
    first, second = ef.minimize(lambda x: x[0], [(0, 1)], algorithm=recipe).history.cycles
    p = 1 / (1 + math.exp(-0.45 if literal else -1))  # eta is -1
    assert [*first.low, *first.high] == pytest.approx([0.5 - (1 - p) / 2, 0.5 + (1 - p) / 2])
    assert [*second.low, *second.high] == pytest.approx([0.95 - p / 2, 1])
    assert first.ratio == pytest.approx([1 - p])


def test_the_best_migrate_round_the_ring():
    seen = {}

    def note(population, context):
        seen[context.island] = (context.parents, population)
        return population

    operators = [{"use": "ring-migration", "every": 1, "migrants": 2}, note]
    ef.minimize(
        bowl,
        [(0, 1)] * 2,
        algorithm={"islands": 3, "population": 5, "operators": operators, "generations": 1},
    )
    for island, (before, after) in seen.items():
        assert set(after.values) == {
            *before.best(3).values,
            *seen[(island - 1) % 3][0].best(2).values,
        }


def test_instance_2_is_solved_to_four_decimals():
    assert (
        ef.minimize(PROBLEMS["bohachevsky"], algorithm="impga-gps", budget=50_000, seed=0).fun
        < -0.99995
    )
