"""The columns that stamp a table's rows with a time: finding them, and putting their parts together."""

import re
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

import evoframe as ef
from evoframe_fit import numerals, zones
from evoframe_fit.dates import Dates, read_dates
from evoframe_fit.layout import Column, TableFormat, simplified
from evoframe_fit.times import Times

_NAMES = {
    "year": "year|yr|yyyy|yy|jahr|jaar|ann[ée]e|a[ñn]o|år|年",
    "month": "month|mnth|mon|mo|mm|monat|maand|mois|mes|månad|月",
    "day": "day|dy|dd|da|tag|dag|jour|d[ií]a|日",
    "day of year": "doy|jday|yday|day ?of ?(the )?year|julian( ?day)?",
    "hour": "hour|hr|hh|stunde|uur|heure|hora|时",
    "minute": "minute|min|mi|mn",
    "second": "second|sec|ss",
    "date": "date|datum|fecha|日期|yyyy.?mm.?dd|mess datum|representativt dygn|representativ månad",
    "stamp": "date.?time|time.?stamp|zeitstempel",
    "time": "time|tid|tijd|zeit|uhrzeit|时间|hh:?mm(:?ss)?",
    "zone": "tz|tz cd|time ?zone|zone|(utc|gmt) offset",
}
_CLOCK = {"hour": (3600, 24), "minute": (60, 59), "second": (1, 59)}  # seconds in one, and the most
_IN_ORDER = ["year", "month", "day", *_CLOCK]
_LOOKS_LIKE_A_DATE = re.compile(
    r"\d{4}[-/.\u5e74]\d\d?[-/.\u6708]\d|\d\d?[-/.]\d\d?[-/.]\d\d|\d{4}-(0[1-9]|1[0-2])$"
    r"|\d\d?[- ][A-Za-z]{3,9}[- ]\d\d|[A-Za-z]{3,9}[- ]\d\d?[-,] ?\d{4}"
)
COMPACT_DATE = re.compile(r"(1[6-9]|2[0-2])\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(\d\d){0,3}")
_YEAR_AND_MONTH = re.compile(r"\d{4}-\d\d")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_NO_TIME = "--:--"  # beside a daily value


class Cells(Protocol):
    """What is needed here of a table."""

    @property
    def header(self) -> list[str]: ...
    def text(self, column: Column) -> list[str]: ...
    def position(self, column: Column) -> int: ...
    def error(self, i: int | None, column: Column, cause: str) -> ef.InputError: ...


def _role(name: str) -> str | None:
    """The part of a time that a column of this name holds. A remark in brackets does not count."""
    name = re.split(r"[(\[,]", simplified(name).replace("_", " "))[0].strip()
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, name)), None)


def _first(table: Cells, j: int) -> str:
    return table.text(j)[0].strip()


def find_columns(table: Cells) -> list[Column]:
    named: dict[str | None, int] = {}
    for j, name in enumerate(table.header, 1):
        role = _role(name)
        if role == "month" and named.get("hour") == j - 1:  # the second "mm" of "mm dd hh mm"
            role = "minute"
        named.setdefault(role, j)
    found = _named_date(table, named) or _named_parts(table, named) or _date_by_content(table)
    if found and not any(":" in _first(table, j).removesuffix("T00:00:00") for j in found):
        found += _time_of_day(table, named, found)
    found = found or _parts_by_content(table)
    zone = _zone_column(table, found) if found else None
    return [_handle(table, j) for j in (found if zone is None else [*found, zone])]


def _handle(table: Cells, j: int) -> Column:
    """A column's name if that tells it from the others, and otherwise its position."""
    name = table.header[j - 1]
    return name if name and name != str(j) and table.header.count(name) == 1 else j


def _named_date(table: Cells, named: dict[str | None, int]) -> list[int]:
    if "date" in named:
        is_day_of_month = len(_first(table, named["date"])) <= 2 and {"year", "month"} <= set(named)
        return (
            [named["year"], named["month"], named["date"]] if is_day_of_month else [named["date"]]
        )
    if "stamp" in named and not {"year", "month", "day"} <= set(named):
        return [named["stamp"]]
    return []


def _named_parts(table: Cells, named: dict[str | None, int]) -> list[int]:
    for roles in (["year", "month", "day"], ["year", "day of year"]):
        if all(role in named for role in roles):
            return [named[role] for role in roles]
    if "year" in named and not _date_by_content(table):
        for role, most in (("month", 12), ("day", 366)):
            if role in named and _within(table, named[role], 1, most):
                is_day_of_year = role == "day" and not _within(table, named[role], 1, 31)
                if role == "month" or is_day_of_year:
                    return [named["year"], named[role]]
    return []


def _date_by_content(table: Cells) -> list[int]:
    positions = range(1, len(table.header) + 1)
    for j in positions:
        if _LOOKS_LIKE_A_DATE.match(_first(table, j)):
            return [j]
    for j in positions:
        # A station's number can look like 20200130, but it does not change from row to row.
        if COMPACT_DATE.fullmatch(_first(table, j)):
            cells = [cell.strip() for cell in table.text(j)[:200]]
            if all(map(COMPACT_DATE.fullmatch, cells)) and len(set(cells)) > 1:
                return [j]
    return []


