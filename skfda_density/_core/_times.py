"""Indexes of time, names that are dates, and the lengths and origins of windows."""

import re
import warnings
from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ._messages import ArgumentError

# Frequencies that pandas has renamed. A lone "m" stays refused: it may mean minutes or months.
_RENAMED = {
    **{"H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns", "d": "D", "w": "W"},
    **{"A": "YE", "AS": "YS", "BA": "BYE", "BAS": "BYS", "MIN": "min", "Min": "min"},
    **{old: f"{old}E" for old in ("M", "SM", "BM", "CBM", "Q", "BQ", "Y", "BY")},
}
# An ISO time of day, and its zone.
_ZONED = r"([ T]\d[\d:.]*) ?(?:Z|[+-]\d\d(?::?\d\d)?)$"
#: A year, as it stands in a name.
YEAR = r"(?<!\d)(?:1[7-9]|2[01])\d\d(?!\d)"
# A year or a date, with a word before it, or the end of its span or a footnote's mark after it.
_MARKED = rf"^\D*({YEAR}(?:-(?:0\d|1[0-2])(?:-\d\d)?(?!\d))?)(?:[-/\u2013]\d+)?\D*(?:\d[])])?$"


def as_times(keys: "pd.Index[Any]") -> pd.DatetimeIndex | pd.TimedeltaIndex | None:
    """Timestamps or elapsed times in pandas' plain types, or None. A period is its start."""
    if isinstance(keys, pd.DatetimeIndex | pd.TimedeltaIndex):
        return keys
    if isinstance(keys, pd.PeriodIndex):
        return keys.to_timestamp()
    if isinstance(keys.dtype, pd.ArrowDtype) and keys.dtype.kind in "mM":
        import pyarrow

        return as_times(pd.Index(pyarrow.array(keys.array).to_pandas(date_as_object=False)))
    if keys.inferred_type == "date":
        return pd.DatetimeIndex(keys)
    return None


def dates_in(names: Iterable[object], *, local: bool = True) -> pd.DatetimeIndex | None:
    """Names as times without a zone, if all are ISO dates: on the clock they show, or in UTC."""
    texts = pd.Series([str(name) for name in names], dtype=object)
    if not texts.str.match(r"\d{4}-\d\d").all():
        return None
    if local:
        texts = texts.str.replace(_ZONED, r"\1", regex=True)
    dates = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True))
    return None if dates.hasnans else dates.tz_localize(None)


def names_as_times(names: Iterable[object]) -> "pd.Index[Any] | None":
    """Names as timestamps, durations or numbers such as years; None if they are none of these.

    Names keep only their offset from UTC, so those with a time zone are given in UTC. A
    year or a date may have a mark, as in 2019*, if the names differ without their marks.
    """
    texts = pd.Index([str(name) for name in names], dtype=object)
    if (found := _written_times(texts)) is not None:
        return found
    bare = texts.str.extract(_MARKED, expand=False)
    if bare.hasnans or not bare.is_unique:
        return None
    # Among seasons such as 2019-20, that of 2010-11 is no month.
    found = _written_times(bare) if bare.str.len().nunique() == 1 else _written_times(bare.str[:4])
    return found if found is not None and found.is_unique else None


def _written_times(texts: "pd.Index[str]") -> "pd.Index[Any] | None":
    if (dates := dates_in(texts, local=False)) is not None:
        return dates.tz_localize("UTC") if re.search(_ZONED, texts[0]) else dates
    if texts.str.fullmatch(r"-?\d+ days .*").all():
        return pd.to_timedelta(texts)
    starts = pd.Series(texts.str.replace(r"^rows (\d+)-\d+$", r"\1", regex=True))
    numbers = pd.to_numeric(starts, errors="coerce")
    return pd.Index(numbers) if np.isfinite(numbers).all() else None


def to_frequency(window: Any) -> Any:
    """A length of time as pandas' offset, or None."""
    given = pd.Timedelta(window) if isinstance(window, np.timedelta64) else window
    if isinstance(given, str):
        given = re.sub(r"(?<![-A-Za-z])[A-Za-z]+", lambda old: _RENAMED.get(old[0], old[0]), given)
    try:
        # pandas 2 warns of the letter case even of what it then refuses.
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            offset = None if re.fullmatch(r"[\d\s]*m", str(given)) else to_offset(given)
    except (TypeError, ValueError):
        offset = None
    return offset


def window_origin(origin: Any, first: pd.Timestamp, *, local: bool) -> pd.Timestamp:
    """The time from which windows of a fixed length are counted, without a zone.

    Args:
        origin: ``"start"`` for the midnight before ``first``, ``"monday"`` for 5 January 1970, or
            a time. One without a zone is read on the clock of ``first``.
        first: The time of the first reading.
        local: Whether the windows follow the local clock, as whole days do. Otherwise the windows
            of times with a zone follow UTC, and so does the result.
    """
    named = origin if isinstance(origin, str) else None
    if named == "monday":
        return pd.Timestamp("1970-01-05")
    time = first.tz_localize(None).normalize() if named == "start" else _as_origin(origin)
    if first.tz is None and time.tz is not None:
        raise ArgumentError(f"origin {origin!r} has a time zone; the readings have none.", "origin")
    if time.tz is None:
        if local or first.tz is None:
            return time
        time = time.tz_localize(first.tz, ambiguous=True, nonexistent="shift_forward")
    return time.tz_convert(first.tz if local else "UTC").tz_localize(None)


def _as_origin(origin: Any) -> pd.Timestamp:
    # pandas would read a number as nanoseconds, and "now" or "06:00" as times of today.
    dated = isinstance(origin, date | np.datetime64) or (
        isinstance(origin, str) and dates_in([origin]) is not None
    )
    if not dated or pd.isna(origin):
        raise ArgumentError(
            f"origin must be 'start', 'monday' or a time such as '2024-01-01 06:00'; "
            f"got {origin!r}.",
            "origin",
        )
    time: pd.Timestamp = pd.Timestamp(origin)
    return time
