"""Offsets from UTC: written out, abbreviated, or worked out from the name of a zone."""

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

import evoframe as ef

Refuse = Callable[[int, str], Exception]  # makes the error for a row
Offsets = NDArray[np.timedelta64]

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
_IN_A_NAME = re.compile(
    r"(?<![A-Z])(?:UTC|GMT)(?![A-Z])(?:\s*[+-]\d\d?(?::?\d\d)?)?", re.IGNORECASE
)
_HOURS = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1,
    "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "SAST": 2, "JST": 9, "KST": 9, "HKT": 8, "AWST": 8,
    "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "NST": -3.5,
    "NDT": -2.5, "ADT": -3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8,
    "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9, "CHST": 10,
}  # fmt: skip
# Each means several zones, unless the table also has its partner of the other season.
_SHARED = {"CST": (-6, "CDT"), "AST": (-4, "ADT"), "BST": (1, "GMT"), "IST": (1, "GMT")}


def written_offset(text: str) -> int | None:
    """The seconds east of UTC that text such as "+01:00" or "EDT" can only mean."""
    if text.upper() in _HOURS:
        return round(3600 * _HOURS[text.upper()])
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > 14:
        return None
    seconds = 3600 * int(match[2]) + 60 * int(match[3] or 0)
    return -seconds if match[1] == "-" else seconds


def is_zone(text: str) -> bool:
    return text.upper() in _SHARED or written_offset(text) is not None


def zone_in_name(name: str) -> str | None:
    """The zone in a column's name, such as a logger's "Date Time, GMT-05:00"."""
    match = _IN_A_NAME.search(name)
    return match[0] if match and is_zone(match[0]) else None


def named_zone(name: str) -> datetime.tzinfo:
    seconds = written_offset(name.strip())
    if seconds is not None:
        return datetime.timezone(datetime.timedelta(seconds=seconds))
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(name.strip())
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ef.InputError(
            f'there is no zone "{name:.60}". Give a name such as "Europe/Berlin", '
            'or an offset such as "+01:00"'
        ) from None


def offsets(
    local: NDArray[np.datetime64],
    labels: Sequence[str],
    zone: str | None,
    refuse: Refuse,
    *,
    is_american: bool = False,
) -> Offsets | None:
    """Each time's offset, from its label or else from `zone`. None if all are on one unknown clock."""
    distinct = set(labels) or {""}
    in_capitals = {label.upper() for label in distinct}
    known = {label: written_offset(label) for label in distinct}
    for label in distinct:
        hours, partner = _SHARED.get(label.upper(), (None, ""))
        if hours is not None and (partner in in_capitals or is_american):
            known[label] = 3600 * hours
        if "/" in label and len(distinct) == 1:
            return _in_zone(local, named_zone(label), refuse)
        if label and known[label] is None and zone:
            known[label] = _meaning_in_zone(label, named_zone(zone), local[labels.index(label)])
    if distinct == {""}:
        return _in_zone(local, named_zone(zone), refuse) if zone else None
    if len(distinct) == 1 and None in known.values() and not zone:
        return None
    found = np.array([known[label] for label in labels], "timedelta64[s]")
    lacking = np.flatnonzero(np.isnat(found)).tolist()
    for i in lacking:
        if labels[i]:
            raise refuse(i, f'"{labels[i]:.40}" does not tell the zone. Set zone = "Area/City"')
    if lacking:
        if zone:
            found[lacking] = _in_zone(
                local[lacking], named_zone(zone), lambda i, cause: refuse(lacking[i], cause)
            )
        elif set(known.values()) == {0, None}:
            found[lacking] = 0
        else:
            cause = 'this time has no offset, but others have. Set zone = "..." for those without'
            raise refuse(lacking[0], cause)
    return found


def _meaning_in_zone(label: str, zone: datetime.tzinfo, when: np.datetime64) -> int | None:
    """The offset that an abbreviation has in that zone, in winter or in summer."""
    for month in (1, 7):
        moment = datetime.datetime(int(str(when)[:4]), month, 1)
        if isinstance(zone, datetime.timezone) or zone.tzname(moment) == label.upper():
            return _offset_at(moment, zone)
    return None


def _offset_at(moment: datetime.datetime, zone: datetime.tzinfo, fold: int = 0) -> int:
    offset = zone.utcoffset(moment.replace(fold=fold))
    assert offset is not None
    return round(offset.total_seconds())


def _in_zone(local: NDArray[np.datetime64], zone: datetime.tzinfo, refuse: Refuse) -> Offsets:
    """The offsets of clock times. Only the days on which the clock changes are taken row by row."""
    days, day_of_row = np.unique(local.astype("datetime64[D]"), return_inverse=True)
    starts = days.astype("datetime64[s]")
    at_start = np.array([_offset_at(moment, zone) for moment in starts.tolist()])
    ends = starts + np.timedelta64(86399, "s")
    at_end = np.array([_offset_at(moment, zone, fold=1) for moment in ends.tolist()])
    seconds = at_start[day_of_row]
    is_daily = len(days) == len(local) and len(np.unique(local - starts[day_of_row])) == 1
    twice: dict[datetime.date, list[int]] = {}
    for i in np.flatnonzero((at_start != at_end)[day_of_row]).tolist():
        moment = local[i].item()
        seconds[i], after = _offset_at(moment, zone), _offset_at(moment, zone, fold=1)
        if seconds[i] < after and not is_daily:
            raise refuse(
                i,
                f"{moment} does not exist in {zone}, where the clock went forward. If this clock "
                'ignores summer time, set zone to its offset, such as "+01:00"',
            )
        if seconds[i] > after and not is_daily:
            twice.setdefault(moment.date(), []).append(i)
    for rows in twice.values():
        for i in _second_pass(local, rows, zone, refuse):
            seconds[i] = _offset_at(local[i].item(), zone, fold=1)
    found: Offsets = seconds.astype("timedelta64[s]")
    return found


def _second_pass(
    local: NDArray[np.datetime64], rows: list[int], zone: datetime.tzinfo, refuse: Refuse
) -> list[int]:
    """Of the rows in the hour that comes twice, those written after the clock went back."""
    if local[0] > local[-1]:
        rows = rows[::-1]
    turns = np.flatnonzero(np.diff(local[rows]) <= np.timedelta64(0))
    if len(turns) != 1:
        raise refuse(
            rows[0],
            f"{local[rows[0]].item()} comes twice in {zone}, and the rows do not show which is "
            'meant. Write its offset, or set zone to an offset such as "+01:00"',
        )
    return rows[turns[0] + 1 :]
