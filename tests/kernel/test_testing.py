import random

import attrs
import numpy as np
import pytest

import evoframe as ef
from evoframe.testing import assert_conforms, check
from evoframe_study import load_study
from support import ENVIRONMENT, example

KINDS = ("encoding", "sampler", "operator", "local search", "accelerator", "objective")
STUDIES = {  # for objectives that need files
    "curve": "viscosity/curve.toml",
    "network": "viscosity/network.toml",
    "python": "water/sediment.toml",
    "command": "swmm/study.toml",
    **{name: f"water/{name}.toml" for name in ("xinanjiang", "muskingum", "oconnor")},
}
PARTS = [
    (e.name, e.kind)
    for e in ef.installed().entries()
    if e.kind in KINDS and e.distribution == "evoframe"
]


@pytest.mark.parametrize(("name", "kind"), PARTS)
def test_every_bundled_part_passes(name, kind, tmp_path, monkeypatch):
    if name in STUDIES:
        monkeypatch.setenv("PATH", ENVIRONMENT["PATH"])
        folder, file = STUDIES[name].split("/")
        study = load_study(example(folder, tmp_path) / file)
        assert_conforms(study.objective, kind, study.space)
    else:
        assert_conforms(name, kind)


def nudged(population, noise):
    return population.with_genes(population.genes + 0.1 * noise)


def global_numpy(population, context):
    return nudged(population, np.random.rand(*population.genes.shape))  # noqa: NPY002


def global_python(population, context):
    return nudged(population, random.random())


def unseeded(population, context):
    return nudged(population, np.random.default_rng().random())


@attrs.define
class Cooling:
    calls: int = 0

    def __call__(self, population, context):
        self.calls += 1
        return nudged(population, 1 / self.calls)


def in_place(population, context):
    population.genes[0] = 0
    return population


def sorts_values(population, context):
    population.values.sort()
    return population


def transposed(population, context):
    return population.with_genes(population.genes.T)


def loses_rows(population, context):
    return population.take(slice(1, None))


def cuts(population, context):
    return nudged(population, context.rng.integers(1, context.dimension))


def normalises(population, context):
    scores = population.scores()
    return nudged(population, ((scores - scores.min()) / np.ptp(scores))[:, None])


def trusts_values(population, context):
    return nudged(population, np.tanh(population.values)[:, None])


def no_generator(start, context):
    return start


def moves_its_box(islands, context):
    islands[0].box.low[:] += 0.01


class Squashing:
    def encode(self, points, box):
        return points**2

    def decode(self, genes, box):
        return genes


class OneForAll:
    vectorized = True

    def evaluate(self, batch):
        return batch.x.sum()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("part", "kind", "fault", "advice"),
    [
        (global_numpy, "operator", "no global randomness", "context.rng"),
        (global_python, "operator", "no global randomness", "context.rng"),
        (unseeded, "operator", "no global randomness", "unseeded"),
        (Cooling(), "operator", "no state between runs", "context.state"),
        (in_place, "operator", "leaves its input alone", "copy"),
        (sorts_values, "operator", "leaves its input alone", "copy"),
        (transposed, "operator", "shapes", "one row per"),
        (loses_rows, "operator", "shapes", "11 of 12"),
        (cuts, "operator", "one variable", "test_testing.py, line"),
        (normalises, "operator", "tied values", "may be zero"),
        (trusts_values, "operator", "failed points", "scores()"),
        (no_generator, "local search", "runs at all", "must be a generator"),
        (moves_its_box, "accelerator", "leaves its input alone", "the box"),
        (Squashing(), "encoding", "runs at all", "does not undo"),
        (OneForAll(), "objective", "shapes", "for each of 4 points"),
    ],
)
def test_each_check_catches_a_faulty_part(part, kind, fault, advice):
    failures = {name: text for name, text in check(part, kind).items() if text}
    assert next(iter(failures)) == fault
    assert advice in failures[fault]
    with pytest.raises(AssertionError, match=fault):
        assert_conforms(part, kind)
