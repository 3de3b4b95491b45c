"""Rules that give each reading of a series its group.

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

from .._core import check_count
from .._numerics import Indices


class Grouping(ABC):
    """Works on ``keys``, an index with one label or time per reading."""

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
