"""Dates in their usual spellings. One spelling must fit a whole column, and only one."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

import evoframe as ef
from evoframe_fit.zones import Refuse

Dates = NDArray[np.datetime64]
Day = str | datetime.date  # as a study file gives it

_TIME = re.compile(
    r"(?:[T\s_]+|,\s*|(?<=^\d{8}))(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([AP])\.?M\b\.?)?\s*"
    r"((?:UTC|GMT)?\s*[+-]\d\d?(?::?\d\d)?|[A-Z]{1,5})?$",
    re.IGNORECASE,
)
_SEPARATORS = re.compile(r"(?:[-/.,\s\u5e74\u6708\u65e5]|(?<=\d)(?:st|nd|rd|th)\b)+")
_SPELLINGS = [
    "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%Y/%m", "%Y/%m/%d/%H",
    "%m/%Y",
    *(form.replace("%b", month) for month in ("%b", "%B") for form in
      ("%d/%b/%Y", "%b/%d/%Y", "%Y/%b/%d", "%d/%b/%y", "%d%b%Y", "%b/%Y", "%a/%d/%b/%Y", "%A/%b/%d/%Y")),
]  # fmt: skip
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?")
_CENTURY = re.compile(r"(\d\d)%y")  # "19%y" says in which century the earliest year lies
_DOUBTFUL_YEARS = range(2040, 2069)  # of two digits: as likely a record as a projection


def read_dates(
    cells: Sequence[str], spelling: str | None, refuse: Refuse
) -> tuple[Dates, list[str]]:
    """A column's times as written, and the zone that each names, if any does."""
    if spelling is None and all(map(_ISO.fullmatch, cells)):
        try:
            return np.array(cells, "datetime64[s]"), []
        except ValueError:
            pass  # the slow way names the row
    days, seconds, zones = zip(*map(_day_time_and_zone, cells), strict=True)
    century = _CENTURY.search(spelling or "")
    if spelling is None:
        compact = _COMPACT.get(len(days[0])) if days[0].isdigit() else None
        spellings = [compact] if compact else _SPELLINGS
    else:
        spellings = [_normal(re.sub(r"[T\s]+%[HI]:.*", "", _CENTURY.sub("%y", spelling)))]
    readings = {each: _read_days(days, each) for each in spellings}
    if spelling is None and not any(readings.values()):
        readings = {"": _read_worded_days(cells)}
        seconds, zones = (0,) * len(cells), ()
    chosen = _only_reading(readings, cells, refuse)
    dates = readings[chosen]
    if "%y" in chosen:
        dates = _with_centuries(dates, chosen, int(century[1]) if century else None, refuse)
    local: Dates = np.array(dates, "datetime64[s]") + np.array(seconds, "timedelta64[s]")
    return local, list(zones) if any(zones) else []


def _only_reading(
    readings: dict[str, list[datetime.datetime]], cells: Sequence[str], refuse: Refuse
) -> str:
    """The spelling that fits every cell, provided that no other does with another meaning."""
    furthest = max(map(len, readings.values()))
    if furthest < len(cells):
        advice = '"excel" for day numbers' if cells[0].isdigit() else 'for example "%d/%m/%Y"'
        raise refuse(
            furthest,
            f'"{cells[furthest]:.40}" is not a date. If it is one, set date_format, {advice}',
        )
    (first, dates), *others = [item for item in readings.items() if len(item[1]) == furthest]
    for other, rival in others:
        if rival != dates:
            i = next(i for i, date in enumerate(dates) if date != rival[i])
            raise refuse(
                i,
                f'"{cells[i]}" is ambiguous: it could be {dates[i]:%d %B %Y} or {rival[i]:%d %B %Y}. '
                f'Set date_format = "{first}" or "{other}"',
            )
    return first


