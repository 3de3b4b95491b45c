"""Rules that give each reading of a series its group.

A rule sees the series in parts: one if it is in memory, many under Dask. It first surveys each
part, then settles the groups from all the surveys, and can then number any part's readings.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core import check_count, format_labels
from .._numerics import Indices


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

    def order(self, keys: "pd.Index[Any]") -> Indices | None:
        """The order in which a part's readings were taken, if they came in another."""
        return None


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
