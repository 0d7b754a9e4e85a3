import datetime
import re

import numpy as np
import openpyxl
import pytest

import evoframe as ef
from evoframe_fit import TableFormat, read_table

CLEAN = "date,flow,rain\n2020-01-30,1.5,0\n2020-01-31,1234.25,-2\n"


def read(tmp_path, content, column="flow", **form):
    (tmp_path / "d.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / "d.csv", [column], TableFormat(**form))


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(each) for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", each) for each in ("\r\n", "\r", "\n\n", ",\n")),
        *(CLEAN.replace(",", each) for each in ("\t", "   ", " | ", ", ")),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace("1.5", "1,5").replace("1234.25", "1.234,25"),
        CLEAN.replace("1234.25", '"1,234.25"'),
        CLEAN.replace("1234.25", "1\u202f234.25").replace("-2", "\u22122"),
        CLEAN.replace("1234.25", "0.123425D+04"),
        'Daily flow at "Mill\n# flow, as gauged\n,,\n'
        + CLEAN.replace("flow", " FLOW ")
        + "# end\n",
        "# " + CLEAN,
        ("Débit à 20 °C\n" + CLEAN).encode("cp1252"),
    ],
    ids=range(20),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    table = read(tmp_path, content)
    assert [list(table.numbers(name)) for name in ("flow", "rain")] == [[1.5, 1234.25], [0, -2]]
    assert list(table.dates("date")) == [np.datetime64("2020-01-30"), np.datetime64("2020-01-31")]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("流量", "gbk"), ("débit", "cp1252"), ("расход", "cp1251"), ("průtok", "cp1250")],
)
def test_code_pages(tmp_path, name, encoding):
    assert (
        read(tmp_path, CLEAN.replace("flow", name).encode(encoding), name).numbers(name)[0] == 1.5
    )


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((each, "2020-01-30") for each in ("2020/1/30", "30.01.2020", "1/30/2020", "20200130",
                                           "30-Jan-20", '"January 30th, 2020"', "2020年1月30日")),
        ("2020-01-30T15:30:00Z", "2020-01-30T15:30"),
        ("1/30/2020 3:30 PM", "2020-01-30T15:30"),
        ("29.01.2020 24:00", "2020-01-30"),
        ("2020013015", "2020-01-30T15"),
    ],
)  # fmt: skip
def test_date_spellings(tmp_path, cell, expected):
    assert read(tmp_path, f"date,flow\n{cell},1\n").dates("date") == np.datetime64(expected)


def test_what_is_ambiguous_names_the_setting_that_settles_it(tmp_path):
    text = "date;flow\n01/02/2020;1,234\n"
    with pytest.raises(ef.InputError, match=r'row 2, column "date".*date_format = "%d/%m/%Y"'):
        read(tmp_path, text).dates("date")
    with pytest.raises(ef.InputError, match=r'row 2, column "flow".*decimal = ","'):
        read(tmp_path, text).numbers("flow")
    table = read(tmp_path, text, decimal=",", date_format="%m/%d/%Y")
    assert (table.numbers("flow"), table.dates("date")) == (1.234, np.datetime64("2020-01-02"))
    assert read(tmp_path, text, decimal=".").numbers("flow") == 1234
    assert read(tmp_path, "d,flow\n43860.5,1", date_format="excel").dates("d") == np.datetime64(
        "2020-01-30T12"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("flow,x\n1,2\n-9999,3", 'row 3, column "flow": -9999 looks like a code'),
        ("flow,x\n1,2\n1,5,3", "row 3 has 3 cells"),
        ("flow  x\n1  2\n   3", "row 3 has 1 cells"),
        ("flow,x\n1_0,2", '"1_0" is not a number'),
        ("flow,x\n1e999,2", "is not a number"),
        ("flow,x\n#DIV/0!,2", "is not a number"),
        ("flow;x\n1.234;2,5", "ambiguous"),
        ("flow;x\n1,5;2\n2.5;2", "ambiguous"),
        ("flow,Flow ,flow\n1,2,3", "2 columns have this name"),
        ("flwo,x\n1,2", 'Did you mean "flwo"'),
        ("flow,x\n", "no rows"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_nothing_is_misread_silently(tmp_path, content, message):
    with pytest.raises(ef.InputError, match=f"d.csv.*{re.escape(message)}"):
        read(tmp_path, content).numbers("flow")


def test_the_size_limit(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(2**28 + 1)
    with pytest.raises(ef.InputError, match="256 MiB"):
        read_table(tmp_path / "big.csv", ["flow"])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in [["Gauge 7"], [], ["Date", "Flow", "rain"], [datetime.datetime(2020, 1, 30, 3), 1.234, "=1+1"],
                [datetime.date(2020, 1, 31), None, 2], ["2020-02-01", "2,5", 2]]:  # fmt: skip
        sheet.append(row)
    book.save(tmp_path / "d.xlsx")
    table = read_table(tmp_path / "d.xlsx", ["flow"])
    np.testing.assert_array_equal(table.numbers("flow", gaps=True), [1.234, np.nan, 2.5])
    assert table.dates("date")[0] == np.datetime64("2020-01-30T03")
    with pytest.raises(ef.InputError, match='row 4, column "rain"'):
        table.numbers("rain", gaps=True)  # a formula that was never calculated is no gap


def test_a_row_of_words_under_the_header_gets_a_warning_unless_they_are_units(tmp_path):
    assert read(tmp_path, CLEAN.replace("rain\n", "rain\n-,m3/s,mm\n")).rows == [3, 4]
    with pytest.warns(ef.EvoframeWarning, match="row 2.*units"):
        assert read(tmp_path, CLEAN.replace("rain\n", "rain\nday,gauged,daily\n")).rows == [3, 4]


def test_9999_is_suspect_only_where_it_stands_alone(tmp_path):
    assert read(tmp_path, "flow\n8000\n9999\n").numbers("flow")[1] == 9999
    with pytest.raises(ef.InputError, match=r"row 3.*missing = 9999"):
        read(tmp_path, "flow\n8\n9999\n").numbers("flow")
