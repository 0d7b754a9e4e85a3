import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import evoframe as ef
from evoframe_fit import TableFormat, match_times, read_table

TABLES = Path(__file__).with_name("tables")


@pytest.fixture
def times(tmp_path):
    def times(*cells, names="date", **settings):
        (tmp_path / "d.csv").write_text(f"{names};y\n" + "".join(f"{cell};1\n" for cell in cells))
        table = read_table(tmp_path / "d.csv", ["y"], TableFormat(**settings))
        return table.times(table.date_columns(), distinct=True)

    return times


def times_in(name):
    table = read_table(TABLES / name)
    return table.times(table.date_columns(), distinct=True)


def texts(dates):
    return [str(date).removesuffix(":00").removesuffix("T00:00") for date in dates]


def test_the_files_are_matched_by_their_instants_and_days():
    rows = match_times(times_in("summer_time_observed.csv"), times_in("summer_time_simulated.csv"))
    assert list(rows) == [5, 6, 7, 8, 9]
    assert list(match_times(times_in("forcing.csv"), times_in("flow.csv"))) == [-1, 0, 1, 2]
    assert list(match_times(times_in("flow.csv"), times_in("skipped_months.txt"))) == [1, 2, 3]


@pytest.mark.parametrize(
    ("name", "hours", "breaks"),
    [("local_midnight.csv", 24, []), ("zone_column.tsv", 1, []), ("date_and_time.xlsx", 1, []),
     ("hour_24.csv", 1, []), ("skipped_months.txt", 24, [7])],
)  # fmt: skip
def test_the_steps_of_the_files(name, hours, breaks):
    found = times_in(name)
    assert (len(found), found.hours, list(found.breaks())) == (14, hours, breaks)


def test_a_zone_column_counts_without_being_named():
    found = read_table(TABLES / "zone_column.tsv").times("datetime")
    assert texts(found.utc[5:7]) == ["2021-03-14T06:00", "2021-03-14T07:00"]


@pytest.mark.parametrize(
    ("cell", "settings"),
    [
        ("2020-07-30T12:00Z", {}),
        ("2020-07-30 17:30:00.000+0530", {}),
        ("7/30/2020 8:00 AM EDT", {}),
        ("30.07.2020 14:00 UTC+2", {"zone": "Asia/Tokyo"}),
        ("30.07.2020 14:00", {"zone": "Europe/Berlin"}),
        ("2020-07-30 08:30", {"zone": "-03:30"}),
        ("2020-07-30 20:00 CST", {"zone": "Asia/Shanghai"}),
        ("2020-07-30 07:00", {"names": "Date Time, GMT-05:00"}),
        ("2020-07-30;12:00:00", {"names": "Datum;Tid (UTC)"}),
        ("2020-07-30 13:00;Europe/London", {"names": "date;timezone"}),
        ("30;7;2020;12;0;0", {"names": "day;month;year;hour;minute;second", "zone": "UTC"}),
        ("2020;212;12", {"names": "year;doy;hour", "zone": "UTC"}),
        ("Thu Jul 30 12:00:00 2020", {"zone": "UTC"}),
    ],
)
def test_spellings_of_one_instant(times, cell, settings):
    assert texts(times(cell, **settings).utc) == ["2020-07-30T12:00"]


def test_an_hour_that_varies_between_single_days_is_no_part_of_the_date(times):
    assert times("2020-01-13;6", "2020-01-14;19", names="date;hour").step == "1 day"


def test_the_number_after_a_month_is_its_day(tmp_path):
    (tmp_path / "d.csv").write_text("month,day\n2020-03,5\n")
    assert read_table(tmp_path / "d.csv").dates([1, 2]) == np.datetime64("2020-03-05")


def test_an_abbreviation_of_several_zones_gives_no_instant(times):
    assert times("2020-01-30 12:00 CST").utc is None


def test_the_hour_that_comes_twice_is_told_by_the_order_of_the_rows(times):
    clock = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    found = times(*(f"2021-10-31 {each}" for each in clock), zone="Europe/Berlin")
    assert (found.step, list(found.breaks())) == ("30 minutes", [])


