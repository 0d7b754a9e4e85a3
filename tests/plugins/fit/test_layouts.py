"""The layouts of agencies, loggers and models, with invented numbers."""

import re
from pathlib import Path

import attrs
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import evoframe as ef
from evoframe_fit import TableFormat, read_number, read_table
from support import shared

TABLES = Path(__file__).with_name("tables")
GAP = np.nan
RAIN = [0, 12.5, 3.1, 0, 0, 22.4, 8, 0, 0, 1.2, 0, 5.5, 0, 0]


@attrs.frozen(kw_only=True, slots=False)
class Output(TableFormat):
    is_program_output = True


@pytest.fixture
def read(tmp_path):
    def read(text, *columns, form=TableFormat, **settings):
        (tmp_path / "d.txt").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "d.txt", columns, form(**settings))

    return read


@pytest.mark.parametrize(
    ("name", "column", "settings", "expected"),
    [
        ("decimal_comma.txt", 1, {"decimal": ","}, [1.75, 2.25, 3.5]),
        ("decimal_comma.txt", 2, {}, [10.5, 11.5, 12.5]),
        ("ditto_marks.tsv", "flow", {}, [1.1, 2.3, 4.0, 6.2, 10.4, 15.9, 24.8]),
        ("hash_ids.csv", "distance", {}, [1, 10, 25, 60, 120, 200]),
        ("thousands_points.csv", "Abfluss", {"decimal": ","}, [850, 990, 1240, 1615, 960]),
        ("reach_output.rch", "FLOW_OUTcms", {}, [1, 2, 3]),
        ("reach_output.rch", "TOT Nkg", {}, [70, 70, 70]),
        ("total_row.csv", "runoff", {}, [31, 22, 40, 12]),
        ("usgs.rdb", "900_00060_00003", {"missing": "Ice"}, [110, 190, GAP, 200, 160, 380]),
        ("usgs.rdb", 4, {"missing": "Ice"}, [110, 190, GAP, 200, 160, 380]),
        ("no_header.txt", 5, {}, [110, 190, 260, 200, 160, 380]),
        ("no_header_after_notes.csv", 2, {"header": False}, [1.1, 1.9, 2.6, 2.0, 1.6, 3.8]),
        ("fixed_width.dly", 4, {}, RAIN),
        ("labelled_header.dat", "y", {}, [2.1, 3.9, 6.2, 7.8]),
        ("footer.csv", "Flow", {}, [1.1, 1.9, 2.6, 2.0, 1.6]),
        ("short_rows.csv", "flow", {}, [11.5, 11.9, 13.0]),
        ("flow_in_cfs.csv", "rain_mm", {}, RAIN),
    ],
)
def test_the_numbers_of_each_file(name, column, settings, expected):
    table = read_table(TABLES / name, [column], TableFormat(**settings))
    assert_array_equal(table.numbers(column, gaps=True), expected)


@pytest.mark.parametrize(
    ("name", "column", "message"),
    [
        ("range_cell.csv", "depth_cm", 'row 5, column "depth_cm": "90-110" is not a number'),
        ("gap_code.csv", "flow", 'row 6, column "flow": -99 looks like a code.*missing = -99 '),
        ("thousands_points.csv", "Abfluss", 'row 4.*decimal = ","'),
        ("no_header.txt", "flow", "has no header.*from 1 to 6"),
        ("no_header_after_notes.csv", "flow", "has no header"),
        ("usgs.rdb", "900_00060_00003", 'row 7.*missing = "Ice"'),
    ],
)
def test_the_files_that_are_refused(name, column, message):
    with pytest.raises(ef.InputError, match=f"{name}.*{message}"):
        read_table(TABLES / name, [column]).numbers(column)


