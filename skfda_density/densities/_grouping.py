"""Rules that give each reading of a series its group.

A rule sees the series in parts: one if it is in memory, many under Dask. It first surveys each
part, then settles the groups from all the surveys, and can then number any part's readings.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._numerics import Indices
from .._settings import check_count
from ._labels import format_labels

#: One mistyped year would otherwise ask for more windows than memory holds.
MOST_GROUPS = 5_000_000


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
        total = self.offsets[-1]
        starts = range(0, total, self.size)
        return tuple(f"rows {start}-{min(start + self.size, total) - 1}" for start in starts)

    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        return (np.arange(len(keys)) + int(self.offsets[part])) // self.size


class ByTime(Grouping):
    """The windows of pandas' ``resample``: days follow the local clock."""

    def __init__(self, window: Any) -> None:
        try:
            self.window = pd.tseries.frequencies.to_offset(window)
        except (TypeError, ValueError):
            self.window = None
        if self.window is None or self.window.n < 1:
            raise ValueError(
                "window must be a number of readings or a pandas frequency such as '1D', '6h', "
                f"'W' or 'MS'; got {window!r}."
            )

    def survey(self, keys: "pd.Index[Any]") -> "pd.Index[Any]":
        if not isinstance(keys, pd.DatetimeIndex):
            raise ValueError(
                "A window of time needs a Series with a DatetimeIndex. Set one, or give window "
                "as a number of readings."
            )
        return pd.DatetimeIndex([keys.min(), keys.max()], dtype=keys.dtype).dropna()

    def settle(self, surveys: Sequence[Any]) -> tuple[str, ...]:
        times = surveys[0].append(list(surveys[1:])).sort_values()
        if times.empty:
            return ()
        first, last = self.span = times[[0, -1]]
        step = (first + self.window + self.window) - (first + self.window)
        if step and (last - first) / step > MOST_GROUPS:
            raise ValueError(
                f"The times run from {first} to {last}, which makes over {MOST_GROUPS:,} "
                "windows. Use a longer window, or remove stray timestamps."
            )
        return format_labels(self._sizes(self.span).index)

    def codes(self, keys: "pd.Index[Any]", part: int) -> Indices:
        known = np.flatnonzero(keys.notna())
        order = known[keys[known].argsort(kind="stable")]
        # With the overall first and last times added, every part gets the same windows.
        sizes = self._sizes(self.span[:1].append([keys[order], self.span[1:]]))
        codes = np.full(len(keys), -1)
        codes[order] = np.repeat(np.arange(len(sizes)), sizes)[1:-1]
        return codes

    def _sizes(self, times: "pd.Index[Any]") -> "pd.Series[int]":
        return pd.Series(np.zeros(len(times), bool), index=times).resample(self.window).size()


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
    return ByCount(window) if isinstance(window, int | float | np.number) else ByTime(window)
