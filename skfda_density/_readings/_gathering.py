"""Readings in any container become groups."""

import reprlib
from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, Resampler, SeriesGroupBy
from skfda.representation import FData

from .._core import (
    Names,
    as_floats,
    format_labels,
    is_dask,
    is_xarray,
    to_pandas,
    with_labels_as_index,
)
from .._numerics import Array
from ._grouping import Grouping, choose_grouping
from ._parts import (
    Readings,
    ReadingsPart,
    keys_of,
    quantities_of,
    report_unlabelled,
    require_two_columns,
    weighted,
)


def gather(
    readings: Any,
    by: Any,
    window: Any,
    origin: Any,
    weights: Any,
    counts: Any = None,
    *,
    paired: bool = False,
    progress: bool,
) -> Readings:
    """Group readings, which have two columns if they are ``paired``."""
    if weights is not None and counts is not None:
        raise ValueError("Pass either weights or counts, not both.")
    grouping, given = choose_grouping(by, window, origin), counts if weights is None else weights
    if is_dask(readings):
        from ._dask import gather_partitions

        rule = _required(grouping)
        found = gather_partitions(readings, by, rule, given, paired=paired, progress=progress)
    else:
        found = _in_memory(readings, by, grouping, given, paired=paired)
    return replace(found, are_counts=counts is not None)


def _required(grouping: Grouping | None) -> Grouping:
    if grouping is None:
        raise ValueError(
            "A series or table of readings needs by= (a label per reading) or window= (a length). "
            "For one density of all readings, pass [readings]."
        )
    return grouping


