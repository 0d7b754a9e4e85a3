import datetime
import re
import warnings

import numpy as np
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


def check(text, variable):
    return Template(text, "in.tpl").check(ef.Space({"k": variable}))


@pytest.mark.parametrize(
    ("text", "variable", "message"),
    [
        ("{{k:10.4f}}", (1e-7, 1e-5), "too narrow for k from 1e-07 to 1e-05"),
        ("{{k:.4f}}", ef.Real(1e-5, 1, log=True), 'writes 1e-05 as "0.0000"'),
        ("{{k:.2f}}", (-1e-3, 1e-3), "too narrow"),
        ("{{k:.2e}}", (1000, 1001), "too narrow"),
        ("{{k:g}}", (1e6, 1e6 + 1), "too narrow"),
        ("{{k:.3}}", (1000, 1001), "too narrow"),
        ("{{k:.0%}}", (0, 0.01), "too narrow"),
        ("{{k:.0f}}", (0, 1), "50 % of the range"),
        ("{{k:.1e}}", ef.Integer(1000, 1020), "too narrow"),
        ("{{k:.2f}}", 0.001, 'k = 0.001 as "0.00"'),
        ("{{k:.1f}}", ef.Choice([1.01, 1.02]), "both 1.01 and 1.02"),
        ("{{k:.2}}", ef.Choice(["upwind", "upper"]), "both 'upwind' and 'upper'"),
        ("{{k:4}}", ef.Choice([*"ab" * 50, "central", "c"]), "too narrow for k = central"),
        ("{{k:0<4d}}", ef.Integer(1, 9), '"1000"'),
        ("{{k:0>9.5f}}", (-1, 1), "pads"),
        ("{{k:.99999999f}}", (0, 1), "below 10000"),
        ("ptf ~ comment\n~k         ~", (0, 1), "no PEST header"),
        ("ptf~\n~k         ~", (0, 1), "no PEST header"),
        ("JTF\n~k         ~", (0, 1), "no PEST header"),
        ("ptf ~\r~k         ~\r", (0, 1), "no PEST header"),
        ("{{zone:k:.3f}}", (0, 1), 'no variable "zone:k"'),
    ],
)
def test_a_field_that_cannot_carry_its_variable_is_refused(text, variable, message):
    with pytest.raises(ef.InputError, match=re.escape(message)):
        check(text, variable)


@pytest.mark.parametrize(
    ("text", "variable", "message"),
    [
        ("{{k:.4f}}", (0, 1), "by up to 5e-05, which is 0.005 % of the range"),
        ("{{k:.3f}}", (-1, 1), "by up to 0.0005, which is 0.025 % of the range"),
        ("{{k:.1%}}", (0, 1), "by up to 0.0005"),
        ("ptf ~\n~k     ~", ef.Real(1e-4, 100, log=True), "by up to 5e-08 near 0.0001"),
        ("{{k:g}}", ef.Integer(1, 10**7), "by up to 5,"),
        ("{{k:,.2f}}", (0, 5000), "thousands separator"),
        ("{{k:.1}}", ef.Choice(["upwind", "central"]), "'upwind' as \"u\""),
        ("{{k:.2f}}", 2.125, 'as "2.12"'),
        ("ptf ~\n~k         ~ {{k}}", (0, 1), "{{k}} stays as it is"),
    ],
)
def test_a_field_that_loses_a_little_says_how_much(text, variable, message):
    with pytest.warns(ef.EvoframeWarning, match=re.escape(message)):
        check(text, variable)


@pytest.mark.parametrize(
    ("text", "variable"),
    [
        ("{{k:12.5e}}", (-1, 1)),
        ("{{k:12.5e}}", ef.Real(1e-9, 1e3, log=True)),
        ("{{k:+012.6f}}", (-1, 1)),
        ("{{k:,.4f}}", (0, 500)),
        ("{{k:g}}", ef.Integer(-1000, 1000)),
        ("{{k:04d}} {{k:x}} {{k:.1f}} {{k:n}}", ef.Integer(0, 1000)),
        ("{{k:>8}}", ef.Choice(["upwind", True, 0.5])),
        ("{{k:%d/%m/%Y}}", ef.Choice([datetime.date(2020, 1, 2)])),
        ("PTF 2\n{{k}}", (0, 1)),
        ("ptf = {{k}}\n", (0, 1)),
    ],
)
def test_a_sound_field_passes_without_a_word(text, variable):
    assert check(text, variable) == {"k"}


@pytest.mark.parametrize(
    "field",
    ["{{k:9.2e}}", "{{k:9.4g}}", "{{k:9.3f}}", "{{k:9.2}}", "ptf ~\n~k      ~"],
)
@given(low=st.floats(-999, 999), width=st.floats(1e-6, 999), log=st.booleans())
def test_every_value_keeps_the_width_and_the_stated_precision(field, low, width, log):
    low = abs(low) + 1e-9 if log else low
    space = ef.Space({"k": ef.Real(low, low + width, log=log)})
    template = Template(field, "in.tpl")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            template.check(space)
        except ef.InputError:
            return
    stated = float(re.search(r"(\S+) %", str(caught[0].message))[1]) / 100 if caught else 1e-5
    shares = np.random.default_rng(0).random((30, 1))
    awkward = [k for k in (1e-120, -1e-120, -9.9999999e-5, 99.9999999) if low < k < low + width]
    for k in [*space.from_unit(shares)[:, 0].tolist(), *awkward]:
        text = template.fill({"k": k}, space)
        asked, written = space.to_unit([[k], [float(text)]])[:, 0]
        assert len(text) == 9
        assert abs(written - asked) <= 1.1 * stated


def test_a_jtf_header_is_a_pest_header():
    assert filled("jtf ~\n~k     ~", k=1 / 3) == ".3333333"


def test_a_name_may_hold_colons():
    space = ef.Space({"zone": (0, 1), "zone:k": (0, 1)})
    template = Template("{{zone:k}} {{ zone:k:.6f }} {{zone::>9.6f}}", "in.tpl")
    assert template.check(space) == {"zone", "zone:k"}
    assert template.fill({"zone": 0.5, "zone:k": 0.25}, space) == "0.25 0.250000 :0.500000"


def test_a_pest_name_that_fits_two_variables_is_refused():
    with pytest.raises(ef.InputError, match="could be ks or KS"):
        Template("ptf ~\n~Ks        ~", "in.tpl").check(ef.Space({"ks": (0, 1), "KS": (0, 1)}))
