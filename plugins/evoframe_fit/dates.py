"""Dates in their usual spellings. One spelling must fit a whole column, and only one."""

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

import evoframe as ef

Dates = NDArray[np.datetime64]
Day = str | datetime.date  # as a study file gives it

_TIME = re.compile(
    r"(?:[T\s]+|,\s*)(\d{1,2}):(\d\d)(?::(\d\d)(?:\.0+)?)?\s*([AP]M)?\s*(?:Z|UTC|([+-]\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_SEPARATORS = re.compile(r"(?:[-/.,\s\u5e74\u6708\u65e5]|(?<=\d)(?:st|nd|rd|th)\b)+")
_SPELLINGS = [
    "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%Y/%m", "%Y/%m/%d/%H",
    *(form.replace("%b", month) for month in ("%b", "%B") for form in
      ("%d/%b/%Y", "%b/%d/%Y", "%Y/%b/%d", "%d/%b/%y", "%d%b%Y", "%b/%Y", "%a/%d/%b/%Y", "%A/%b/%d/%Y")),
]  # fmt: skip
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?")


def read_dates(
    cells: Sequence[str], spelling: str | None, refuse: Callable[[int, str], Exception]
) -> Dates:
    """Read a column of dates. `refuse` makes the error for a row."""
    if spelling is None and all(map(_ISO.fullmatch, cells)):
        try:
            return np.array(cells, "datetime64[s]")
        except ValueError:
            pass  # the slow way names the row
    parts = [_day_and_seconds(cell) for cell in cells]
    days = [day for day, _, _ in parts]
    if spelling is None:
        compact = _COMPACT.get(len(days[0])) if days[0].isdigit() else None
        spellings = [compact] if compact else _SPELLINGS
    else:
        spellings = [_normal(re.sub(r"[T\s]+%[HI]:.*", "", spelling))]
    readings = {each: _read_days(days, each) for each in spellings}
    furthest = max(map(len, readings.values()))
    if furthest < len(days):
        advice = '"excel" for day numbers' if days[0].isdigit() else 'for example "%d/%m/%Y"'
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
    # Times stay local. Where the offset changes, as in summer, the first row's applies.
    _, _, first_offset = parts[0]
    seconds = [time - offset + first_offset for _, time, offset in parts]
    times: Dates = np.array(dates, "datetime64[s]") + np.array(seconds, "timedelta64[s]")
    return times


def _normal(text: str) -> str:
    return _SEPARATORS.sub("/", text).strip("/")


def _day_and_seconds(cell: str) -> tuple[str, int, int]:
    """A cell's day as text, its time of day in seconds, and its offset from UTC in seconds."""
    match = _TIME.search(cell) if len(cell) < 60 else None
    if match is None or int(match[1]) > 24 or max(int(match[2]), int(match[3] or 0)) > 59:
        return _normal(cell), 0, 0
    hour, minute, second, half, zone, zone_minutes = match.groups(default="")
    hours = int(hour)
    if half.upper() == "AM":
        hours = hours % 12
    elif half:
        hours = hours % 12 + 12
    seconds = 3600 * hours + 60 * int(minute) + int(second or 0)
    zone_sign = zone[:1]
    offset = 3600 * int(zone or 0) + 60 * int(zone_sign + (zone_minutes or "0"))
    return _normal(cell[: match.start()]), seconds, offset


def _read_days(days: list[str], spelling: str) -> list[datetime.datetime]:
    """The days, as far as the spelling fits them."""
    dates: list[datetime.datetime] = []
    try:
        for i, day in enumerate(days):
            if i and day == days[i - 1]:
                dates.append(dates[-1])
            elif spelling == "excel":
                seconds = round(86400 * float(day.replace("/", ".")))
                dates.append(datetime.datetime(1899, 12, 30) + datetime.timedelta(seconds=seconds))
            else:
                dates.append(datetime.datetime.strptime(day, spelling))
    except (ValueError, OverflowError, re.error):
        pass
    return dates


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