@pytest.mark.parametrize(
    ("name", "summary"),
    [
        ("fixed_width.dly", "14 rows, 2011-05-01 to 2011-05-14, every 1 day; no gaps"),
        ("no_header.txt", "6 rows, 2011-05-01 to 2011-05-06, every 1 day; no gaps"),
        ("local_midnight.csv", "14 rows, 2021-03-22 to 2021-04-04, every 1 day; no gaps"),
        ("zone_column.tsv", "14 rows, 2021-03-13 20:00 to 2021-03-14 10:00, every 1 hour; no gaps"),
        ("date_and_time.xlsx", "14 rows, 2011-05-01 00:00 to 2011-05-01 13:00, every 1 hour; no gaps"),
        ("hour_24.csv", "14 rows, 2011-05-01 16:00 to 2011-05-02 05:00, every 1 hour; no gaps"),
        ("skipped_months.txt", "14 rows, 2011-05-01 to 2011-09-07, every 1 day, 116 steps skipped; no gaps"),
        ("total_row.csv", "4 rows; no gaps; passed over row 6 (totals)"),
        ("usgs.rdb", "6 rows, 2011-05-01 to 2011-05-06, every 1 day; 1 gap in 900_00060_00003; "
                     "passed over rows 1-2 (notes), row 4 (units)"),
        ("gap_code.csv", "14 rows; flow not read (row 6: -99 looks like a code for a gap)"),
    ],
)  # fmt: skip
def test_the_summary_of_each_file(name, summary):
    assert read_table(TABLES / name, [], TableFormat(missing="Ice")).summary() == summary


@pytest.mark.parametrize(
    "name", ["BoxBOD", "Chwirut2", "Eckerle4", "Gauss1", "MGH09", "Misra1a", "Rat42", "Thurber"]
)
def test_nist_files_as_they_come(name):
    path = shared(f"nist/{name}.dat")
    expected = np.loadtxt(path, skiprows=60)
    for columns in (["y", "x"], [1, 2]):
        table = read_table(path, columns)
        assert_array_equal(np.column_stack(list(map(table.numbers, columns))), expected)


