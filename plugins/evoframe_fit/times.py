"""The times of a table's rows: their step, their breaks, and their match with another table's."""

import functools
import warnings

import attrs
import numpy as np
from numpy.typing import NDArray

import evoframe as ef
from evoframe_fit.dates import Dates

_UNITS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1}


@attrs.frozen(slots=False, eq=False)
class Times:
    """When each row was measured."""

    local: Dates  #: the clock as written
    utc: Dates | None = None  #: the instants, if an offset or a zone is known

    def __len__(self) -> int:
        return len(self.local)

    @property
    def step(self) -> str | None:
        """The usual step, such as "15 minutes" or "1 month"."""
        count = self._usual_step
        if count is None:
            return None
        units = {"year": 12, "month": 1} if self._is_monthly else _UNITS
        unit = next(unit for unit, size in units.items() if count % size == 0)
        count //= units[unit]
        return f"{count} {unit}" if count == 1 else f"{count} {unit}s"

    @property
    def hours(self) -> float | None:
        """The length of the usual step. Months and years have none."""
        if self._usual_step is None or self._is_monthly:
            return None
        return self._usual_step / 3600

    def breaks(self) -> NDArray[np.intp]:
        """The rows that do not follow the one before by one step."""
        return np.flatnonzero(np.diff(self._ticks) != (self._usual_step or 1)) + 1

    def skipped_steps(self) -> int:
        """How many rows would fill the holes."""
        if self._usual_step is None:
            return 0
        steps = np.diff(np.sort(self._ticks)) // self._usual_step
        return int(np.maximum(steps - 1, 0).sum())

    @functools.cached_property
    def is_daily(self) -> bool:
        """Whether all rows have the same time of day, so that each stands for a day or more."""
        clocks = [self.local] if self.utc is None else [self.local, self.utc]
        return any(np.ptp(clock.astype(np.int64) % 86400) == 0 for clock in clocks if len(clock))

    @functools.cached_property
    def _is_monthly(self) -> bool:
        if not self.is_daily or len(self) < 2:
            return False
        days = self.local.astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        day_of_month = (days - months).astype(int) + 1
        is_last = (days + 1).astype("datetime64[M]") != months
        is_middle = (day_of_month >= 14) & (day_of_month <= 16)
        is_aligned = np.ptp(day_of_month) == 0 or is_last.all()
        is_mid_month = is_middle.all() and len(np.unique(months)) == len(self) > 2
        return bool(is_aligned or is_mid_month)

    @functools.cached_property
    def _ticks(self) -> NDArray[np.int64]:
        """The times in months or in seconds, on the clock that makes their steps even."""
        if self._is_monthly:
            return self.local.astype("datetime64[M]").astype(np.int64)
        seconds = self.local.astype(np.int64)
        if self.utc is None:
            return seconds
        instants = self.utc.astype(np.int64)
        steps = np.diff(seconds)
        # Readings at 06:00 and 18:00 are as even across a clock change as daily ones.
        follows_the_clock = len(steps) > 1 and np.ptp(steps) == 0 and steps[0] >= 3 * 3600
        if (self.is_daily and not (steps % 86400).any() and steps.all()) or follows_the_clock:
            return seconds
        return instants

    @functools.cached_property
    def _usual_step(self) -> int | None:
        steps = np.abs(np.diff(self._ticks))
        lengths, counts = np.unique(steps[steps > 0], return_counts=True)
        return int(lengths[counts.argmax()]) if len(lengths) else None


def match_times(wanted: Times, available: Times) -> NDArray[np.intp]:
    """For each wanted time its row in `available`, or -1.

    Instants are matched where both have them. Two daily series are matched by their days, at
    whatever hour they are stamped, and two monthly ones by their months.
    """
    are_daily = _stands_for_days(wanted, available) and _stands_for_days(available, wanted)
    if wanted.utc is not None and available.utc is not None:
        rows = _rows_of(wanted.utc, available.utc)
        if not are_daily:
            return rows
        by_day = _rows_by_day(wanted, available)
        matched = rows >= 0
        if matched.any() and (rows != by_day)[matched].any():
            return rows  # the same instants, which fall on other days in the other zone
        apart = np.abs(wanted.utc - available.utc[by_day])[by_day >= 0]
        # Noon is 13 hours after midnight on the day that summer time ends.
        if (apart > np.timedelta64(13, "h")).any():
            raise ef.InputError(
                "the two daily series are stamped over half a day apart, so a day of one could "
                "be either of two days of the other. Write plain dates, or give both the same zone"
            )
        return by_day
    if are_daily:
        return _rows_by_day(wanted, available)
    for times in (wanted, available):
        if times.utc is not None:
            _check_one_clock(times.local - times.utc)
    return _rows_of(wanted.local, available.local)


def _stands_for_days(times: Times, other: Times) -> bool:
    """One row at some hour is a moment, unless the other series has whole days to offer."""
    return times.is_daily and (
        len(times) > 1 or len(other) > 1 or _is_plain(times) or _is_plain(other)
    )


def _is_plain(times: Times) -> bool:
    return not (times.local.astype(np.int64) % 86400).any()


def _rows_by_day(wanted: Times, available: Times) -> NDArray[np.intp]:
    are_monthly = wanted.step == available.step == "1 month"
    unit = "datetime64[M]" if are_monthly else "datetime64[D]"
    return _rows_of(wanted.local.astype(unit), available.local.astype(unit))


def _check_one_clock(offsets: NDArray[np.timedelta64]) -> None:
    """Times without a zone can be set against these only if these keep to one clock."""
    seconds = np.unique(offsets.astype(np.int64))
    advice = 'Set zone for the table without, such as "UTC", "+01:00" or "Europe/Berlin"'
    if len(seconds) > 1:
        raise ef.InputError(
            f"one table's times change their offset from UTC, and the other's have none. {advice}"
        )
    if seconds.any():
        message = (
            f"one table's times are {seconds[0] / 3600:+g} hours from UTC, and the other's have no "
            f"zone, so they are taken to be on the same clock. {advice}"
        )
        warnings.warn(message, ef.EvoframeWarning, stacklevel=3)


def _rows_of(wanted: Dates, available: Dates) -> NDArray[np.intp]:
    if not len(available):
        return np.full(len(wanted), -1, np.intp)
    order = available.argsort(kind="stable")
    nearest = order[np.searchsorted(available[order], wanted).clip(max=len(order) - 1)]
    return np.where(available[nearest] == wanted, nearest, -1)
