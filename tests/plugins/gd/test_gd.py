from collections import Counter

import numpy as np
import pytest

import evoframe as ef
from evoframe_compare import traced
from evoframe_problems import PROBLEMS
from support import applied, bowl, probe

TRIANGLE = np.array([[0.4, 0.5], [0.5, 0.5], [0.55, 0.7]])  # the last is the worst


@pytest.mark.parametrize(
    ("wall", "expected"), [(0.0, [0.35, 0.3]), (0.4, [0.45, 0.5])], ids=["reflection", "centroid"]
)
def test_the_downhill_step(wall, expected):
    _, child = applied(
        "subcommunity-downhill", lambda x: bowl(x) + 9 * (x[1] < wall), TRIANGLE, size=1
    )
    assert child.points[0] == pytest.approx(expected)


def test_the_downhill_step_falls_back_on_a_random_point():
    known = dict(zip(map(tuple, TRIANGLE), range(3), strict=True))
    _, child = applied("subcommunity-downhill", lambda x: known.get(tuple(x), 9), TRIANGLE, size=1)
    assert np.abs(child.points - [[0.35, 0.3], [0.45, 0.5]]).max(axis=1).min() > 1e-6


def test_no_subcommunity_is_used_twice():
    points = 0.5 + np.random.default_rng(0).random((5, 2)) / 9
    _, children = applied("subcommunity-downhill", lambda x: x[0], points, size=10)
    assert len(np.unique(children.points, axis=0)) == 10


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"generations": 8}, [0, 1, 1, 2, 3, 3, 4, 5]),
        ({}, [0, 1, 1, 2, 2, 3, 3, 4]),
        ({"share": 0.4}, [2] * 8),
    ],
)
def test_the_share_grows_as_floor_m_k_over_k_max(settings, expected):
    counts = Counter()

    def second(population, context):
        counts[context.generation] = context.size
        return population.with_genes(context.rng.random((context.size, 2)))

    first = ["rank", {"use": "redraw-mutation", "rate": 1}]
    share = {"use": "growing-share", "first": first, "second": [second], **settings}
    ef.minimize(bowl, [(0, 1)] * 2, algorithm={"population": 5, "operators": [share]}, budget=50)
    assert [counts[k] for k in range(1, 9)] == expected


@pytest.mark.parametrize("shift", [0, -50])
@pytest.mark.parametrize(
    ("child", "chance"),
    [((0.6, 3), 1), ((0.2, 5), 0), ((0.9, 5), 1), ((0.42, 8), 0.5)],
    ids=["better and further", "worse and nearer", "by the product", "by a coin"],
)
def test_diversity_competition(child, chance, shift):
    values = {0.0: 1, 0.4: 4, child[0]: child[1], 1.0: 99}  # the old best, its second, the children

    def action(population, context):
        children = population.with_points([[child[0]], [1.0]])
        return (
            yield from context.apply([ef.build(ef.Operator, "diversity-competition")], children)
        )

    recipe = {"population": 2, "sampler": lambda count, context: [[0.0], [0.4]], "dimension": 1}
    runs = [
        probe(action, lambda x: values[x[0]] + shift, seed=seed, **recipe) for seed in range(60)
    ]
    assert {run.points[0, 0] for run in runs} == {0.0}
    wins = np.mean([run.points[1, 0] == child[0] for run in runs])
    assert wins == pytest.approx(chance, abs=0.2 * (chance == 0.5))


@pytest.mark.parametrize("size", [5, 10, 20])
def test_guidance_is_ten_times_better_on_the_sphere(size):
    def final(recipe):
        algorithm = {"extends": recipe, "population": size, "generations": 200}
        return np.mean(
            [traced(PROBLEMS["sphere"], algorithm, seed)[1][-1][1] for seed in range(10)]
        )

    assert 10 * final("gd-genetic") <= final("gd-unguided")