# Each has the values 1.5, a gap and 3.5, from 13 May 2011 on.
DOWNLOADS = {
    "CAMELS forcing": ("prcp(mm/day)", "1 day", """\
  46.84
 353.00
2260093113
Year Mnth Day Hr\tdayl(s)\tprcp(mm/day)\ttmax(C)
2011 05 13 12\t30172.51\t1.50\t-6.54
2011 05 14 12\t30253.10\t-999.00\t-6.18
2011 05 15 12\t30344.18\t3.50\t-9.89
"""),
    "CAMELS flow": (5, "1 day", """\
01013500 2011 05 13     1.50 A
01013500 2011 05 14  -999.00 M
01013500 2011 05 15     3.50 A:e
"""),
    "USGS, instantaneous": ("69_00060", "15 minutes", """\
# "Provisional data
#
agency_cd\tsite_no\tdatetime\ttz_cd\t69_00060\t69_00060_cd
5s\t15s\t20d\t6s\t14n\t10s
USGS\t0999\t2011-05-13 00:00\tCST\t1.5\tP
USGS\t0999\t2011-05-13 00:15\tCST\t\t
USGS\t0999\t2011-05-13 00:30\tCST\t3.5\tP
"""),
    "GRDC": ("Value", "1 day", """\
# Table Header:
#     YYYY-MM-DD - Date
#     Value   - original (provided) data
# DATA
YYYY-MM-DD;hh:mm; Value
2011-05-13;--:--;      1.500
2011-05-14;--:--;   -999.000
2011-05-15;--:--;      3.500
"""),
    "KNMI, hourly": ("RH", "1 hour", """\
SOURCE: AN INSTITUTE
RH        = Hourly precipitation (in 0.1 mm) (-1 for <0.05 mm)

# STN,YYYYMMDD,   HH,    T,   RH

  260,20110513,   23,  -12,  1.5
  260,20110513,   24,   10,
  260,20110514,    1,   11,  3.5
"""),
    "DWD": ("R1", "1 hour", """\
STATIONS_ID;MESS_DATUM;QN_8;  R1;eor
         44;2011051322;    3;   1.5;eor
         44;2011051323;    3;  -999;eor
         44;2011051400;    3;   3.5;eor
"""),
    "SMHI": ("Nederbördsmängd", "1 day", """\
Stationsnamn;Stationsnummer;Stationsnät;Mäthöjd (meter över marken)
Ingenstans;99999;SMHIs stationsnät;2.0

Parameternamn;Beskrivning;Enhet
Nederbördsmängd;summa 1 dygn, 1 gång/dygn, kl 06;millimeter

Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud;Longitud
1951-01-01 00:00:00;2012-02-28 23:59:59;87.0;62.9;17.7

Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn;Nederbördsmängd;Kvalitet;;Tidsutsnitt:
2011-05-13 06:00:01;2011-05-14 06:00:00;2011-05-13;1.5;G;;Kvalitetskontrollerade data
2011-05-14 06:00:01;2011-05-15 06:00:00;2011-05-14;;Y
2011-05-15 06:00:01;2011-05-16 06:00:00;2011-05-15;3.5;G
"""),
    "BoM": ("Value", "1 day", """\
#Station Long Name,Nowhere Creek
#Station Number,999001
#Timestamp,Value,Quality Code,Interpolation Type
2011-05-13T00:00:00.000+10:00,1.5,10,603
2011-05-14T00:00:00.000+10:00,,255,603
2011-05-15T00:00:00.000+10:00,3.5,10,603
"""),
    "NRFA, with flags": (2, "1 day", """\
station,id,99901
station,name,Nonesuch Beck
data,first,2011-05-13
2011-05-13,1.500
2011-05-14,,M
2011-05-15,3.500
"""),
    "Campbell TOA5": ("Lvl_Avg", "30 minutes", """\
"TOA5","Weir","CR1000","1234","CR1000.Std.22","CPU:weir.CR1","5678","Half"
"TIMESTAMP","RECORD","BattV","Lvl_Avg"
"TS","RN","Volts","meters"
"","","Smp","Avg"
"2011-05-13 00:00:00",0,12.9,1.5
"2011-05-13 00:30:00",1,12.9,"NAN"
"2011-05-13 01:00:00",2,12.8,3.5
"""),
    "Campbell, by day of the year": ("level", "30 minutes", """\
id,year,doy,hhmm,level
101,2011,133,2330,1.5
101,2011,133,2400,-999
101,2011,134,30,3.5
"""),
    "HOBO": ("Temp, °C (LGR S/N: 99)", "1 hour", """\
"Plot Title: 99"
"#","Date Time, GMT-05:00","Temp, °C (LGR S/N: 99)","Stopped (LGR S/N: 99)"
1,05/13/2011 11:00:00 AM,1.500,
2,05/13/2011 12:00:00 PM,,Logged
3,05/13/2011 01:00:00 PM,3.500
"""),
    "SWMM": ("Inflow", "15 minutes", """\
  <<< Node J1 >>>
  ----------------------------------------------
                           Inflow  Flooding     Depth
  Date        Time            CFS       CFS      feet
  ----------------------------------------------
  05/13/2011  00:15:00      1.500     0.000     0.100
  05/13/2011  00:30:00                0.000     0.200
  05/13/2011  00:45:00      3.500     0.000     0.300

  Analysis begun on:  Fri May 13 10:00:00 2011
  Total elapsed time: < 1 sec
"""),
    "names with blanks": ("Mean flow", "1 hour", """\
Station      Time stamp         Mean flow   Air temp
Mill Creek   2011-05-13 01:00         1.5       11.0
Bow          2011-05-13 02:00                   12.0
Old Mill     2011-05-13 03:00         3.5
"""),
    "a time without a name": ("flow", "1 hour", """\
time flow
2011-05-13 01:00 1.5
2011-05-13 02:00 NA
2011-05-13 03:00 3.5
"""),
    "R": ("flow", "1 day", """\
"date" "flow"
"1" 2011-05-13 1.5
"2" 2011-05-14 NA
"3" 2011-05-15 3.5
"""),
    "pandas": ("flow", "1 day", """\
         date  flow
0  2011-05-13   1.5
1  2011-05-14   NaN
2  2011-05-15   3.5
"""),
}  # fmt: skip


