"""The water models on files as they are downloaded, and in the units that those use."""

import tomllib

import numpy as np
import pytest

import evoframe as ef
from evoframe_fit import read_table
from evoframe_water import units
from support import EXAMPLES, ROOT, shared

TABLES = ROOT / "tests" / "plugins" / "fit" / "tables"
CATCHMENT = EXAMPLES / "water" / "generated_catchment.csv"
CLEAN = tomllib.loads((EXAMPLES / "water" / "xinanjiang.toml").read_text())["objective"]
CLEAN |= {"data": CATCHMENT}
CUBIC_FOOT = 0.028316846592
FLOW = [1.1, 1.9, 2.6, 2.0, 1.6, 3.8, 4.9, 3.5, 2.6, 2.1, 1.8, 1.9, 1.6, 1.4]


def checked(settings):
    objective = ef.build(ef.Objective, settings)
    objective.check(ef.Space(objective.space))
    return objective


def catchment(name, **settings):
    columns = {"precipitation": "rain", "evaporation": "pet", "observed": "flow"}
    return checked({"use": "xinanjiang", "data": TABLES / name, **columns, **settings})


def first_fit(objective):
    return objective.fits({name: np.mean(span) for name, span in objective.space.items()})[0]


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    folder = tmp_path_factory.mktemp("downloads")
    rows = [line.split(",") for line in CATCHMENT.read_text().splitlines()[2:]]
    forcing = ["  31.70", " 120.00", " 500000000", "Year Mnth Day Hr\tprcp(mm/day)\tpet(mm/day)"]
    usgs = ["# An invented gauge", "agency_cd\tsite_no\tdatetime\t9_00060_00003\t9_00060_00003_cd"]
    usgs.append("5s\t15s\t20d\t14n\t10s")
    camels = []
    for date, rain, pet, flow in rows:
        parts, cfs = date.replace("-", " "), float(flow) / CUBIC_FOOT
        forcing.append(f"{parts} 12\t{rain}\t{pet}")
        usgs.append(f"USGS\t09999001\t{date}\t{cfs:.8f}\tA")
        camels.append(f"09999001 {parts} {cfs:16.8f} A")
    del usgs[3:40], camels[:37]  # the gauge starts later, within the warm-up
    for name, lines in {"forcing.txt": forcing, "flow.rdb": usgs, "flow.txt": camels}.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return folder


@pytest.mark.parametrize(
    ("flow", "settings"),
    [
        ("flow.rdb", {"observed": "9_00060_00003"}),
        ("flow.txt", {"header": False, "observed": 5, "date": [2, 3, 4]}),
    ],
)
def test_two_downloads_calibrate_as_the_clean_table_does(downloads, flow, settings):
    forcing = {"data": downloads / "forcing.txt", "precipitation": "prcp(mm/day)"}
    settings = settings | {"evaporation": "pet(mm/day)", "observations": downloads / flow}
    split = checked(CLEAN | forcing | settings | {"unit": "cfs"})
    clean = checked(CLEAN)
    ours, theirs = (ef.maximize(each, each.space, budget=400, seed=1) for each in (split, clean))
    assert theirs.fun > 0.95
    assert ours.fun == pytest.approx(theirs.fun, abs=1e-4)
    scores, clean_scores = split.conclude(theirs.params), clean.conclude(theirs.params)
    assert scores["validation"]["nse"] == pytest.approx(clean_scores["validation"]["nse"])
    in_cfs = split.predict(theirs.params, downloads / "forcing.txt")
    in_m3s = clean.predict(theirs.params, CATCHMENT)["predicted_flow_m3s"]
    assert in_cfs[f"predicted_{split.observed}"] * CUBIC_FOOT == pytest.approx(in_m3s)


@pytest.mark.parametrize(
    ("name", "settings", "hours"),
    [
        ("fixed_width.dly", {"precipitation": 4, "evaporation": 5, "observed": 6}, 24),
        ("local_midnight.csv", {}, 24),
        ("zone_column.tsv", {}, 1),
        ("zone_column.tsv", {"date": "datetime"}, 1),
        ("date_and_time.xlsx", {}, 1),
        ("hour_24.csv", {}, 1),
        ("hour_24.csv", {"date": [1, "month", 3, "hour"]}, 1),
    ],
)
def test_the_time_step_is_read(name, settings, hours):
    in_mm = catchment(name, **settings)
    in_m3s = catchment(name, **settings, area=3.6 * hours)  # on which 1 mm a step is 1 m3/s
    assert first_fit(in_m3s).fitted == pytest.approx(first_fit(in_mm).fitted, rel=1e-12)
    assert first_fit(in_mm).observed.tolist() == FLOW
    assert in_mm.inputs["rain"][0, :3].tolist() == [0, 12.5, 3.1]
    assert f"every 1 {'day' if hours == 24 else 'hour'};" in in_mm.sources()[0]


def test_skipped_months_are_refused():
    with pytest.raises(ef.InputError, match=r"row 9, .* skip from 2011-05-07"):
        catchment("skipped_months.txt", precipitation="prcp")


IN_CFS = {"precipitation": "rain_mm", "evaporation": "pet_mm", "observed": "flow_cfs", "area": 50}


