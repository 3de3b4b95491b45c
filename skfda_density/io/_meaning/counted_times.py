"""Times that are written as numbers: digits run together, counts since an epoch, or parts."""

from typing import Any

import numpy as np
import pandas as pd

from ..._numerics import Array
from .._bytes.reports import report
from .._columns.spelling import shown
from .._columns.table import FileTable

_DAY = 86_400
#: The seconds from 1970 to 1980 and to 2100. Smaller numbers are more likely an elapsed time.
_UNIX_RANGE = (3.15e8, 4.1e9)
#: The days from a spreadsheet's day 0 to 1970, and the serials of 1950 and 2100.
_SERIAL_1970, _SERIAL_RANGE = 25_569, (18_264, 73_051)


def as_duration(seconds: Array) -> Any:
    """Seconds as NumPy's time differences, with NaT for NaN."""
    return np.rint(seconds * 1e6).astype("timedelta64[us]")


def read_counts(table: FileTable, position: int, values: Array) -> Any:
    """The times that a column of numbers stands for, or None if it fits no known count."""
    known = values[~np.isnan(values)]
    if not len(known):
        return None
    low, high = known.min(), known.max()
    # From 20240131 to 20240131235959.
    for scale in (1, 1e2, 1e4, 1e6):
        if 18e6 * scale < low <= high < 21e6 * scale and (known == np.rint(known)).all():
            date, clock = np.divmod(values, scale)
            times = from_parts(date // 10_000, date // 100 % 100, date % 100)
            times = times + as_duration(_from_digits(clock * 1e6 / scale))
            if scale == 1 or 2 * np.isnat(times).sum() < len(known):
                return times
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_RANGE[0] < low / per_second <= high / per_second < _UNIX_RANGE[1]:
            return np.datetime64(0, "us") + as_duration(values / per_second)
    if _SERIAL_RANGE[0] <= low <= high < _SERIAL_RANGE[1]:
        times = np.datetime64(0, "us") + as_duration(_from_days(values) - _SERIAL_1970 * _DAY)
        name, first = shown(table.names[position]), str(np.nanmin(times))[:10]
        report(f"The column {name} was read as a spreadsheet's count of days, from {first} on.")
        return times
    return None


def _from_days(days: Array) -> Array:
    """Days as seconds, rounded to whole minutes or seconds if their decimals allow no finer."""
    known = days[~np.isnan(days)]
    decimals = next((n for n in range(9) if (np.abs(known.round(n) - known) < 1e-10).all()), 9)
    slack = 0.51 * _DAY / 10**decimals
    fitting = (s for s in (60, 1) if (abs((known * _DAY + s / 2) % s - s / 2) <= slack).all())
    step = next(fitting, 1e-3)
    return np.rint(days * _DAY / step) * step


def from_parts(year: Array, month: Array | None, day: Array) -> Any:
    """Dates, with NaT where there is none such. Without a month, the day is that of the year."""
    # Two digits are read as strptime reads them.
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    months = np.ones_like(year) if month is None else month
    valid = (year > 1000) & (year < 2262) & np.isin(months, range(1, 13)) & (day >= 1) & (day < 367)
    valid &= year == np.rint(year)
    first = np.where(valid, 12 * (year - 1970) + months - 1, np.nan).astype("datetime64[M]")
    dates = first + as_duration(_from_days(np.where(valid, day - 1, np.nan)))
    unit = "datetime64[Y]" if month is None else "datetime64[M]"
    return np.where(dates.astype(unit) == first.astype(unit), dates, np.datetime64("NaT", "us"))


def read_clock(values: Array, name: str, n_digits: int) -> Array:
    """The seconds since midnight, with NaN where a number is no time of day.

    Args:
        values: Hours, digits such as 930 or 093000, or fractions of a day.
        name: The column's, in lower case.
        n_digits: How many the longest cell has, which tells 0015 from 15.
    """
    top = pd.Series(values).max()
    whole = not (values[np.isfinite(values)] % 1).any()
    values = np.where((values >= 0) & np.isfinite(values), values, np.nan)
    if not whole:
        if name.startswith("h"):
            return _from_days(np.where(values <= 24, values / 24, np.nan))
        return _from_days(np.where(values <= 1, values, np.nan))
    if top > 2400 or n_digits > 4 or "ss" in name:
        return _from_digits(values)
    return _from_digits(values * (100 if n_digits > 2 or top > 24 or "mm" in name else 10_000))


def _from_digits(digits: Array) -> Array:
    """The seconds since midnight of numbers written as hhmmss, or NaN if they are no time."""
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    valid = (digits <= 240_000) & (minutes < 60) & (seconds < 60)
    return np.where(valid, 3600 * hours + 60 * minutes + seconds, np.nan)