@pytest.mark.parametrize("name", DOWNLOADS)
@pytest.mark.parametrize("is_asked_for", [True, False])
def test_downloads(read, name, is_asked_for):
    column, step, text = DOWNLOADS[name]
    table = read(text, *[column][:is_asked_for], missing=-999)
    assert_array_equal(table.numbers(column, gaps=True), [1.5, GAP, 3.5])
    times = table.times(table.date_columns(), distinct=True)
    assert times.local[0].astype("datetime64[D]") == np.datetime64("2011-05-13")
    assert (times.step, list(times.breaks())) == (step, [])


def test_fields_that_touch_only_below_the_first_rows(read):
    values = [1.5] * 300 + [-1234.25, 2.5]
    lines = [f"{i:4}{value:8.2f}{2 * value:8.2f}\n" for i, value in enumerate(values)]
    assert list(read("   i    flow   twice\n" + "".join(lines), "flow").numbers("flow")) == values
    assert list(read("".join(lines), 2).numbers(2)) == values


def test_names_that_touch(read):
    header = "       RCH SED_OUTtonsSEDCONCmg/kg   ORGN_INkg\n"
    table = read(header + "REACH    1  0.1000E+01  0.2000E+01  0.3000E+01\n", "SEDCONCmg/kg")
    assert [table.numbers(name)[0] for name in table.header[1:]] == [1, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "expected", "kinds"),
    [
        ("x,y\n1,2\nx,y\n3,4\n", [2, 4], ["the header again"]),
        ("x y\nm s\n1 2\n\nx y\nm s\n3 4\n", [2, 4], ["units", "the header again"]),
        ("x,y\n1,2\n#2,3\n3,4\n", [2, 4], ["data behind a #"]),
        ("x,y\n#1,2\n#2,4\n", [2, 4], []),
        ("id,x,y\nA,1,2\n,,\nNOTE,,\n", [2], ["a footer"]),
        ("id,x,y\nA,1,2\n\nB,,\nC,3,4\n", [2, GAP, 4], []),
        ("x y\n1 2\n3 4\n\nElapsed 5\n", [2, 4], ["a footer"]),
        ("x,y\nA,NA\nB,4\n", [GAP, 4], []),
        ("x,y\n1,2\n3,4\nSum,6\nMean,3\n", [2, 4], ["totals"]),
        ("x,y\na,2\nb,4\nTotal,6\nc,1\nd,2\nTotal,3\n", [2, 4, 1, 2], ["totals", "totals"]),
        ("x,y\nfree,2\ntotal,4\nfree,2\ntotal,8\n", [2, 4, 2, 8], []),
        ("x,y\n1,2\n3,4\nSource: a survey of 2011,\n", [2, 4], ["a footer"]),
        ("x y\n1 2\n3 4\n\n2 rows in all\n", [2, 4], ["a footer"]),
        ('x,y,note\n1,2,"two\nlines, 5"\n3,4,\n', [2, 4], []),
        ('x,y,note\n1,2,"open\n3,4,shut\n', [2, 4], []),
        ('a,b,y\np,q,2\n",",4\n', [2, 4], []),
        ("x,y,z\n1,2,3\n3,4\n5\n", [2, 4, GAP], []),
        ("y\nNA\n\n2\n\n4\n\n", [GAP, GAP, 2, GAP, 4], []),
        ("y\nmm\n2\n4\n\nEnd of the list\n", [2, 4], ["units", "a footer"]),
    ],
)
def test_every_row_is_accounted_for(read, text, expected, kinds):
    table = read(text, "y")
    assert_array_equal(table.numbers("y", gaps=True), expected)
    assert [each.kind for each in table.passed_over] == kinds


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("x,y\n1,2\n3,4\n\nu,v\n5,6\n7,8\n", [2, 4], "rows 5 to 7 hold another table"),
        ("x,y\n1,2\n\nGauge B\nx,y\n3,4\n", [2, 4], "row 4 is taken for a note"),
        ("x,y,z\n1,2,3\n3,4\n5,6,7\n", [2, 4, 6], "row 3 has 2 of 3 cells"),
        ("x,y\na,2\nb,4\nTotal,9\n", [2, 4, 9], "row 4 is read as data"),
        ("y\n\n2\n4\n", [2, 4], "row 2 is passed over. If it is a gap"),
        ("y\n-\n2\n4\n", [2, 4], "row 2 is passed over. If it is a gap"),
    ],
)
def test_a_doubtful_row_gets_a_warning(read, text, expected, warning):
    with pytest.warns(ef.EvoframeWarning, match=warning):
        assert list(read(text, "y").numbers("y")) == expected


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("x,y\n1,2\n3,4\n5", "y", "row 4 has 1 cells"),
        ("x,y\n1,2\n3;4\n5,6\n", "y", "row 3 has 1 cells"),
        ("x y\n1 2 3\n4 5 6\n", "y", "row 2 has 3 cells"),
        ("x y z\n1 2 3\n4 5\n", "y", "row 3 has 2 cells"),
        ("x,y\n1,2\n\ny,x\n3,4\n", "y", "row 4 starts another table with these columns"),
        ("x,y\n1,2\n3,oops\n", "y", '"oops" is not a number'),
        ("time,400,410\n1,2,3\n4,5,6\n", 2, "Set header = true or header = false"),
        (
            "note\n" * 250 + "x,y\n1,2\n",
            "y",
            "row 251. A table must start within the first 200 rows",
        ),
        ("note\n" * 250 + "1,2\n", 2, "within the first 200 rows"),
    ],
)
def test_what_could_mean_two_things_is_refused(read, text, column, message):
    with pytest.raises(ef.InputError, match=re.escape(message)):
        read(text, column).numbers(column, gaps=True)


