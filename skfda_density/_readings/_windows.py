"""Windows of time, on whatever index holds the times."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core import as_times, format_labels, to_frequency
from .._numerics import Indices
from ._grouping import ByCount, ByLabel, Grouping

# One mistyped year would otherwise ask for more windows than memory holds.
_MOST_WINDOWS = 5_000_000


def _as_times(keys: "pd.Index[Any]") -> pd.DatetimeIndex | pd.TimedeltaIndex:
    if (times := as_times(keys)) is None:
        raise ValueError(
            "A window of time needs a Series with a DatetimeIndex, or an index of periods or "
            "elapsed times. Set one, or give window as a number of readings."
        )
    return times


class ByTime(Grouping):
    """The windows of pandas' ``resample``, from the first time to the last."""

    def __init__(self, window: Any) -> None:
        self.window = window

    def survey(self, keys: "pd.Index[Any]") -> "pd.Index[Any]":
        times = self._clock(_as_times(keys))
        ends: pd.Index[Any] = pd.Index([times.min(), times.max()], dtype=times.dtype)
        return ends.dropna()

    def settle(self, surveys: Sequence[Any]) -> tuple[str, ...]:
        times = surveys[0].append(list(surveys[1:]))
        return () if times.empty else format_labels(self._lay_out(times.min(), times.max()))

    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        keys = _as_times(keys)
        if not keys.hasnans:
            return self._locate(self._clock(keys))
        known = keys.notna()
        codes = np.full(len(keys), -1)
        codes[known] = self._locate(self._clock(keys[known]))
        return codes

    def order(self, keys: "pd.Index[Any]") -> Indices | None:
        times = _as_times(keys)
        return None if times.is_monotonic_increasing else times.argsort(kind="stable")

    def _clock(self, times: Any) -> Any:
        """The times as the windows measure them."""
        return times

    @abstractmethod
    def _lay_out(self, first: Any, last: Any) -> "pd.Index[Any]":
        """Fix the windows, and return their labels."""

    @abstractmethod
    def _locate(self, times: Any) -> Indices:
        """The window of each time."""


class ByDuration(ByTime):
    """Windows of equal length, counted from the midnight before the first time.

    Elapsed times have no midnight, and count from the first.
    """

    def _lay_out(self, first: Any, last: Any) -> "pd.Index[Any]":
        self.start = first
        if isinstance(first, pd.Timestamp):
            midnight = first.tz_localize(None).normalize()
            origin = midnight.tz_localize(first.tz, ambiguous=True, nonexistent="shift_forward")
            self.start = first - (first - origin) % self.window
        count = (last - self.start) // self.window + 1
        if count > _MOST_WINDOWS:
            raise ValueError(
                f"The times run from {first} to {last}, which makes over {_MOST_WINDOWS:,} "
                "windows. Use a longer window, or remove stray timestamps."
            )
        starts: pd.Index[Any] = self.start + pd.to_timedelta(np.arange(count) * self.window.asm8)
        return starts

    def _locate(self, times: Any) -> Indices:
        return np.asarray((times - self.start).to_numpy() // self.window.asm8)


class ByCalendar(ByTime):
    """Windows of whole days on the local clock: days, weeks, months and so on."""

    elapsed: ByDuration | None = None

    def _clock(self, times: Any) -> Any:
        if isinstance(times, pd.TimedeltaIndex):
            return times
        # With a zone, pandas fails where a clock change skips or repeats a window's edge.
        return times.tz_localize(None)

    def _lay_out(self, first: Any, last: Any) -> "pd.Index[Any]":
        if isinstance(first, pd.Timedelta):
            days = {pd.offsets.Day: 1, pd.offsets.Week: 7}.get(type(self.window))
            if days is None:
                raise ValueError(
                    f"Elapsed times have no calendar, so window cannot be {self.window.freqstr!r}. "
                    "Use a fixed length, such as '30D'."
                )
            self.elapsed = ByDuration(pd.Timedelta(days=days * self.window.n))
            return self.elapsed._lay_out(first, last)
        self.start = first.normalize()
        sizes = pd.Series(0, pd.date_range(self.start, last)).resample(self.window).size()
        self.window_of_day = np.repeat(np.arange(len(sizes)), sizes)
        return sizes.index

    def _locate(self, times: Any) -> Indices:
        if self.elapsed is not None:
            return self.elapsed._locate(times)
        days = times.to_numpy().astype("datetime64[D]") - self.start.asm8.astype("datetime64[D]")
        return np.asarray(self.window_of_day[days.view(np.int64)])


def _by_time(window: Any) -> ByTime:
    offset = to_frequency(window)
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
            "A series or table of readings needs by= (a label per reading) or window= (a length). "
            "For one density of all readings, pass [readings]."
        )
    # To NumPy a duration is an integer.
    counted = isinstance(window, int | float | np.number) and not isinstance(window, np.timedelta64)
    return ByCount(window) if counted else _by_time(window)