@pytest.mark.parametrize(
    ("cells", "settings", "message"),
    [
        (["2020-01-30 13:00 AM"], {}, "is not a date"),
        (["01/02/2020 10:00 EST"], {}, "ambiguous"),
        (["30-Jan-55"], {}, '1955 or 2055. Set date_format = "%d/%b/19%y"'),
        (["2021;2;29"], {"names": "year;month;day"}, "2021-02 has no day 29"),
        (["2021;2;1;25"], {"names": "year;month;day;hour"}, "no hour 25"),
        (["2021-03-28 01:30", "2021-03-28 02:30"], {"zone": "Europe/Berlin"}, "row 3.*does not exist"),
        (["2021-10-31 01:30", "2021-10-31 02:30"], {"zone": "Europe/Berlin"}, "row 3.*comes twice"),
        (["2020-01-30 10:00+01:00", "2020-01-30 11:00"], {}, "row 3.*Set zone"),
        (["2020-01-30 10:00+01:00", "2020-01-30 09:00Z"], {}, "row 3.*repeats"),
        (["2020-01-30"], {"zone": "Europe/Atlantis"}, "there is no zone"),
    ],
)  # fmt: skip
def test_doubtful_times_are_refused(times, cells, settings, message):
    with pytest.raises(ef.InputError, match=message):
        times(*cells, **settings)


def test_the_century_of_two_digit_years(times):
    found = times("1.1.55", "1.1.80", "1.1.05", date_format="%d.%m.19%y")
    assert texts(found.local) == ["1955-01-01", "1980-01-01", "2005-01-01"]
    assert texts(times("30-Jan-99", "30-Jan-20").local) == ["1999-01-30", "2020-01-30"]


@pytest.mark.parametrize(
    ("cells", "step", "breaks"),
    [
        (["2020-01", "2020-02", "2020-03", "2020-05"], "1 month", [3]),
        (["2020-01-31", "2020-02-29", "2020-03-31"], "1 month", []),
        (["2019-10-01", "2020-10-01", "2021-10-01"], "1 year", []),
        (["2020-01-01", "2020-01-08", "2020-01-15"], "7 days", []),
        (["2020-01-01"], None, []),
    ],
)
def test_steps(times, cells, step, breaks):
    found = times(*cells)
    assert (found.step, list(found.breaks())) == (step, breaks)


def test_times_without_a_zone_against_times_with_one(times):
    plain = times("2021-03-28 01:00", "2021-03-28 03:00")
    assert list(match_times(plain, times("2021-03-28 00:00Z", "2021-03-28 01:00Z"))) == [1, -1]
    with pytest.warns(ef.EvoframeWarning, match="Set zone"):
        match_times(plain, times("2021-03-28 00:00+01", "2021-03-28 01:00+01"))
    with pytest.raises(ef.InputError, match="Set zone"):
        match_times(plain, times_in("summer_time_simulated.csv"))


def test_daily_series_in_two_zones(times):
    berlin = times("2021-01-02 00:00+01:00", "2021-01-03 00:00+01:00")
    assert list(match_times(berlin, times("2021-01-01 23:00Z", "2021-01-02 23:00Z"))) == [0, 1]
    assert list(match_times(berlin, times("2021-01-01", "2021-01-02"))) == [1, -1]
    with pytest.raises(ef.InputError, match="zone"):
        match_times(berlin, times("2021-01-01 22:00Z", "2021-01-02 22:00Z"))


def test_a_workbook_with_the_end_of_a_day_as_a_time(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "y"])
    for time in (datetime.time(23), datetime.timedelta(days=1)):
        book.active.append([datetime.date(2020, 1, 30), time, 1])
    book.save(tmp_path / "d.xlsx")
    dates = read_table(tmp_path / "d.xlsx", ["y"]).dates(["Date", "Time"])
    assert list(dates) == [np.datetime64("2020-01-30T23"), np.datetime64("2020-01-31")]
