import re

import pytest

import evoframe as ef
from evoframe_command.readings import Reading


@pytest.fixture
def read(tmp_path):
    def read(how, text, **settings):
        (tmp_path / "out").write_bytes(text.encode())
        return getattr(Reading(file="out", **settings), how)(tmp_path)

    return read


@pytest.mark.parametrize("how", ["last", "series"])
@pytest.mark.parametrize(
    ("pattern", "text", "message"),
    [
        (r"cost = ([\d.]+)", "cost = 1.2e+32", 'ends inside the number "1.2e+32"'),
        (r"cost = ([\d.eE+-]+)", "cost = 1.2D+32", "ends inside"),
        (r"cost = ([\d.]+)", "cost = 0.1234+100", "ends inside"),
        (r"cost = (\d+)", "cost = 12.5", "ends inside"),
        (r"cost = (\d\.\de.\d)", "cost = 1.2e+32", "ends inside"),
        (r"\d+\.\d+", "cost = -1.5", 'starts inside the number "-1.5"'),
        (r"cost\D+([\d.]+)", "cost = \u22121.5", "starts inside"),
        (r"cost\D+([\d.]+)", "cost = .5", "starts inside"),
        (r"cost.*(\d+\.\d+)", "cost = 12.5", "starts inside"),
        (r"([\d.]+)$", "cost = 1.2e+32", "starts inside"),
        (r"([\d.]+)$", "cost = 1.2e-32", "starts inside"),
        (r"cost = (\S+)(?: and (\S+))?", "cost = 1", "group 2 of the pattern is empty"),
    ],
)
def test_part_of_a_number_is_a_failure(read, how, pattern, text, message):
    with pytest.raises(ef.InputError, match=re.escape(message)):
        read(how, text, pattern=pattern)


def test_a_match_that_ends_at_a_comma(read):
    with pytest.raises(ef.InputError, match="ends inside"):
        read("last", "cost = 1,5", pattern=r"cost = (\d+)", decimal=",")
    with pytest.warns(ef.EvoframeWarning, match="comma between digits"):
        read("last", "cost = 1,234.5", pattern=r"cost = ([\d.]+)")


@pytest.mark.parametrize(
    ("pattern", "text", "expected"),
    [
        (r"is (\d+\.\d+)", "It is 1.5.", [1.5]),
        (r"is (\d+)", "It is 12.", [12]),
        (r"([\d.]+)days", "2.5days", [2.5]),
        (r"Total \.+(\d+)", "Total ......125", [125]),
        (r"Total -+(\d+)", "Total ----125", [125]),
        (r"No\.(\d+)", "No.5", [5]),
        (r"(\d+)-(\d+)", "10-200", [10, 200]),
        (r"gain = -([\d.]+)", "gain = -1.5", [1.5]),
        (r"-?\d\.\d+", "1.234-5.678", [1.234, -5.678]),
        (r"(\d{3})(\d{3})", "123456", [123, 456]),
        (r"\d{3}", "123456", [123, 456]),
        (r"^.{5}(.{6})", "123451234.5", [1234.5]),
        (r"x1=(\S+),(\S+)", "x1=1,2", [1, 2]),
        (r"q1 ?(\S+)", "q1 5", [5]),
    ],
)
def test_numbers_may_touch_punctuation_and_each_other(read, pattern, text, expected):
    assert list(read("series", text, pattern=pattern)) == expected
    assert read("last", text, pattern=pattern) == expected[-1]


@pytest.mark.parametrize("ending", ["NaN", "-Infinity", "********", "-2.5"])
def test_an_earlier_result_does_not_stand_in_for_the_last(read, ending):
    with pytest.raises(ef.InputError, match="the last result is"):
        read("last", f"cost = 0.1\ncost = {ending}\n", pattern=r"cost = ([\d.]+)")


def test_only_the_last_result_of_a_log_need_be_sound(read):
    log = "cost = 1e+32\ncost = NaN\ncost = 0.5\ncost = information follows\n"
    assert read("last", log, pattern=r"cost = ([\d.]+)") == 0.5


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("1.25E+03\n2.51E+03\n3.7", {}, 'breaks off in the number "3.7"'),
        ("1.25e+03\n2.51e+03\n3.75e+0", {}, "breaks off"),
        ("t,q\n1,10.250\n2,11.125\n3,1", {"column": "q"}, "breaks off"),
        ("f=1.250\nf=1.125\nf=1.", {"pattern": r"f=(\S+)"}, "breaks off"),
        ("t,q\n1,10\n2", {"column": "q"}, "row 3 has 1 cells"),
        ("t,q\n1,10\n", {"column": "q", "count": 2}, "count is 2"),
        ("f=3\nf=2\n", {"pattern": r"f=(\S+)", "count": 3}, "count is 3"),
        ('{"f": [1, 2]}', {"key": "f", "count": 1}, "count is 1"),
    ],
)
@pytest.mark.parametrize("how", ["last", "series"])
def test_output_that_breaks_off_is_a_failure(read, how, text, settings, message):
    with pytest.raises(ef.InputError, match=re.escape(message)):
        read(how, text, **settings)


def test_output_that_may_break_off_is_read_with_a_warning(read):
    with pytest.warns(ef.EvoframeWarning, match="may break off"):
        assert read("last", "0.125\n0.375\n0.625\n0.5") == 0.5


@pytest.mark.parametrize("text", ["1.250\n1.125\n1.5\n", "1.250\n1.125\n1.500", "0.25\n0.125\n1.5"])
def test_output_that_is_whole(read, text):
    assert read("last", text) == 1.5


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        (r"cost = (\d+\.\d+)", "cost = 0.5\ncost = 1e+32\n"),
        (r"cost = (\d+\.\d+)", "cost = 0.5\ncost = 12\n"),
        (r"cost = ([-+\d.eE]+)", "cost = -1.#IND00\n"),
        (r"cost = (\d+)", "cost = 1.#INF\n"),
        (r"cost \(m\) = ([\d.]+)", "cost (m) = 0.5\ncost (m) = NaN\n"),
        (r"(?i)cost = ([\d.]+)", "COST = 0.5\nCost = NaN\n"),
        (r"(?:cost|loss) = (?P<value>[\d.]+(?:e\d+)?)", "cost = 0.5\nloss = NA\n"),
        (r"cost = ([\d.]+)", "cost = 1.2e+"),
        (r"cost.{3}([\d.]+)", "cost = 1.2e+32\n"),
    ],
)
def test_a_pattern_settles_for_no_earlier_or_broken_number(read, pattern, text):
    with pytest.raises(ef.InputError, match=r"last result is|not a number|ends inside"):
        read("last", text, pattern=pattern)


def test_a_later_line_that_is_no_result_is_passed_over(read):
    assert read("last", "RMSE 0.5\nRMSE 12 stations\n", pattern=r"RMSE (\d+\.\d+)") == 0.5
