import pytest
from hypothesis import given
from hypothesis import strategies as st

import evoframe as ef
from evoframe_command.templates import Template

SPACE = ef.Space({"k": (0, 2), "n": ef.Integer(1, 800), "wide": ef.Real(1e-30, 1e30, log=True)})


def filled(text, **params):
    return Template(text, "in.tpl").fill(params, SPACE)


@pytest.mark.parametrize("text", ["{{k}}", "{{ k }}", "ptf #\n#K          #"])
def test_close_values_give_different_files(text):
    assert [float(filled(text, k=k)) for k in (1.0000001, 1.0000002)] == [1.0000001, 1.0000002]


def test_formats():
    assert filled("a{{k:12.5e}}|{{n:4d}} {x}", k=1.5, n=7) == "a 1.50000e+00|   7 {x}"
    assert filled("ptf ~\r\nA~n  ~~k     ~B\r\n", k=1 / 3, n=7) == "A    7.3333333B\r\n"


@given(st.floats(1e-30, 1e30))
def test_a_pest_field_keeps_its_width_and_its_point(value):
    text = filled("ptf $\n$wide       $", wide=value)
    assert (len(text), "." in text) == (13, True)
    assert float(text) == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ptf #\n#k #", "too narrow"),
        ("{{n:2d}}", "too narrow"),
        ("{{k:4.5e}}", "too narrow"),
        ("{{k:d}}", "no format"),
        ("{{k:999999999999}}", "no format"),
        ("{{wdie}}", 'Did you mean "wide"'),
        ("{{k.__class__}}", "no variable"),
        ("ptf #\n\n#k", "line 3"),
    ],
)
def test_a_bad_field_is_refused_before_the_run(text, message):
    with pytest.raises(ef.InputError, match=f"in.tpl.*{message}"):
        Template(text, "in.tpl").check(SPACE)


def test_other_bytes_pass_through(tmp_path):
    (tmp_path / "t").write_bytes(b"20 \xb0C\r\n{{n}}\r\n")
    Template.read(tmp_path / "t").write(tmp_path / "out", {"n": 3}, SPACE)
    assert (tmp_path / "out").read_bytes() == b"20 \xb0C\r\n3\r\n"
