import pytest

from evoframe_study import load_study
from support import EXAMPLES


@pytest.mark.parametrize(
    "path", sorted(EXAMPLES.glob("hybrids/*.toml")), ids=lambda path: path.stem
)
def test_a_hybrid_solves_its_problem(path):
    study = load_study(path)
    assert study.run(journal=None).fun <= study.objective.target