def _time_of_day(table: Cells, named: dict[str | None, int], day: list[int]) -> list[int]:
    """The columns that give the time within the `day`."""
    for j in (named.get("time"), named.get("hour"), max(day) + 1):
        if j and j <= len(table.header) and _TIME_OF_DAY.fullmatch(_first(table, j)):
            return [j]
    hour = named.get("hour") or named.get("time")
    if len(day) == 1 and hour and _varies_between_single_days(table, day[0], hour):
        return []
    if "time" in named and "hour" not in named:
        j = named["time"]
        is_clock = _within(table, j, 0, 24) or _is_hours_and_minutes(_whole(table.text(j)))
        return [j] if is_clock else []
    found = []
    for role, (_, most) in _CLOCK.items():
        if role not in named:
            break
        if role != "hour" and not _within(table, named[role], 0, most):  # "min" may be a minimum
            break
        found.append(named[role])
    return found


def _varies_between_single_days(table: Cells, date: int, hour: int) -> bool:
    """Then a number beside the date is a measurement, such as the hour of the day's peak."""
    days = table.text(date)
    return len(set(days)) == len(days) and len(set(table.text(hour))) > 1


def _parts_by_content(table: Cells) -> list[int]:
    """Years, months and days side by side and in order, and as much of a time as tells rows apart."""
    width = len(table.header)
    for j in range(1, width - 1):
        if not re.fullmatch(r"(1[6-9]|2[0-2])\d\d", _first(table, j)):
            continue
        found: list[int] = []
        ticks = np.zeros(len(table.text(j)), np.int64)
        ranges = [(1600, 2299), (1, 12), (1, 31), (0, 24), (0, 59), (0, 59)]
        for k, (least, most) in zip(range(j, width + 1), ranges, strict=False):
            if (len(found) >= 3 and np.diff(ticks).all()) or not _within(table, k, least, most):
                break
            ticks = 100 * ticks + np.array(table.text(k), np.int64)
            found.append(k)
        is_in_order = len(found) >= 3 and len(ticks) > 1 and np.mean(np.diff(ticks) > 0) > 0.9
        if is_in_order and not _are_yearly_counts(table, j):
            return found
    return []


def _are_yearly_counts(table: Cells, year: int) -> bool:
    """With a row for each year, any small numbers beside it would pass for a month and a day."""
    years, months = table.text(year), table.text(year + 1)
    is_named_otherwise = table.header[year] != str(year + 1) and _role(table.header[year]) is None
    return is_named_otherwise and len(set(years)) == len(years) and len(set(months)) > 1


def _zone_column(table: Cells, dates: list[int]) -> int | None:
    for j, name in enumerate(table.header, 1):
        is_beside = j == max(dates) + 1
        if j in dates or not (is_beside or _role(name) == "zone"):
            continue
        labels = {cell.strip() for cell in table.text(j)}
        if _role(name) == "zone" and simplified(name) != "zone":
            if any(zones.is_zone(label) or "/" in label for label in labels):
                return j
        elif name == str(j) or _role(name) == "zone":  # elsewhere, EST may be a flag: estimated
            is_flag = labels <= {"Z", "EST", "WET", "WEST"} and _role(name) != "zone"
            if not is_flag and all(label.isupper() and zones.is_zone(label) for label in labels):
                return j
    return None


def _whole(cells: list[str]) -> NDArray[np.int64] | None:
    try:
        values = np.array(cells, float)
    except ValueError:
        return None
    is_whole = (np.abs(values) < 1e9).all() and (values == values.round()).all()
    return values.astype(np.int64) if is_whole else None


def _within(table: Cells, j: int, least: int, most: int) -> bool:
    cells = table.text(j)
    values = _whole(cells) if all(cell.strip().isdigit() for cell in set(cells)) else None
    return values is not None and least <= values.min() and values.max() <= most


def _is_hours_and_minutes(values: NDArray[np.int64] | None) -> bool:
    """Whether these are times such as a logger's 1330."""
    if values is None:
        return False
    return bool(values.min() >= 0 and 100 <= values.max() <= 2400 and (values % 100 < 60).all())


def read_times(table: Cells, columns: list[Column], form: TableFormat) -> Times:
    if not columns:
        raise ef.InputError("the date needs at least one column")

    def refuse(i: int, cause: str) -> Exception:
        return table.error(i, columns[0], cause)

    positions = [table.position(column) for column in columns]
    last = positions[-1]
    ends_with_zone = _role(table.header[last - 1]) == "zone" or (
        zones.is_zone(_first(table, last)) and not _first(table, last).isdigit()
    )
    zone = positions.pop() if len(positions) > 1 and ends_with_zone else None
    zone = zone or _zone_column(table, positions)
    local, labels = _clock_times(table, positions, form.date_format, refuse)
    if zone is not None and not labels:
        labels = numerals.all_tidied(table.text(zone))
    in_names = (zones.zone_in_name(table.header[j - 1]) for j in positions)
    default = next(filter(None, in_names), form.zone)
    is_usgs = zone is not None and simplified(table.header[zone - 1]) == "tz_cd"
    offsets = zones.offsets(local, labels, default, refuse, is_american=is_usgs)
    return Times(local, None if offsets is None else local - offsets)