@pytest.mark.parametrize("gap", ["", "Ice"])
def test_a_row_without_values_does_not_cut_off_those_above(read, gap):
    table = read(f"A,1\nB,{gap}\nC,3\nD,4\n", 2, missing="Ice")
    assert_array_equal(table.numbers(2, gaps=True), [1, GAP, 3, 4])


def test_the_header_setting(read):
    for text in ("time,400,410\n1,2,3\n4,5,6\n", "0,400,410\n1,2,3\n4,5,6\n"):
        assert list(read(text, 2, header=True).numbers("400")) == [2, 5]
        assert list(read(text, 2, header=False).numbers(2)) == [400, 2, 5]


def test_a_name_that_comes_twice_keeps_both_columns(read):
    columns = read("x,y,y,y_2\n1.5,2.5,3.5,4.5\n", "x").columns()
    assert columns == {"x": 1.5, "y": 2.5, "y_3": 3.5, "y_2": 4.5}


def test_what_only_a_program_means(read):
    assert read("y\n1.5-100\n", "y", form=Output).numbers("y") == read_number("1.5-100") == 1.5e-100
    for text, form in (("y\n1.5-100\n", TableFormat), ("y\n10-100\n", Output)):
        with pytest.raises(ef.InputError, match="is not a number"):
            read(text, "y", form=form).numbers("y")
    assert read("x y\na 1\nb 2\nTotal 3\n", "y", form=Output).numbers("y")[-1] == 3
    assert read("y\n1e30\n2\n", "y", form=Output).numbers("y")[0] == 1e30
    with pytest.raises(ef.InputError, match=r"row 3.*diverged"):
        read("x y\n1 2\nThe solver has diverged\n", "y", form=Output)


