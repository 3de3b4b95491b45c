"""Readings in memory, in any container, become groups."""

import reprlib
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, Resampler, SeriesGroupBy
from skfda.representation import FData

from .._core import Names, as_floats, format_labels, to_pandas, with_labels_as_index
from .._numerics import Array
from ._readings import Part, Readings, keys_of, name_of, report_unlabelled, weighted
from ._windows import choose_grouping

T = TypeVar("T")


@dataclass
class _InMemory(Readings):
    part: Part

    def reduce(self, summarize: Callable[[Part], T], merge: Callable[[T, T], T]) -> T:
        return summarize(self.part)


def gather(readings: Any, by: Any, window: Any, weights: Any) -> Readings:
    """Group readings that are in memory."""
    split = by is not None or window is not None
    weights = (
        _from_other_libraries(readings, weights, split=split)[1] if split else to_pandas(weights)
    )
    readings, by = _from_other_libraries(readings, by, split=split)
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
        return _from_series(readings, by, window, weights)
    if split:
        raise ValueError("by and window split one series of readings. Select a single column.")
    return _from_groups(readings, weights)


def _from_other_libraries(readings: Any, by: Any, *, split: bool) -> tuple[Any, Any]:
    """Readings and labels in pandas' types. They are matched by position, as they came."""
    values, labels = with_labels_as_index(readings), to_pandas(by)
    if values is readings and labels is by:
        return readings, by
    if values is not readings and split and values.shape[1:] == (1,):
        values = values.iloc[:, 0]
    return values, keys_of(labels) if isinstance(labels, pd.Series | pd.DataFrame) else labels


def _from_series(readings: Any, by: Any, window: Any, weights: Any) -> Readings:
    grouping = choose_grouping(by, window)
    series = readings
    if not isinstance(series, pd.Series):
        series = pd.Series(as_floats(readings, "The readings"))
    keys = series.index if by is None else keys_of(_matched(readings, by, "by", "label"))
    names = grouping.settle([grouping.survey(keys)])
    if not names:
        raise ValueError("No reading has a label or timestamp.")
    if weights is not None:
        weights = _matched(readings, weights, "weights", "weight")
        if np.ndim(weights) != 1:
            raise ValueError(
                f"weights takes one number per reading; got shape {np.shape(weights)}."
            )
    part = Part.of(series, grouping.codes(keys, 0), weights, grouping.order(keys))
    report_unlabelled(len(series) - len(part.values))
    return _InMemory(names, name_of(series), part)


def _matched(readings: Any, by: Any, argument: str, noun: str) -> Any:
    """One per reading: matched by index if both have one in common, else by position."""
    if isinstance(by, str | Mapping | Set) or not hasattr(by, "__len__"):
        raise ValueError(
            f"{argument} takes a {noun} per reading, such as a table's column; "
            f"got {reprlib.repr(by)}."
        )
    if len(by) != len(readings):
        raise ValueError(
            f"Got {len(readings)} readings but {len(by)} {noun}s in {argument}. Pass a {noun} "
            "per reading"
            + (", or a DataFrame with a row of labels for each." if noun == "label" else ".")
        )
    if not (isinstance(readings, pd.Series) and isinstance(by, pd.Series | pd.DataFrame)):
        return by
    if by.index.equals(readings.index) or not (shared := readings.index.isin(by.index)).any():
        return by
    if by.index.is_unique and shared.all():
        return by.reindex(readings.index)
    raise ValueError(
        f"The index of {argument} neither equals that of the readings nor matches it one to one. "
        f"Take both from one table, or pass {argument}.to_numpy() to match them by position."
    )


def _from_groups(readings: Any, weights: Any) -> Readings:
    names: Names = (None,) * len(readings)
    if isinstance(readings, Mapping):
        if isinstance(weights, Mapping):
            weights = [weights.get(key, ()) for key in readings]
        names, readings = format_labels(pd.Index(list(readings))), list(readings.values())
    elif isinstance(readings, pd.DataFrame | pd.Series):
        names = format_labels(readings.index)
    values, sizes = _flattened(readings, "readings")
    if weights is not None:
        weights, counts = _flattened(weights if np.iterable(weights) else [weights], "weights")
        if counts != sizes:
            raise ValueError("weights must come in the same groups as the readings, one for each.")
    values, weights = weighted(values, weights)
    part = Part(values, np.cumsum([0, *sizes]), np.arange(len(sizes)), weights)
    return _InMemory(names, None, part)


def _flattened(groups: Any, noun: str) -> tuple[Array, list[int]]:
    """The numbers of all groups in a row, and the size of each group."""
    if getattr(groups, "ndim", None) == 2:
        matrix = as_floats(groups, f"The {noun}")
        return matrix.ravel(), [matrix.shape[1]] * len(matrix)
    arrays = [as_floats(group, f"The {noun}") for group in groups]
    if shapes := [array.shape for array in arrays if array.ndim != 1]:
        raise ValueError(f"Each group must be a 1-D array of {noun}; got shape {shapes[0]}.")
    return np.concatenate(arrays), [len(array) for array in arrays]
