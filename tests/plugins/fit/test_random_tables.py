"""Whatever the layout in which a table is written, the same numbers and times are read back."""

import datetime
import zoneinfo

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from evoframe_fit import TableFormat, read_table

ZONE = zoneinfo.ZoneInfo("America/New_York")
STAMPS = {  # the names of the columns, their spelling, and whether they tell the instant
    "iso": (["time"], ["%Y-%m-%dT%H:%M:%S"], False),
    "offset": (["time"], ["%Y-%m-%dT%H:%M%z"], True),
    "zone column": (["date", "time", "tz_cd"], ["%Y-%m-%d", "%H:%M", "%Z"], True),
    "month's name": (["date", "time"], ["%d-%b-%Y", "%H:%M:%S"], False),
    "compact": (["MESS_DATUM"], ["%Y%m%d%H%M"], False),
    "parts": (["Year", "Mnth", "Day", "Hr", "Min"], ["%Y", "%m", "%d", "%H", "%M"], False),
}
NOTES = ["Daily values", "# gauge 7, as read", "  46.84", "", 'The "Mill', "station,id,99901"]
FOOTERS = [
    [],
    ["", "NOTE", '"Invented, and of no river."'],
    ["# end"],
    ["", "Written on 3 May 2011"],
]


@st.composite
def tables(draw):
    count = draw(st.integers(3, 30))
    cents = st.integers(-8000, 999_999).filter(lambda cent: cent % 100 not in (0, 90, 99))
    row = st.tuples(cents, st.none() | cents, cents)
    values = np.array(
        [draw(st.tuples(cents, cents, cents))] + [draw(row) for _ in range(count - 1)], float
    )
    values /= 100
    values[0, -1] = 1.25  # one short number shows where fields that touch end
    start = draw(st.sampled_from(["1978-12-30T20:00Z", "2021-03-14T05:00Z", "2021-11-07T04:00Z"]))
    step = datetime.timedelta(minutes=draw(st.sampled_from([15, 60, 1440])))
    instants = [datetime.datetime.fromisoformat(start) + i * step for i in range(count)]
    names, spellings, is_zoned = STAMPS[draw(st.sampled_from(list(STAMPS)))]
    clock = [instant.astimezone(ZONE) if is_zoned else instant for instant in instants]

    layout = draw(st.sampled_from([",", ";", "\t", "|", " ", "right", "left", "touching"]))
    gap = "NA" if layout == " " else draw(st.sampled_from(["", "NA", "-999"]))
    mark = draw(st.sampled_from(".,")) if layout in ";\t" else "."
    rows = [
        [time.strftime(spelling) for spelling in spellings]
        + [gap if np.isnan(value) else f"{value:.2f}".replace(".", mark) for value in numbers]
        for time, numbers in zip(clock, values, strict=True)
    ]
    columns = ["rain", "flow" if layout in (" ", "touching") else "the flow", "pet"]
    has_header = draw(st.booleans())
    if has_header:
        units = [["-"] * len(names) + ["mm", "m3/s", "mm"]]
        rows = [names + columns, *units[: draw(st.integers(0, 1))], *rows]
    else:
        columns = [len(names) + j for j in (1, 2, 3)]
    widths = [max(len(row[j]) for row in rows) + 2 for j in range(len(rows[0]))]
    if layout == "touching":  # the longest numbers fill their fields
        widths[-1] = 7
    pad = str.ljust if layout == "left" else str.rjust
    lines = [
        layout.join(row) if len(layout) == 1 else "".join(map(pad, row, widths)) for row in rows
    ]
    notes = draw(st.lists(st.sampled_from(NOTES), max_size=3, unique=True))
    text = "\n".join(notes + lines + draw(st.sampled_from(FOOTERS))) + "\n"
    return text, columns, values, len(names), instants, is_zoned


@settings(max_examples=150, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(tables())
def test_a_table_is_read_back(tmp_path_factory, written):
    text, columns, values, stamp_width, instants, is_zoned = written
    path = tmp_path_factory.getbasetemp() / "random_table.txt"
    path.write_text(text)
    table = read_table(path, columns, TableFormat(missing=-999))
    assert_array_equal(
        np.column_stack([table.numbers(name, gaps=True) for name in columns]), values
    )
    times = table.times(range(1, stamp_width + 1), distinct=True)
    expected = [instant.replace(tzinfo=None) for instant in instants]
    assert (times.utc if is_zoned else times.local).tolist() == expected
    assert not times.breaks().size
