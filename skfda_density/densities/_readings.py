"""Readings in groups, behind one interface whether they are in memory or under Dask."""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, Resampler, SeriesGroupBy
from skfda.representation import FData

from .._core import Names, as_floats, format_labels, to_pandas, warn, with_labels_as_index
from .._numerics import Array, Indices
from ._windows import choose_grouping

T = TypeVar("T")


class Part(NamedTuple):
    """Readings in runs: ``values[starts[r]:starts[r + 1]]`` belong to ``groups[r]``."""

    values: Array
    starts: Indices
    groups: Indices

    @classmethod
    def of(cls, readings: Any, codes: Indices) -> Self:
        """The readings that have a group, given each one's group or -1."""
        values = as_floats(readings, "The readings")
        if (codes < 0).any():
            values, codes = values[codes >= 0], codes[codes >= 0]
        starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])[: len(codes)]
        return cls(np.ascontiguousarray(values), np.append(starts, len(codes)), codes[starts])


@dataclass
class Readings(ABC):
    """Groups of readings that can be summarised part by part."""

    names: Names
    quantity: str | None

    @abstractmethod
    def reduce(self, summarize: Callable[[Part], T], merge: Callable[[T, T], T]) -> T:
        """Summarise each part, and merge the summaries."""


@dataclass
class _InMemory(Readings):
    part: Part

    def reduce(self, summarize: Callable[[Part], T], merge: Callable[[T, T], T]) -> T:
        return summarize(self.part)


def name_of(series: Any) -> str | None:
    """What a series says that it measures."""
    return None if series.name is None else str(series.name)


def keys_of(by: Any) -> "pd.Index[Any]":
    """Labels as an index; a table's columns combine into one label."""
    if isinstance(by, pd.Index):
        return by
    return pd.MultiIndex.from_frame(by) if isinstance(by, pd.DataFrame) else pd.Index(by)


def report_unlabelled(count: int) -> None:
    """Warn about readings that belong to no group."""
    if count:
        warn(f"Left out {count:,} readings whose label or timestamp is missing.")


def gather(readings: Any, by: Any, window: Any) -> Readings:
    """Group readings that are in memory."""
    readings, by = _from_other_libraries(readings, by, split=by is not None or window is not None)
    if isinstance(readings, FData):
        raise ValueError("Got curves, not raw readings. Pass curves to as_densities.")
    if isinstance(readings, SeriesGroupBy | DataFrameGroupBy):
        raise ValueError(
            "Got a pandas groupby. Pass the readings and their labels apart, as in "
            "estimate_densities(table['value'], by=table['day'])."
        )
    if isinstance(readings, Resampler):
        raise ValueError(
            "Got a pandas resampler. Pass the series and its window apart, as in "
            "estimate_densities(series, window='1D')."
        )
    if isinstance(readings, str) or not np.iterable(readings):
        raise ValueError(
            f"Expected arrays or a series of readings; got {type(readings).__name__}. "
            "Files are read by skfda_density.io.read_readings."
        )
    if not hasattr(readings, "__len__"):
        readings = list(readings)
    if not len(readings):
        raise ValueError("There are no readings.")
    flat = not isinstance(readings, Mapping | pd.DataFrame) and not np.ndim(next(iter(readings)))
    if flat:
        return _from_series(readings, by, window)
    if by is not None or window is not None:
        raise ValueError("by and window split one series of readings. Select a single column.")
    return _from_groups(readings)


def _from_other_libraries(readings: Any, by: Any, *, split: bool) -> tuple[Any, Any]:
    """Readings and labels in pandas' types. They are matched by position, as they came."""
    values, labels = with_labels_as_index(readings), to_pandas(by)
    if values is readings and labels is by:
        return readings, by
    if values is not readings and split and values.shape[1:] == (1,):
        values = values.iloc[:, 0]
    return values, keys_of(labels) if isinstance(labels, pd.Series | pd.DataFrame) else labels


def _from_series(readings: Any, by: Any, window: Any) -> Readings:
    grouping = choose_grouping(by, window)
    series = readings
    if not isinstance(series, pd.Series):
        series = pd.Series(as_floats(readings, "The readings"))
    keys = series.index if by is None else keys_of(_labels_for(readings, by))
    names = grouping.settle([grouping.survey(keys)])
    if not names:
        raise ValueError("No reading has a label or timestamp.")
    part = Part.of(series, grouping.codes(keys, 0))
    report_unlabelled(len(series) - len(part.values))
    return _InMemory(names, name_of(series), part)


def _labels_for(readings: Any, by: Any) -> Any:
    """A label per reading: matched by index if both have one in common, else by position."""
    if isinstance(by, str | Mapping | Set) or not hasattr(by, "__len__"):
        raise ValueError(
            f"by takes a label per reading, such as a table's column; got {reprlib.repr(by)}."
        )
    if len(by) != len(readings):
        raise ValueError(
            f"Got {len(readings)} readings but {len(by)} labels in by. Pass a label per reading, "
            "or a DataFrame with a row of labels per reading."
        )
    if not (isinstance(readings, pd.Series) and isinstance(by, pd.Series | pd.DataFrame)):
        return by
    if by.index.equals(readings.index) or not (shared := readings.index.isin(by.index)).any():
        return by
    if by.index.is_unique and shared.all():
        return by.reindex(readings.index)
    raise ValueError(
        "The index of by neither equals that of the readings nor matches it one to one. Take "
        "both from one table, or pass by.to_numpy() to match them by position."
    )


def _from_groups(readings: Any) -> Readings:
    names: Names = (None,) * len(readings)
    if isinstance(readings, Mapping):
        names, readings = format_labels(pd.Index(list(readings))), list(readings.values())
    elif isinstance(readings, pd.DataFrame | pd.Series):
        names = format_labels(readings.index)
    if getattr(readings, "ndim", None) == 2:
        matrix = as_floats(readings, "The readings")
        values, sizes = matrix.ravel(), [matrix.shape[1]] * len(matrix)
    else:
        groups = [as_floats(group, "The readings") for group in readings]
        if shapes := [group.shape for group in groups if group.ndim != 1]:
            raise ValueError(f"Each group must be a 1-D array of readings; got shape {shapes[0]}.")
        values, sizes = np.concatenate(groups), [len(group) for group in groups]
    return _InMemory(names, None, Part(values, np.cumsum([0, *sizes]), np.arange(len(sizes))))
