import re

import pytest

import evoframe as ef
from evoframe_study import load_study

STUDY = """
[variables]
x = [0, 5]
n = { low = 1, high = 8, integer = true }
scheme = { choices = ["upwind", "central"] }
k = 0.5

[objective]
use = "python"
function = "model.py:cost"

[run]
budget = 900
seed = 1
"""
MODEL = """
def cost(p):
    return (p["x"] - 2) ** 2 + abs(p["n"] - 3) + (p["scheme"] == "upwind") + p["k"]
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_a_python_objective_gets_typed_variables(study):
    result = load_study(study).run()
    assert result.params == {"x": pytest.approx(2, abs=1e-3), "n": 3, "scheme": "central", "k": 0.5}
    assert study.with_suffix(".db").exists()


def test_overrides(study):
    changes = ["run.direction=maximize", "variables.x=[0, 1]", "algorithm.extends=gga"]
    assert load_study(study, changes).run().fun == pytest.approx(10.5, abs=0.1)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("variabels.x=1", 'no table "variabels". Did you mean "variables"?'),
        ("budget=3", '"budget" belongs under [run]'),
        ("variables.x=[3, 1]", 'variables: variable "x": low (3) is above high (1)'),
        ("run.budgt=5", 'run.budgt: no setting "budgt". Did you mean "budget"?'),
        ("run.budget=many", "run.budget: expected a whole number"),
        ("run.direction=max", 'run.direction: no option "max"'),
        ("run.x0={x = 9, n = 1, scheme = 'upwind'}", 'run: x0: "x" is 9.0, outside'),
        ("objective.use=pyton", 'objective: no objective "pyton". Did you mean "python"?'),
        ("objective.function=model.py:cots", 'Did you mean "cost"?'),
        ("objective.function=absent.py:cost", "there is no file"),
        ("objective.function=model.py", 'expected "file.py:name"'),
        ("algorithm.operators=['rulette']", 'algorithm.operators[0]: no operator "rulette"'),
    ],
)
def test_mistakes_name_the_file_the_place_and_the_cause(study, override, message):
    with pytest.raises(ef.InputError, match=f"study.toml: .*{re.escape(message)}"):
        load_study(study, [override])


def test_a_model_that_does_not_import_is_explained(study):
    (study.parent / "model.py").write_text("\nimport absent_package")
    with pytest.raises(ef.InputError, match="line 2: ModuleNotFoundError"):
        load_study(study)


def test_a_vectorized_function(study):
    (study.parent / "model.py").write_text("def cost(x):\n    return (x[:, 0] - 2) ** 2")
    assert load_study(study, ["run.vectorized=true"]).run().x[0] == pytest.approx(2)
