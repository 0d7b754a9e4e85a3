"""A program's tables as models write them, against observations as agencies write them."""

import sys

import pytest

import evoframe as ef
from evoframe_command.readings import Reading
from support import ROOT

TABLES = ROOT / "tests" / "plugins" / "fit" / "tables"
PRINT = "import sys; print(open(sys.argv[1]).read())"


def command(printed, folder, **settings):
    run = [sys.executable, "-S", "-c", PRINT, str(printed), "{{a}}"]
    return ef.build(ef.Objective, {"use": "command", "run": run, "folder": folder, **settings})


def value(objective):
    return ef.minimize(objective, {"a": (0, 1)}, budget=1, seed=0).fun


def test_series_are_matched_by_instants(tmp_path):
    objective = command(
        TABLES / "summer_time_simulated.csv",
        tmp_path,
        output={"column": "flow", "date": "time"},
        data=TABLES / "summer_time_observed.csv",
        observed="flow",
        date="time",
    )
    assert value(objective) == 0


def test_dates_in_parts_and_columns_by_position(tmp_path):
    flows = [9, 110, 191, 262, 200, 160, 380]
    days = ["04 30", *(f"05 0{day}" for day in range(1, 7))]
    rows = [f"2011 {day} 12 {flow}\n" for day, flow in zip(days, flows, strict=True)]
    (tmp_path / "out.txt").write_text("Year Mnth Day Hr q\n" + "".join(rows))
    objective = command(
        tmp_path / "out.txt",
        tmp_path / "runs",
        output={"column": 5, "date": ["Year", "Mnth", 3, 4]},
        data=TABLES / "no_header.txt",
        header=False,
        observed=5,
        date=[2, 3, 4],
        weights=4,
        calibration=["2011-05-02", "2011-05-05"],
    )
    assert value(objective) == pytest.approx(2 * 1**2 + 3 * 2**2)
    assert "6 rows, 2011-05-01 to 2011-05-06" in objective.sources()[0]


def test_another_zone_is_another_objective(tmp_path):
    settings = {"data": TABLES / "hour_24.csv", "observed": "flow", "date": [1, 2, 3, 4]}
    fingerprints = [
        command("out", tmp_path, output={"column": 2, "date": 1}, zone=zone, **settings).fingerprint
        for zone in (None, "UTC", "+01:00")
    ]
    assert len({each["+instants"] for each in fingerprints}) == 3


def test_a_decimal_comma_and_fixed_widths():
    assert Reading(file="decimal_comma.txt", column=1, decimal=",").last(TABLES) == 3.5
    assert Reading(file="reach_output.rch", column="FLOW_OUTcms").last(TABLES) == 3.0


def test_only_a_program_leaves_the_letter_out_of_an_exponent(tmp_path):
    (tmp_path / "out.csv").write_text("t,q\n1,2.5\n2,1.5-100\n")
    assert Reading(file="out.csv", column="q").last(tmp_path) == 1.5e-100
    with pytest.raises(ef.InputError, match="row 3"):
        _ = command("out", tmp_path, data=tmp_path / "out.csv", observed="q").direction


def test_a_gap_code_among_the_observations_is_refused(tmp_path):
    with pytest.raises(ef.InputError, match="-99 looks like a code"):
        _ = command("out", tmp_path, data=TABLES / "gap_code.csv", observed=2).direction
