"""Rules that give each reading of a series its group: by its label, its row or its time.

A rule sees the series in parts: one if it is in memory, many under Dask. It first surveys each
part, then settles the groups from all the surveys, and can then number any part's readings.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._core import ArgumentError, as_times, check_count, to_frequency, window_origin
from .._numerics import Indices

# One mistyped year would otherwise ask for more windows than memory holds.
_MOST_WINDOWS = 5_000_000


class Grouping(ABC):
    """A rule that numbers the groups of readings from ``keys``: each reading's label or time."""

    def keys(self, index: "pd.Index[Any]", labels: "pd.Index[Any] | None") -> Any:
        """What the rule works on, given the readings' index and their labels, if they have any."""
        return index if labels is None else labels

    @abstractmethod
    def survey(self, keys: Any) -> Any:
        """A small summary of one part."""

    @abstractmethod
    def settle(self, surveys: Sequence[Any]) -> "pd.Index[Any]":
        """Fix the groups, and return their labels."""

    @abstractmethod
    def codes(self, keys: Any, part: int) -> Indices:
        """The group of each reading in a part; -1 where its key is missing."""

    def order(self, keys: Any) -> Indices | None:
        """The order in which a part's readings were taken, if they came in another."""
        return None


class ByLabel(Grouping):
    """A group per distinct label, in sorted order."""

    def survey(self, keys: "pd.Index[Any]") -> "pd.Index[Any]":
        return keys.unique().dropna()

    def settle(self, surveys: Sequence[Any]) -> "pd.Index[Any]":
        labels: pd.Index[Any] = surveys[0].append(list(surveys[1:])).unique()
        with suppress(TypeError):  # Mixed types keep their order of appearance.
            labels = labels.sort_values()
        self.labels = labels
        return labels

    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        return np.asarray(self.labels.get_indexer(keys))


class ByCount(Grouping):
    """Windows of so many rows, missing readings included, so that sensors stay paired."""

    def __init__(self, size: object) -> None:
        self.size = check_count("window", size)

    def survey(self, keys: "pd.Index[Any]") -> int:
        return len(keys)

    def settle(self, surveys: Sequence[Any]) -> "pd.Index[Any]":
        self.offsets = np.cumsum([0, *surveys])
        total = int(self.offsets[-1])
        self.size = min(self.size, total + 1)
        starts = range(0, total, self.size)
        spans = [f"rows {start}-{min(start + self.size, total) - 1}" for start in starts]
        return pd.Index(spans, name="window")

    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        return (np.arange(len(keys)) + int(self.offsets[part])) // self.size


class ByLabelAndWindow(Grouping):
    """The readings of each label, cut into windows of their own. Its keys are labels and times."""

    def __init__(self, window: Grouping) -> None:
        self.window, self.by_label = window, ByLabel()

    def keys(self, index: "pd.Index[Any]", labels: "pd.Index[Any] | None") -> Any:
        return labels, index

    def survey(self, keys: Any) -> Any:
        labels, times = keys
        found = self.by_label.survey(labels)
        surveys = [self.window.survey(times[rows]) for rows in _rows_of(found, labels).values()]
        return found, surveys, self.window.survey(times[:0])

    def settle(self, surveys: Sequence[Any]) -> "pd.Index[Any]":
        labels = self.by_label.settle([found for found, *_ in surveys])
        if labels.empty:
            return labels
        parts = [(dict(zip(labels.get_indexer(f), own, strict=True)), no) for f, own, no in surveys]
        self.windows, cut = [copy.copy(self.window) for _ in labels], []
        for k, window in enumerate(self.windows):
            cut.append(window.settle([own.get(k, nothing) for own, nothing in parts]))
        self.offsets = np.cumsum([0, *map(len, cut)])
        owners = labels.repeat(np.diff(self.offsets))
        levels = [
            owners.set_names([None] * owners.nlevels).get_level_values(k)
            for k in range(owners.nlevels)
        ]
        both = [*levels, cut[0].append(cut[1:])]
        return pd.MultiIndex.from_arrays(both, names=[*labels.names, "window"])

    def codes(self, keys: Any, part: int) -> Indices:
        labels, times = keys
        codes = np.full(len(times), -1)
        for k, rows in _rows_of(self.by_label.labels, labels).items():
            own = self.windows[k].codes(times[rows], part)
            codes[rows] = np.where(own < 0, -1, own + self.offsets[k])
        return codes

    def order(self, keys: Any) -> Indices | None:
        labels, times = keys
        in_time = self.window.order(times)
        rows = np.arange(len(times)) if in_time is None else in_time
        return rows[np.argsort(self.by_label.codes(labels, 0)[rows], kind="stable")]


def _rows_of(distinct: "pd.Index[Any]", labels: "pd.Index[Any]") -> dict[Any, Any]:
    """For the position of each distinct label that occurs, the rows that have it."""
    codes = pd.Series(distinct.get_indexer(labels))
    return {k: rows for k, rows in sorted(codes.groupby(codes).indices.items()) if k != -1}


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
