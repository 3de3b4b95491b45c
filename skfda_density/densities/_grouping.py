"""Rules that give each reading of a series its group.

A rule sees the series in parts: one if it is in memory, many under Dask. It first surveys each
part, then settles the groups from all the surveys, and can then number any part's readings.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._core import check_count, format_labels
from .._numerics import Indices

# One mistyped year would otherwise ask for more windows than memory holds.
_MOST_WINDOWS = 5_000_000


class Grouping(ABC):
    """Works on ``keys``, an index with one label or time per reading."""

    @abstractmethod
    def survey(self, keys: "pd.Index[Any]") -> Any:
        """A small summary of one part."""

    @abstractmethod
    def settle(self, surveys: Sequence[Any]) -> tuple[str, ...]:
        """Fix the groups, and return their names."""

    @abstractmethod
    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        """The group of each reading in a part; -1 where its key is missing."""


class ByLabel(Grouping):
    """A group per distinct label, in sorted order."""

    def survey(self, keys: "pd.Index[Any]") -> "pd.Index[Any]":
        return keys.unique().dropna()

    def settle(self, surveys: Sequence[Any]) -> tuple[str, ...]:
        labels = surveys[0].append(list(surveys[1:])).unique()
        try:
            self.labels = labels.sort_values()
        except TypeError:  # Mixed types keep their order of appearance.
            self.labels = labels
        return format_labels(self.labels)

    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        return np.asarray(self.labels.get_indexer(keys))


class ByCount(Grouping):
    """Windows of so many rows, missing readings included, so that sensors stay paired."""

    def __init__(self, size: object) -> None:
        self.size = check_count("window", size)

    def survey(self, keys: "pd.Index[Any]") -> int:
        return len(keys)

    def settle(self, surveys: Sequence[Any]) -> tuple[str, ...]:
        self.offsets = np.cumsum([0, *surveys])
        total = int(self.offsets[-1])
        self.size = min(self.size, total + 1)
        starts = range(0, total, self.size)
        return tuple(f"rows {start}-{min(start + self.size, total) - 1}" for start in starts)

    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        return (np.arange(len(keys)) + int(self.offsets[part])) // self.size


class ByTime(Grouping):
    """The windows of pandas' ``resample``, from the first time to the last."""

    def __init__(self, window: Any) -> None:
        self.window = window

    def survey(self, keys: "pd.Index[Any]") -> "pd.Index[Any]":
        if not isinstance(keys, pd.DatetimeIndex):
            raise ValueError(
                "A window of time needs a Series with a DatetimeIndex. Set one, or give window "
                "as a number of readings."
            )
        times = self._clock(keys)
        return pd.DatetimeIndex([times.min(), times.max()], dtype=times.dtype).dropna()

    def settle(self, surveys: Sequence[Any]) -> tuple[str, ...]:
        times = surveys[0].append(list(surveys[1:]))
        return () if times.empty else format_labels(self._lay_out(times.min(), times.max()))

    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        if not keys.hasnans:
            return self._locate(self._clock(keys))
        known = keys.notna()
        codes = np.full(len(keys), -1)
        codes[known] = self._locate(self._clock(keys[known]))
        return codes

    def _clock(self, times: Any) -> Any:
        """The times as the windows measure them."""
        return times

    @abstractmethod
    def _lay_out(self, first: pd.Timestamp, last: pd.Timestamp) -> "pd.Index[Any]":
        """Fix the windows, and return their labels."""

    @abstractmethod
    def _locate(self, times: Any) -> Indices:
        """The window of each time."""


class ByDuration(ByTime):
    """Windows of equal length, counted from the midnight before the first time."""

    def _lay_out(self, first: pd.Timestamp, last: pd.Timestamp) -> "pd.Index[Any]":
        midnight = first.tz_localize(None).normalize()
        origin = midnight.tz_localize(first.tz, ambiguous=True, nonexistent="shift_forward")
        self.start = first - (first - origin) % self.window
        count = (last - self.start) // self.window + 1
        if count > _MOST_WINDOWS:
            raise ValueError(
                f"The times run from {first} to {last}, which makes over {_MOST_WINDOWS:,} "
                "windows. Use a longer window, or remove stray timestamps."
            )
        return pd.DatetimeIndex(self.start + pd.to_timedelta(np.arange(count) * self.window.asm8))

    def _locate(self, times: Any) -> Indices:
        return np.asarray((times - self.start).to_numpy() // self.window.asm8)


class ByCalendar(ByTime):
    """Windows of whole days on the local clock: days, weeks, months and so on."""

    def _clock(self, times: Any) -> Any:
        # With a zone, pandas fails where a clock change skips or repeats a window's edge.
        return times.tz_localize(None)

    def _lay_out(self, first: pd.Timestamp, last: pd.Timestamp) -> "pd.Index[Any]":
        self.start = first.normalize()
        sizes = pd.Series(0, pd.date_range(self.start, last)).resample(self.window).size()
        self.window_of_day = np.repeat(np.arange(len(sizes)), sizes)
        return sizes.index

    def _locate(self, times: Any) -> Indices:
        days = times.to_numpy().astype("datetime64[D]") - self.start.asm8.astype("datetime64[D]")
        return np.asarray(self.window_of_day[days.view(np.int64)])


def _by_time(window: Any) -> ByTime:
    try:
        offset = to_offset(pd.Timedelta(window) if isinstance(window, np.timedelta64) else window)
    except (TypeError, ValueError):
        offset = None
    # pandas cannot resample by a bare DateOffset, and business hours leave the nights out.
    unusable = type(offset) is pd.DateOffset or isinstance(offset, pd.offsets.BusinessHour)
    if offset is None or offset.n < 1 or unusable:
        raise ValueError(
            "window must be a number of readings or a pandas frequency such as '1D', '6h', "
            f"'W' or 'MS'; got {window!r}."
        )
    if isinstance(offset, pd.offsets.Tick) and offset.rule_code != "D":
        return ByDuration(pd.Timedelta(offset))
    return ByCalendar(offset)


def choose_grouping(by: object, window: object) -> Grouping:
    """The rule for ``by`` or for ``window``."""
    if by is not None and window is not None:
        raise ValueError("Pass either by or window, not both.")
    if by is not None:
        return ByLabel()
    if window is None:
        raise ValueError(
            "A single series of readings needs by= (a label per reading) or window= (a length). "
            "For one density of all readings, pass [readings]."
        )
    # To NumPy a duration is an integer.
    counted = isinstance(window, int | float | np.number) and not isinstance(window, np.timedelta64)
    return ByCount(window) if counted else _by_time(window)