def _with_centuries(
    dates: list[datetime.datetime], spelling: str, century: int | None, refuse: Refuse
) -> list[datetime.datetime]:
    """Dates whose years had two digits, and were read as 1969 to 2068."""
    if century is None:
        for i, date in enumerate(dates):
            if date.year in _DOUBTFUL_YEARS:
                early, late = (spelling.replace("%y", each) for each in ("19%y", "20%y"))
                raise refuse(
                    i,
                    f"the year could be {date.year - 100} or {date.year}. Set date_format = "
                    f'"{early}" or "{late}", for the century in which the table starts',
                )
        return dates
    # The table starts after the longest stretch of years that it does not have.
    years = sorted({date.year % 100 for date in dates})
    stretches = np.diff(years, prepend=years[-1] - 100)
    start = years[stretches.argmax()] if len(years) < 100 else dates[0].year % 100
    moved = []
    for i, date in enumerate(dates):
        year = 100 * century + start + (date.year - start) % 100
        try:
            moved.append(date.replace(year=year))
        except ValueError:
            raise refuse(i, f"there was no {date:%d %B} in {year}") from None
    return moved


def _normal(text: str) -> str:
    return _SEPARATORS.sub("/", text).strip("/")


def _day_time_and_zone(cell: str) -> tuple[str, int, str]:
    """A cell's day as text, its time in seconds, and its zone. A wrong time stays with the day."""
    match = _TIME.search(cell) if len(cell) < 60 else None
    if match is None:
        return _normal(cell), 0, ""
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    half = (match[4] or "").upper()
    contradicts_half = (half == "A" and hour > 12) or (half == "P" and hour in (0, 24))
    if hour > 24 or minute > 59 or second >= 60 or contradicts_half:
        return _normal(cell), 0, ""
    if half:
        hour = hour % 12 + (12 if half == "P" else 0)
    return _normal(cell[: match.start()]), 3600 * hour + 60 * minute + round(second), match[5] or ""


def _read_days(days: Sequence[str], spelling: str) -> list[datetime.datetime]:
    """The days, as far as the spelling fits them."""
    dates: list[datetime.datetime] = []
    try:
        for i, day in enumerate(days):
            dates.append(dates[-1] if i and day == days[i - 1] else _read_day(day, spelling))
    except (ValueError, OverflowError, re.error):
        pass
    return dates


def _read_day(day: str, spelling: str) -> datetime.datetime:
    if spelling == "excel":
        seconds = round(86400 * float(day.replace("/", ".")))
        return datetime.datetime(1899, 12, 30) + datetime.timedelta(seconds=seconds)
    if spelling == "%Y%m%d%H" and day[8:] == "24":
        return datetime.datetime.strptime(day[:8], "%Y%m%d") + datetime.timedelta(days=1)
    return datetime.datetime.strptime(day, spelling)


def _read_worded_days(cells: Sequence[str]) -> list[datetime.datetime]:
    """Other spellings, as far as they name the month and the whole year, so that nothing is guessed."""
    dates: list[datetime.datetime] = []
    for cell in cells:
        has_month = re.search("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", cell.lower())
        year = re.search(r"\b[12]\d{3}\b", cell)
        if not has_month or not year or len(cell) > 60:
            break
        from dateutil import parser

        # What the cell leaves out comes from the default, so two defaults show it.
        defaults = datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 2)
        try:
            one, other = (parser.parse(cell, default=day, tzinfos=_no_zone) for day in defaults)
        except (ValueError, OverflowError):
            break
        if one != other or one.year != int(year[0]):
            break
        dates.append(one)
    return dates


def _no_zone(name: str | None, offset: int | None) -> None:
    if name or offset is not None:
        raise ValueError("the parser would take an abbreviation for this computer's zone")


def period_rows(dates: Dates, period: tuple[Day, Day] | None, name: str) -> NDArray[np.intp]:
    """The rows within a period, or all of them. A last date without a time means its whole day."""
    if period is None:
        return np.arange(len(dates))
    try:
        first, last = (np.datetime64(str(each).strip()) for each in period)
    except ValueError:
        raise ef.InputError(
            f"{name}: write its dates as 1979-10-01, not as {list(period)}"
        ) from None
    start, end = dates.min().astype(first.dtype), dates.max().astype(last.dtype)
    if not start <= first <= last <= end:
        raise ef.InputError(
            f"{name}: {first} to {last} is no period within the data, which run from {start} to {end}"
        )
    rows = np.flatnonzero((dates >= first) & (dates.astype(last.dtype) <= last))
    if not rows.size:
        raise ef.InputError(f"{name}: no row lies between {first} and {last}")
    return rows