@pytest.mark.parametrize(
    "code",
    ["-99", "-99.9", "-999", "-9999", "-6999", "-32768", "9999", "1e20", "1e30", "-1e30",
     "9.96921e36", "9.969209968386869e+36", "-3.4028235e38"],
)  # fmt: skip
def test_a_gap_code_is_refused_until_it_is_declared(read, code):
    text = f"y\n-31.5\n{code}\n250\n"
    with pytest.raises(ef.InputError, match=r"row 3.*looks like a code") as refusal:
        read(text, "y").numbers("y")
    advised = float(re.search(r"Set missing = (\S+)", str(refusal.value))[1])
    assert_array_equal(read(text, "y", missing=advised).numbers("y", gaps=True), [-31.5, GAP, 250])
    assert read(text, "y", missing=[]).numbers("y")[1] == float(code)


@pytest.mark.parametrize(
    "values",
    [
        [-147.8, -99, -31.4],
        [-80, -99, 12],
        [-7200, -6999, -5000],
        [1e16, 1e18, 1e20],
        [3, 99],
        [-99],
    ],
)
def test_a_code_among_values_of_its_size_is_a_measurement(read, values):
    assert list(read("y\n" + "\n".join(map(str, values)), "y").numbers("y")) == values


def test_a_code_that_is_far_commoner_than_its_neighbours_is_refused(read):
    with pytest.raises(ef.InputError, match="row 4"):
        read("y\n-120\n-85\n" + "-99\n" * 6, "y").numbers("y")


DAYS = "".join(f"2011-05-{day:02},{day}\n" for day in range(1, 7))


@pytest.mark.parametrize("column", ["q", 2])
def test_an_odd_row_near_the_top_costs_no_rows_above_it(read, column):
    text = "date,q\n" + DAYS.replace("2011-05-03", "gauge moved\n2011-05-03")
    with pytest.warns(ef.EvoframeWarning, match="row 4 is taken for a note"):
        assert list(read(text, column).numbers(column)) == [1, 2, 3, 4, 5, 6]
    spaced = "date q\n" + DAYS.replace(",", " ").replace(" 3\n", " 3 000.5 7\n")
    with pytest.raises(ef.InputError, match="row 4 has 4 cells"):
        read(spaced, column)


@pytest.mark.parametrize(
    "text",
    [
        f"date,q\n{DAYS}Monthly mean,3.5\nStd dev,1.9\nNo. of days,6\n",
        f"date,q\n{DAYS}Jahressumme,21\n",
        "x,q\n" + DAYS.replace("2011-05-", "") + "\nTotal,21\n,3.5\n",
        "month,q\n" + DAYS.replace("2011-05-0", "month ") + "Annual total,21\n",
    ],
)
def test_a_summary_below_the_data_is_not_fitted(read, text):
    table = read(text, "q")
    assert list(table.numbers("q")) == [1, 2, 3, 4, 5, 6]
    assert {each.kind for each in table.passed_over} == {"totals"}


def test_a_last_row_without_a_date_gets_a_warning(read):
    with pytest.warns(ef.EvoframeWarning, match="row 8 has no date"):
        assert len(read(f"date,q\n{DAYS},21\n", "q")) == 7


@pytest.mark.parametrize("header", [None, False])
def test_a_number_among_the_notes_is_no_row_of_a_dated_table(read, header):
    table = read(f"Station,39001\nArea,9948\n{DAYS}", 2, header=header)
    assert list(table.numbers(2)) == [1, 2, 3, 4, 5, 6]


def test_a_start_date_above_a_lone_column_gets_a_warning(read):
    with pytest.warns(ef.EvoframeWarning, match="row 1 is read as a value, but looks like a date"):
        read("20110513\n1.1\n1.9\n2.6\n", 1)


def test_yearly_counts_make_no_dates(read):
    assert read("Year,Storms,Floods\n1990,5,2\n1991,6,3\n1992,2,9\n").date_columns() == []


def test_the_summary_counts_repeated_dates(read):
    assert "6 dates repeated" in read(f"date,q\n{DAYS}{DAYS}").summary()
