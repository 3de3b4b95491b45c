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

from .._core import ArgumentError, as_times, check_count, to_frequency
from .._numerics import Indices, Mask
from ._cutter import TimeCutter

# One mistyped year would otherwise ask for more windows than memory holds.
_MOST_WINDOWS = 5_000_000
_EPOCH = pd.Timestamp("1970-01-01")


class Grouping(ABC):
    """A rule that numbers the groups of readings from ``keys``: each reading's label or time."""

    @abstractmethod
    def keys(self, index: "pd.Index[Any]", labels: Any) -> tuple[Any, Mask]:
        """From the readings' index and labels, the keys of those that have one, and which do."""

    @abstractmethod
    def survey(self, keys: Any) -> Any:
        """A small summary of one part."""

    @abstractmethod
    def settle(self, surveys: Sequence[Any]) -> "pd.Index[Any]":
        """Fix the groups, and return their labels."""

    @abstractmethod
    def codes(self, keys: Any, part: int) -> Indices:
        """The group of each reading in a part."""

    def order(self, keys: Any) -> Indices | None:
        """The order in which a part's readings were taken, if they came in another."""
        return None


def _present(keys: Any) -> tuple[Any, Mask]:
    is_several = isinstance(keys, pd.MultiIndex)
    known = np.asarray(np.min(keys.codes, axis=0) >= 0 if is_several else keys.notna())
    return keys if known.all() else keys[known], known


class ByLabel(Grouping):
    """A group per distinct label, in sorted order."""

    def keys(self, index: "pd.Index[Any]", labels: Any) -> tuple[Any, Mask]:
        return _present(labels)

    def survey(self, keys: "pd.Index[Any]") -> "pd.Index[Any]":
        return keys.unique()

    def settle(self, surveys: Sequence[Any]) -> "pd.Index[Any]":
        labels: pd.Index[Any] = surveys[0].append(list(surveys[1:])).unique()
        with suppress(TypeError):  # Mixed types keep their order of appearance.
            labels = labels.sort_values()
        self.labels = labels
        return labels

    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        # An index builds its hash table on first use, which threads may not share.
        return np.asarray(self.labels.copy(deep=True).get_indexer(keys))


class ByCount(Grouping):
    """Windows of so many rows, missing readings included, so that sensors stay paired."""

    def __init__(self, size: object) -> None:
        self.size = check_count("window", size)

    def keys(self, index: "pd.Index[Any]", labels: Any) -> tuple[Any, Mask]:
        return index, np.ones(len(index), dtype=bool)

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


class ByTime(Grouping):
    """The windows of pandas' ``resample``, from the first time to the last.

    Weeks and months are made of local days. Elapsed times have no midnight and no calendar, and
    count from the first.
    """

    def __init__(self, window: Any, origin: Any) -> None:
        self.offset, self.origin = to_frequency(window), origin
        offset, kind = self.offset, type(self.offset)
        # pandas cannot resample by a bare DateOffset, and business hours leave the nights out.
        is_unusable = kind is pd.DateOffset or isinstance(offset, pd.offsets.BusinessHour)
        if offset is None or offset.n < 1 or is_unusable:
            raise ArgumentError(
                "window must be a number of readings or a pandas frequency such as '1D', '6h', "
                f"'W' or 'MS'; got {window!r}.",
                "window",
            )
        self.length = fixed_length(offset)

    def keys(self, index: "pd.Index[Any]", labels: Any) -> tuple[Any, Mask]:
        if (times := as_times(index)) is None:
            raise ValueError(
                "A window of time needs a Series with a DatetimeIndex, or an index of periods or "
                "elapsed times. Set one, or give window as a number of readings."
            )
        return _present(times)

    def survey(self, keys: Any) -> Any:
        ticks = _cutter(self.length or "1D", _dated(keys)).ticks(_dated(keys))
        return keys[[ticks.argmin(), ticks.argmax()] if len(keys) else []]

    def settle(self, surveys: Sequence[Any]) -> "pd.Index[Any]":
        ends = surveys[0].append(list(surveys[1:]))
        if ends.empty:
            return pd.Index([])
        is_elapsed, has_origin = isinstance(ends, pd.TimedeltaIndex), not _is_default(self.origin)
        if self.length is None and (is_elapsed or has_origin):
            cause = "Elapsed times have no calendar" if is_elapsed else "There is an origin"
            raise ValueError(
                f"{cause}, so window cannot be {self.offset.freqstr!r}. Use a fixed length, such "
                "as '30D'."
            )
        if is_elapsed and has_origin:
            raise ValueError("Elapsed times count from the first, and take no origin.")
        is_weekly = type(self.offset) is pd.offsets.Week and not (is_elapsed or has_origin)
        length, times = None if is_weekly else self.length, _dated(ends)
        origin = times.min() if is_elapsed else self.origin
        self.cutter = _cutter(length or "1D", times).counted_from(origin, times.min())
        numbers, self.groups = self.cutter.numbers(self.cutter.ticks(times)), None
        if np.ptp(numbers) >= _MOST_WINDOWS:
            raise ValueError(
                f"The times run from {ends.min()} to {ends.max()}, which makes over "
                f"{_MOST_WINDOWS:,} windows. Use a longer window, or remove stray timestamps."
            )
        self.first = numbers.min()
        starts: Any = self.cutter.times(self.cutter.starts(np.arange(self.first, max(numbers) + 1)))
        if length is None:
            sizes = pd.Series(0, starts).resample(self.offset).size()
            self.groups, starts = np.repeat(np.arange(len(sizes)), sizes), sizes.index
        labels: pd.Index[Any] = starts - _EPOCH if is_elapsed else starts
        return labels.rename("window")

    def codes(self, keys: Any, part: int) -> Indices:
        numbers: Indices = self.cutter.numbers(self.cutter.ticks(_dated(keys))) - self.first
        return numbers if self.groups is None else self.groups[numbers]

    def order(self, keys: Any) -> Indices | None:
        return None if keys.is_monotonic_increasing else keys.argsort(kind="stable")


