import re

import pytest

import evoframe as ef
from support import RECIPES


@pytest.mark.parametrize("name", RECIPES)
def test_a_resolved_recipe_resolves_to_itself(name):
    table = ef.resolve(name).table
    assert ef.resolve(table).table == table


def test_extends_replaces_and_false_removes(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "base.toml").write_text('extends = "ghaga"\naccelerator = false')
    (tmp_path / "mine.toml").write_text(
        "extends = 'parts\\base.toml'\nlocal_search = 'hooke-jeeves'"
    )
    table = ef.resolve(tmp_path / "mine.toml").table
    assert table["population"] == 300
    assert table["local_search"]["use"] == "local:hooke-jeeves"
    assert "accelerator" not in table


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ("ghagga", 'no recipe "ghagga". Did you mean "ghaga"?'),
        ({"populaton": 3}, 'no key "populaton". Did you mean "population"?'),
        ({"population": 0}, "population must be from 1"),
        ({"population": True}, "algorithm.population: expected a whole number"),
        ({"operators": "roulette"}, "algorithm.operators: expected a list"),
        ({"operators": [3]}, "operators[0]: expected the name or table"),
        ({"operators": [{"rate": 1}]}, 'needs a key "use"'),
        (
            {"operators": ["rank", "two-pont-crossover"]},
            'algorithm.operators[1]: no operator "two-pont-crossover". Did you mean "two-point-crossover"?',
        ),
        ({"operators": [{"use": "rank", "presure": 1}]}, 'Did you mean "pressure"?'),
        ({"operators": [{"use": "redraw-mutation", "rate": 2}]}, "[0]: rate must be from 0 to 1"),
        ({"operators": [{"use": "roulette", "fitness": "distanse"}]}, 'mean "distance"'),
        ({"operators": ["nelder-mead"]}, "listed under: local search"),
        ({"extends": "ghaga", "encoding": "real"}, 'operators[1]: "two-point-crossover" works on'),
        ({"local_search": {"use": "nelder-mead", "evaluations": 0}}, "at least 1"),
        ("absent.toml", "cannot read the file"),
    ],
)
def test_mistakes_are_placed_and_explained(recipe, message):
    with pytest.raises(ef.InputError, match=re.escape(message)):
        ef.resolve(recipe)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "r.toml"', "circle"),
        ('stages = ["r.toml", "r.toml"]', "circle"),
        ("a = " + "[" * 100_000, "levels deep"),
        ("a" + ".a" * 100_000 + " = 1", "levels deep"),
        ("[a" + ".a" * 100_000 + "]", "levels deep"),
        ("#" * 2**21, "1 MiB"),
        ("population = " + "9" * 5000, "not valid TOML"),
        ("population = ", "not valid TOML"),
        ("# a\u00a0b\npopulation\u00a0= 7", "line 2.*non-breaking space"),
        ("extends = \u201cgga\u201d", "straight quotes"),
        ('extends = "C:\\Users\\r.toml"', "single quotes"),
        ('extends = "base\\new.toml"', "single quotes"),
    ],
    ids=range(12),
)
def test_bad_files_are_refused(tmp_path, text, message):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(ef.InputError, match=message):
        ef.resolve(tmp_path / "r.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(tmp_path, encoding):
    (tmp_path / "r.toml").write_bytes("# 20 °C\r\npopulation = 7\r\n".encode(encoding))
    assert ef.resolve(str(tmp_path / "r.toml")).table["population"] == 7