def _clock_times(
    table: Cells, positions: list[int], spelling: str | None, refuse: zones.Refuse
) -> tuple[Dates, list[str]]:
    """The times as written, and the zones written with them."""
    columns = [table.text(j) for j in positions]
    roles = [_role(table.header[j - 1]) for j in positions]
    if spelling is None and (parts := _as_parts(columns, roles)):
        return _from_parts(parts, refuse), []
    columns = [numerals.all_tidied(cells) for cells in columns]
    if len(columns) == 1:
        return read_dates(columns[0], spelling, refuse)
    days = [cell.removesuffix("T00:00:00") for cell in columns[0]]  # as a workbook has them
    clock = [values for cells in columns[1:] if (values := _whole(cells)) is not None]
    is_whole_date = _LOOKS_LIKE_A_DATE.match(days[0]) or COMPACT_DATE.fullmatch(days[0])
    if _YEAR_AND_MONTH.fullmatch(days[0]):  # the next number is its day
        is_whole_date = None
    if is_whole_date and len(clock) == len(columns) - 1 <= 3 and "%H" not in (spelling or ""):
        local, labels = read_dates(days, spelling, refuse)
        return local + _time_from_parts(dict(zip(_CLOCK, clock, strict=False)), refuse), labels
    rows = zip(days, *columns[1:], strict=True)
    cells = [" ".join(row).removesuffix(_NO_TIME).rstrip() for row in rows]
    if spelling is None and roles[:3] == _IN_ORDER[:3] and len(days[0]) <= 2:
        spelling = "%y/%m/%d" if len(columns) == 3 or ":" in cells[0] else "%y/%m/%d/%H"
    return read_dates(cells, spelling, refuse)


def _as_parts(
    columns: list[list[str]], roles: Sequence[str | None]
) -> dict[str, NDArray[np.int64]] | None:
    """Columns of whole numbers by their roles: as named, or else in order from the year down."""
    if len(columns) == 1 and roles[0] != "year":
        return None
    values = [each for cells in columns if (each := _whole(cells)) is not None]
    if not len(values) == len(columns) <= len(_IN_ORDER):
        return None
    names = ["hour" if role == "time" else role or "" for role in roles]
    if "month" not in names:
        names = ["day of year" if name == "day" else name for name in names]
    shapes = [_IN_ORDER[: len(names)], ["year", "day of year", *_CLOCK][: len(names)]]
    if sorted(names) not in map(sorted, shapes):
        names = shapes[1] if len(values) > 1 and values[1].min() > 12 else shapes[0]
    parts = dict(zip(names, values, strict=False))
    has_whole_years = 1000 <= parts["year"].min() <= parts["year"].max() <= 9999
    return parts if has_whole_years and len(parts) == len(values) else None


def _from_parts(parts: dict[str, NDArray[np.int64]], refuse: zones.Refuse) -> Dates:
    start = (parts["year"] - 1970).astype("datetime64[Y]")
    if "month" in parts:
        _check_range(parts["month"], "month", 1, 12, refuse)
        start = start.astype("datetime64[M]") + (parts["month"] - 1)
    day = parts.get("day", parts.get("day of year", np.ones(len(start), np.int64)))
    days = start.astype("datetime64[D]") + (day - 1)
    wrong = np.flatnonzero(days.astype(start.dtype) != start)
    if wrong.size:
        i = wrong[0]
        raise refuse(i, f"this is not a date: {start[i]} has no day {day[i]}")
    local: Dates = days.astype("datetime64[s]") + _time_from_parts(parts, refuse)
    return local


def _time_from_parts(parts: dict[str, NDArray[np.int64]], refuse: zones.Refuse) -> zones.Offsets:
    if "minute" not in parts and _is_hours_and_minutes(parts.get("hour")):
        parts = {"hour": parts["hour"] // 100, "minute": parts["hour"] % 100}
    seconds = np.zeros(1, np.int64)
    for role, (size, most) in _CLOCK.items():
        if role in parts:
            _check_range(parts[role], role, 0, most, refuse)
            seconds = seconds + size * parts[role]
    return seconds.astype("timedelta64[s]")


def _check_range(
    values: NDArray[np.int64], role: str, least: int, most: int, refuse: zones.Refuse
) -> None:
    wrong = np.flatnonzero((values < least) | (values > most))
    if wrong.size:
        raise refuse(wrong[0], f"this is not a date: there is no {role} {values[wrong[0]]}")