def _in_memory(
    readings: Any, by: Any, grouping: Grouping | None, weights: Any, *, paired: bool
) -> Readings:
    if paired and is_xarray(readings) and hasattr(readings, "data_vars"):
        readings = readings.to_dataframe()[list(readings.data_vars)]
    split = grouping is not None
    weights = (
        _from_other_libraries(readings, weights, split=split)[1] if split else to_pandas(weights)
    )
    readings, by = _from_other_libraries(readings, by, split=split)
    example = (
        "estimate_joint_densities(table[['a', 'b']]"
        if paired
        else "estimate_densities(table['value']"
    )
    if isinstance(readings, FData):
        raise ValueError("Got curves, not raw readings. Pass curves to as_densities.")
    if isinstance(readings, SeriesGroupBy | DataFrameGroupBy):
        raise ValueError(
            "Got a pandas groupby. Pass the readings and their labels apart, as in "
            f"{example}, by=table['day'])."
        )
    if isinstance(readings, Resampler):
        raise ValueError(
            "Got a pandas resampler. Pass the series and its window apart, as in "
            f"{example}, window='1D')."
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
    if isinstance(readings, pd.DataFrame):
        flat = paired
    else:
        # An array per group has one dimension more than a reading, or than a pair of them.
        flat = not isinstance(readings, Mapping) and np.ndim(next(iter(readings))) <= paired
    if flat:
        return _from_series(readings, by, _required(grouping), weights, paired=paired)
    if split:
        raise ValueError(
            "by and window split one table of pairs, and these are groups already."
            if paired
            else "by and window split one series of readings. Select a single column, or pass "
            "two to bivariate.estimate_joint_densities."
        )
    return _from_groups(readings, weights, paired=paired)


def _from_other_libraries(readings: Any, by: Any, *, split: bool) -> tuple[Any, Any]:
    """Readings and labels in pandas' types. They are matched by position, as they came."""
    values, labels = with_labels_as_index(readings), to_pandas(by)
    if values is readings and labels is by:
        return readings, by
    if values is not readings and split and values.shape[1:] == (1,):
        values = values.iloc[:, 0]
    return values, keys_of(labels) if isinstance(labels, pd.Series | pd.DataFrame) else labels


def _from_series(
    readings: Any, by: Any, grouping: Grouping, weights: Any, *, paired: bool
) -> Readings:
    series = readings
    if not isinstance(series, pd.Series | pd.DataFrame):
        values = as_floats(readings, "The readings")
        series = pd.Series(values) if values.ndim == 1 else pd.DataFrame(values)
    if paired:
        require_two_columns(series.shape, getattr(readings, "columns", None))
    labels = None if by is None else keys_of(_matched(readings, by, "by", "label"))
    keys = grouping.keys(series.index, labels)
    labels = grouping.settle([grouping.survey(keys)])
    if labels.empty:
        raise ValueError("No reading has a label or timestamp.")
    if weights is not None:
        weights = _matched(readings, weights, "weights or counts", "number")
        if np.ndim(weights) != 1:
            raise ValueError(f"Expected one weight per reading; got shape {np.shape(weights)}.")
    part = ReadingsPart.of(series, grouping.codes(keys, 0), weights, grouping.order(keys))
    report_unlabelled(len(series) - len(part.values))
    names, quantities = format_labels(labels), quantities_of(series)
    return Readings(labels, names, quantities, lambda summarize, merge: summarize(part))


def _matched(readings: Any, by: Any, argument: str, noun: str) -> Any:
    """A label or weight per reading, matched by a common index, or else by position."""
    if isinstance(by, str | Mapping | Set) or not hasattr(by, "__len__"):
        raise ValueError(
            f"{argument} takes a {noun} per reading, such as a table's column; "
            f"got {reprlib.repr(by)}."
        )
    indexed = all(isinstance(each, pd.Series | pd.DataFrame) for each in (readings, by))
    if indexed and by.index.nlevels == readings.index.nlevels:
        if by.index.equals(readings.index):
            return by
        shared = readings.index.isin(by.index)
        # Readings that were numbered anew after some were dropped would match the wrong rows.
        renumbered = len(by) != len(readings) and readings.index.equals(pd.RangeIndex(len(shared)))
        if by.index.is_unique and shared.all() and not renumbered:
            return by.reindex(readings.index)
        if shared.any() and len(by) == len(readings):
            raise ValueError(
                f"The index of {argument} neither equals that of the readings nor matches it one "
                "to one. Take both from one table, or pass its to_numpy() to match by position."
            )
    if len(by) != len(readings):
        raise ValueError(
            f"Got {len(readings)} readings but {len(by)} {noun}s in {argument}. Pass a {noun} "
            f"per reading{', or a DataFrame with a row for each' if noun == 'label' else ''}."
        )
    return by


def _from_groups(readings: Any, weights: Any, *, paired: bool) -> Readings:
    labels = readings.index if isinstance(readings, pd.DataFrame | pd.Series) else None
    if isinstance(readings, Mapping):
        if isinstance(weights, Mapping):
            weights = [weights.get(key, ()) for key in readings]
        labels, readings = pd.Index(list(readings)), list(readings.values())
    names = (None,) * len(readings) if labels is None else format_labels(labels)
    if paired:
        values, sizes, quantities = _flattened_pairs(readings)
    else:
        (values, sizes), quantities = _flattened(readings, "readings"), (None,)
    if weights is not None:
        weights, counts = _flattened(weights if np.iterable(weights) else [weights], "weights")
        if counts != sizes:
            raise ValueError("Weights or counts must come in the same groups as the readings.")
    values, weights = weighted(values, weights)
    part = ReadingsPart(values, np.cumsum([0, *sizes]), np.arange(len(sizes)), weights)
    return Readings(labels, names, quantities, lambda summarize, merge: summarize(part))


def _flattened_pairs(groups: Any) -> tuple[Array, list[int], Names]:
    """The pairs of all groups in two columns, the size of each group, and the columns' names."""
    arrays, quantities = [], None
    for group in map(with_labels_as_index, groups):
        array = as_floats(group, "The readings")
        arrays.append(array if array.size else np.empty((0, 2)))
        require_two_columns(arrays[-1].shape, getattr(group, "columns", None))
        if isinstance(group, pd.DataFrame) and array.size:
            quantities = quantities or quantities_of(group)
            if quantities_of(group) != quantities:
                raise ValueError(
                    f"All groups need the same two columns, in one order; got {quantities} and "
                    f"{quantities_of(group)}."
                )
    return np.concatenate(arrays), [len(array) for array in arrays], quantities or (None, None)


def _flattened(groups: Any, noun: str) -> tuple[Array, list[int]]:
    """The numbers of all groups in a row, and the size of each group."""
    if getattr(groups, "ndim", None) == 2:
        matrix = as_floats(groups, f"The {noun}")
        return matrix.ravel(), [matrix.shape[1]] * len(matrix)
    arrays = [as_floats(group, f"The {noun}") for group in groups]
    if shapes := [array.shape for array in arrays if array.ndim != 1]:
        raise ValueError(f"Each group must be a 1-D array of {noun}; got shape {shapes[0]}.")
    return np.concatenate(arrays), [len(array) for array in arrays]
