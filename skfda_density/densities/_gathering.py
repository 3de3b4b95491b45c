"""Readings in any container become groups."""

import reprlib
from collections.abc import Mapping, Set
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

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
    reprs,
    to_pandas,
    warn,
    with_labels_as_index,
)
from .._numerics import Array, Mask
from ._grouping import Grouping, choose_grouping
from ._partitions import Partitions
from ._parts import Readings, ReadingsPart, weighted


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
        found = _on_dask(readings, by, _required(grouping), given, paired=paired, progress=progress)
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


def _on_dask(
    series: Any, by: Any, grouping: Grouping, weights: Any, *, paired: bool, progress: bool
) -> Readings:
    if paired and len(getattr(series, "columns", ())) != 2:
        raise ValueError("With Dask, pass two columns of a Dask DataFrame as the readings.")
    if not paired and not hasattr(series, "to_frame"):
        raise ValueError("With Dask, pass one column of a Dask DataFrame as the readings.")
    for name, own in ("by", by), ("weights", weights):
        if own is not None and getattr(own, "npartitions", None) != series.npartitions:
            raise ValueError(f"With a Dask series, {name} must come from the same Dask DataFrame.")
    # One task takes all three, so that each partition is read once.
    together = series.map_partitions(
        _aligned, by, weights, meta=(None, object), enforce_metadata=False
    )
    return _grouped(Partitions.of(together, progress=progress), grouping, _quantities_of(series))


def _aligned(readings: Any, by: Any, weights: Any) -> tuple[Any, Any, Any]:
    """A partition's readings, labels and weights."""
    for noun, own in ("labels", by), ("weights", weights):
        if own is not None and len(own) != len(readings):
            raise ValueError(
                f"A partition has {len(readings)} readings but {len(own)} {noun}. Take both from "
                "the same Dask DataFrame, after any filtering."
            )
    return readings, by, weights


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
    return values, _keys_of(labels) if isinstance(labels, pd.Series | pd.DataFrame) else labels


def _from_series(
    readings: Any, by: Any, grouping: Grouping, weights: Any, *, paired: bool
) -> Readings:
    series = readings
    if not isinstance(series, pd.Series | pd.DataFrame):
        values = as_floats(readings, "The readings")
        series = pd.Series(values) if values.ndim == 1 else pd.DataFrame(values)
    if paired:
        _require_two_columns(series.shape, getattr(readings, "columns", None))
    if by is not None:
        by = _matched(readings, by, "by", "label")
    if weights is not None:
        weights = _matched(readings, weights, "weights or counts", "number")
    return _grouped(Partitions([(series, by, weights)]), grouping, _quantities_of(series))


class _Keyed(NamedTuple):
    """A part's readings and weights, the keys of those that have one, and which these are."""

    values: Array
    weights: Array | None
    keys: Any
    has_key: Mask


def _grouped(parts: Partitions, grouping: Grouping, quantities: Names) -> Readings:
    """Group parts, each of which holds a series of readings, its labels and its weights."""
    keyed = parts.map(partial(_keyed, grouping=grouping))
    looks = keyed.map(lambda own: (grouping.survey(own.keys), np.count_nonzero(~own.has_key)))
    surveys, n_lost = zip(*looks.compute("Readings"), strict=True)
    if (labels := grouping.settle(surveys)).empty:
        raise ValueError("No reading has a label or timestamp.")
    if any(n_lost):
        warn(f"Left out {sum(n_lost):,} readings whose label or timestamp is missing.")
    numbered = keyed.map(partial(_numbered, grouping=grouping), range(len(surveys)))
    return Readings(labels, format_labels(labels), quantities, numbered)


def _keyed(part: tuple[Any, Any, Any], grouping: Grouping) -> _Keyed:
    series, by, weights = part
    if weights is not None and np.ndim(weights) != 1:
        raise ValueError(f"Expected one weight per reading; got shape {np.shape(weights)}.")
    keys = grouping.keys(series.index, None if by is None else _keys_of(by))
    return _Keyed(*weighted(as_floats(series, "The readings"), weights), *keys)


def _numbered(part: _Keyed, number: int, grouping: Grouping) -> ReadingsPart:
    """The readings of the part with this ``number`` that have a group, in their order of time."""
    values, weights, keys, has_key = part
    codes, order = grouping.codes(keys, number), grouping.order(keys)
    if order is not None or not has_key.all():
        in_time = slice(None) if order is None else order
        rows, codes = np.flatnonzero(has_key)[in_time], codes[in_time]
        values, weights = values[rows], None if weights is None else weights[rows]
    return ReadingsPart.of(values, codes, weights)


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
    return Readings(labels, names, quantities, Partitions([part]))


def _flattened_pairs(groups: Any) -> tuple[Array, list[int], Names]:
    """The pairs of all groups in two columns, the size of each group, and the columns' names."""
    arrays, quantities = [], None
    for group in map(with_labels_as_index, groups):
        array = as_floats(group, "The readings")
        arrays.append(array if array.size else np.empty((0, 2)))
        _require_two_columns(arrays[-1].shape, getattr(group, "columns", None))
        if isinstance(group, pd.DataFrame) and array.size:
            quantities = quantities or _quantities_of(group)
            if _quantities_of(group) != quantities:
                raise ValueError(
                    f"All groups need the same two columns, in one order; got {quantities} and "
                    f"{_quantities_of(group)}."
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


def _quantities_of(readings: Any) -> Names:
    """What a series, or each column of a table, says that it measures."""
    if readings.ndim == 1:
        return (None if readings.name is None else str(readings.name),)
    unnamed = list(readings.columns) == [0, 1]
    return (None, None) if unnamed else tuple(map(str, readings.columns))


def _require_two_columns(shape: tuple[int, ...], columns: Any = None) -> None:
    """Raise an error unless this is the shape of pairs of readings."""
    if shape[1:] != (2,):
        got = f"shape {shape}" if columns is None else f"the columns {reprs(columns)}"
        raise ValueError(
            f"A joint density needs readings in two columns; got {got}. Select two, as in "
            "table[['wind', 'power']], with the times as the index. One variable goes to "
            "estimate_densities."
        )


def _keys_of(by: Any) -> "pd.Index[Any]":
    """Labels as an index; a table's columns combine into one label."""
    if isinstance(by, pd.Index):
        return by
    return pd.MultiIndex.from_frame(by) if isinstance(by, pd.DataFrame) else pd.Index(by)