def fixed_length(offset: Any) -> str | None:
    """The length of one of pandas' offsets as text, if it is fixed. Weeks are counted in days."""
    if days := {pd.offsets.Day: 1, pd.offsets.Week: 7}.get(type(offset)):
        return f"{days * offset.n}D"
    return f"{offset.n}{offset.rule_code}" if isinstance(offset, pd.offsets.Tick) else None


def _dated(times: Any) -> Any:
    """Elapsed times as times since 1970."""
    return _EPOCH + times if isinstance(times, pd.TimedeltaIndex) else times


def _cutter(length: str, times: Any) -> TimeCutter:
    is_fine = times.unit == "ns" or length.endswith("ns")
    return TimeCutter(length, times.tz, unit="ns" if is_fine else "us")


class ByLabelAndWindow(Grouping):
    """The readings of each label, cut into windows of their own. Its keys are labels and times."""

    def __init__(self, window: Grouping) -> None:
        self.window, self.by_label = window, ByLabel()

    def keys(self, index: "pd.Index[Any]", labels: Any) -> tuple[Any, Mask]:
        (times, timed), labelled = self.window.keys(index, None), _present(labels)[1]
        return (labels[timed & labelled], times[labelled[timed]]), timed & labelled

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
        owners = labels.repeat(np.diff(self.offsets)).set_names([None] * labels.nlevels)
        levels = [*map(owners.get_level_values, range(labels.nlevels)), cut[0].append(cut[1:])]
        return pd.MultiIndex.from_arrays(levels, names=[*labels.names, "window"])

    def codes(self, keys: Any, part: int) -> Indices:
        labels, times = keys
        codes = np.empty(len(times), np.intp)
        for k, rows in _rows_of(self.by_label.labels, labels).items():
            codes[rows] = self.windows[k].codes(times[rows], part) + self.offsets[k]
        return codes

    def order(self, keys: Any) -> Indices | None:
        labels, times = keys
        in_time = self.window.order(times)
        rows = np.arange(len(times)) if in_time is None else in_time
        return rows[np.argsort(self.by_label.codes(labels, 0)[rows], kind="stable")]


def _rows_of(distinct: "pd.Index[Any]", labels: "pd.Index[Any]") -> dict[Any, Any]:
    """For the position of each distinct label that occurs, the rows that have it."""
    codes = pd.Series(distinct.copy(deep=True).get_indexer(labels))  # As in ByLabel.codes.
    return dict(sorted(codes.groupby(codes).indices.items()))


def _is_default(origin: Any) -> bool:
    return isinstance(origin, str) and origin == "start"


def choose_grouping(by: object, window: object, origin: object) -> Grouping | None:
    """The rule for ``by``, for ``window`` or for both; None if there is neither."""
    # To NumPy a duration is an integer.
    is_count = isinstance(window, int | float | np.number) and not isinstance(
        window, np.timedelta64
    )
    if not _is_default(origin) and (window is None or is_count):
        raise ValueError(f"origin needs a window of time, such as '7D'; got window={window!r}.")
    if window is None:
        return None if by is None else ByLabel()
    cutter = ByCount(window) if is_count else ByTime(window, origin)
    return cutter if by is None else ByLabelAndWindow(cutter)
