"""Windows of time, on whatever index holds the times."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core import ArgumentError, as_times, to_frequency, window_origin
from .._numerics import Indices
from ._grouping import ByCount, ByLabel, ByLabelAndWindow, Grouping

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

    def __init__(self, window: Any, origin: Any) -> None:
        self.window, self.origin = window, origin

    def survey(self, keys: "pd.Index[Any]") -> "pd.Index[Any]":
        times = _as_times(keys).dropna()
        clock = self._clock(times)
        return times[[clock.argmin(), clock.argmax()] if len(clock) else []]

    def settle(self, surveys: Sequence[Any]) -> "pd.Index[Any]":
        times = surveys[0].append(list(surveys[1:]))
        if times.empty:
            return pd.Index([])
        self.first, clock = times.min(), self._clock(times)
        return self._lay_out(clock.min(), clock.max()).rename("window")

    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        keys = _as_times(keys)
        codes, known = np.full(len(keys), -1), keys.notna()
        if known.any():
            codes[known] = self._locate(self._clock(keys if known.all() else keys[known]))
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
    """Windows of equal length, counted from their origin.

    Elapsed times have no midnight, and count from the first.
    """

    def _lay_out(self, first: Any, last: Any) -> "pd.Index[Any]":
        self.start = first
        if isinstance(first, pd.Timestamp):
            origin = window_origin(self.origin, first, local=False)
            utc = first if first.tz is None else first.tz_convert(None)
            self.start = first - (utc - origin) % self.window
        elif not _is_default(self.origin):
            raise ValueError("Elapsed times count from the first, and take no origin.")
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

    fixed: ByDuration | None = None

    def _clock(self, times: Any) -> Any:
        if isinstance(times, pd.TimedeltaIndex):
            return times
        # With a zone, pandas fails where a clock change skips or repeats a window's edge.
        return times.tz_localize(None)

    def _lay_out(self, first: Any, last: Any) -> "pd.Index[Any]":
        elapsed = isinstance(first, pd.Timedelta)
        if elapsed or not _is_default(self.origin) or type(self.window) is pd.offsets.Day:
            days = {pd.offsets.Day: 1, pd.offsets.Week: 7}.get(type(self.window))
            if days is None:
                cause = "Elapsed times have no calendar" if elapsed else "There is an origin"
                raise ValueError(
                    f"{cause}, so window cannot be {self.window.freqstr!r}. "
                    "Use a fixed length, such as '30D'."
                )
            origin = self.origin if elapsed else window_origin(self.origin, self.first, local=True)
            self.fixed = ByDuration(pd.Timedelta(days=days * self.window.n), origin)
            return self.fixed._lay_out(first, last)
        self.start = first.normalize()
        sizes = pd.Series(0, pd.date_range(self.start, last)).resample(self.window).size()
        self.window_of_day = np.repeat(np.arange(len(sizes)), sizes)
        return sizes.index

    def _locate(self, times: Any) -> Indices:
        if self.fixed is not None:
            return self.fixed._locate(times)
        days = times.to_numpy().astype("datetime64[D]") - self.start.asm8.astype("datetime64[D]")
        return np.asarray(self.window_of_day[days.view(np.int64)])


def _is_default(origin: Any) -> bool:
    return isinstance(origin, str) and origin == "start"


def _by_time(window: Any, origin: Any) -> ByTime:
    offset = to_frequency(window)
    # pandas cannot resample by a bare DateOffset, and business hours leave the nights out.
    unusable = type(offset) is pd.DateOffset or isinstance(offset, pd.offsets.BusinessHour)
    if offset is None or offset.n < 1 or unusable:
        raise ArgumentError(
            "window must be a number of readings or a pandas frequency such as '1D', '6h', "
            f"'W' or 'MS'; got {window!r}.",
            "window",
        )
    if isinstance(offset, pd.offsets.Tick) and offset.rule_code != "D":
        return ByDuration(pd.Timedelta(offset), origin)
    return ByCalendar(offset, origin)


def _is_count(window: object) -> bool:
    # To NumPy a duration is an integer.
    return isinstance(window, int | float | np.number) and not isinstance(window, np.timedelta64)


def choose_grouping(by: object, window: object, origin: object) -> Grouping | None:
    """The rule for ``by``, for ``window`` or for both; None if there is neither."""
    if not _is_default(origin) and (window is None or _is_count(window)):
        raise ValueError(f"origin needs a window of time, such as '7D'; got window={window!r}.")
    if window is None:
        return None if by is None else ByLabel()
    cutter = ByCount(window) if _is_count(window) else _by_time(window, origin)
    return cutter if by is None else ByLabelAndWindow(cutter)