def test_flow_in_cfs_is_warned_of_until_the_unit_is_set():
    with pytest.warns(ef.EvoframeWarning) as warned:
        catchment("flow_in_cfs.csv", **IN_CFS)
    by_name, by_balance = (str(each.message) for each in warned)
    assert 'Set unit = "cfs"' in by_name
    assert "far exceeds the rain" in by_balance
    assert "Check unit and area" in by_balance
    catchment("flow_in_cfs.csv", **IN_CFS, unit="cfs")
    with pytest.raises(ef.InputError, match="flow in cfs needs the catchment's area"):
        catchment("flow_in_cfs.csv", **IN_CFS | {"area": None}, unit="cfs")


@pytest.mark.parametrize(
    ("unit", "per_mm"),  # a millimetre a day on 86.4 km2 is a cubic metre a second
    [("mm", 1), ("m3/s", 1), ("l/s", 1000), ("cfs", 35.3146667), ("ML/d", 86.4)],
)
def test_units(unit, per_mm):
    in_mm = first_fit(catchment("local_midnight.csv")).fitted
    fitted = first_fit(catchment("local_midnight.csv", area=86.4, unit=unit)).fitted
    assert fitted == pytest.approx(per_mm * in_mm)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"area": None}, "far exceeds the rain"),
        ({"area": 5}, "far exceeds the rain"),
        ({"area": 500e6}, "far too little"),
        ({"unit": "l/s"}, "far too little"),
        ({"unit": "cfs"}, "far too little"),
        ({"unit": "ML/d"}, "far too little"),
    ],
)
def test_a_balance_that_cannot_be_right_is_warned_of(settings, message):
    with pytest.warns(ef.EvoframeWarning) as warned:
        checked(CLEAN | settings)
    assert message in str(warned[-1].message)


def test_dry_catchments_recessions_and_records_of_floods_raise_no_alarm():
    days = np.arange(3650)
    rain, evaporation = np.where(days % 30, 0, 20.0), np.full(3650, 5.0)
    assert units.imbalance(rain, evaporation, rain / 2000) is None
    assert units.imbalance(2.5 * rain, 0.7 * evaporation, rain / 150) is None
    assert units.imbalance(np.zeros(30), evaporation[:30], 25 * 0.9 ** days[:30]) is None
    floods = np.where(days % 30 == 1, 15.0, np.nan)
    assert units.imbalance(rain, evaporation / 10, floods) is None


def test_no_stretch_of_a_real_catchment_raises_an_alarm():
    paths = sorted(shared("catchments").glob("*.csv"))
    assert paths
    for path in paths:
        names = ["precipitation_mm", "pet_mm", "discharge_mm"]
        table = read_table(path, names)
        record = np.array([table.numbers(name) for name in names])
        for length in (10, 30, 90, 365, len(table)):
            for start in range(0, len(table) - length + 1, 10):
                assert units.imbalance(*record[:, start : start + length]) is None, (path, start)
        rain, evaporation, runoff = record
        for factor in (35.3, 1 / 35.3, 1000, 1e-3):
            assert units.imbalance(rain, evaporation, factor * runoff), (path, factor)


@pytest.mark.parametrize(
    ("unit", "names"),
    [
        ("cfs", ["flow_cfs", "Q (ft3/s)", "149_00060_00003", "Discharge, ft^3/s"]),
        ("m3/s", ["flow_m3s", "Q [m³/s]", "FLOW_OUTcms", "Value (cumecs)", "q m3 s-1"]),
        ("l/s", ["Abfluss [l/s]", "q_lps", "flow_ls"]),
        ("ML/d", ["Flow (ML/day)", "streamflow_MLd"]),
        ("mm", ["discharge_mm", "OBS_RUN(mm/day)", "streamflow_mmd"]),
        (None, ["flow", "summer", "Q_1200060", "models", "mm from cfs", "ls_gauge"]),
    ],
)
def test_the_unit_in_a_name(unit, names):
    assert [units.unit_in(name) for name in names] == [unit] * len(names)


def test_muskingum_starts_from_the_outflow_in_the_second_table(tmp_path):
    (tmp_path / "in.csv").write_text("2020-01-02,10,99\n2020-01-03,30,99\n2020-01-04,20,99\n")
    (tmp_path / "out.csv").write_text(
        "id,date,q\na,2020-01-01,7\na,2020-01-02,8\na,2020-01-04,21\na,2020-01-05,15\n"
    )
    settings = {"data": tmp_path / "in.csv", "observations": tmp_path / "out.csv"}
    objective = checked({"use": "muskingum", "inflow": 2, "observed": 3, "step": 1, **settings})
    params = {"K": 1.0, "x": 0.0}  # each of the three coefficients is a third
    (fit,) = objective.fits(params)
    np.testing.assert_array_equal(fit.observed, [8, np.nan, 21])
    assert fit.fitted == pytest.approx([8, 16, 22])
    assert objective.predict(params, tmp_path / "in.csv")["predicted_3"] == pytest.approx(
        fit.fitted
    )


def test_oconnor_takes_positions(tmp_path):
    (tmp_path / "river.txt").write_text("0 10\n8 7.5\n28 6.1\n")
    settings = {"data": tmp_path / "river.txt", "distance": 1, "observed": 2, "header": False}
    (fit,) = checked({"use": "oconnor", **settings}).fits({"k1": 0.1, "k2": 0, "k3": 0})
    assert fit.observed.tolist() == [10, 7.5, 6.1]
    assert fit.fitted == pytest.approx(10 - 15 * (1 - np.exp(-0.1 * np.array([0, 2, 7]))))
