"""Readings under Dask. Only summaries of partitions ever leave a worker."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import pandas as pd
from dask.delayed import delayed

from .._core import compute_parts, format_labels, merged_in_pairs
from ._grouping import Grouping
from ._parts import Readings, ReadingsPart, keys_of, quantities_of, report_unlabelled

T = TypeVar("T")
_WEIGHTS = "__weights__"


def _keys(table: pd.DataFrame, width: int, grouping: Grouping) -> Any:
    """A partition's keys for grouping, from its index and the labels after ``width`` columns."""
    labels = (table.drop(columns=_WEIGHTS) if _WEIGHTS in table else table).iloc[:, width:]
    if not labels.shape[1]:
        return table.index
    return grouping.keys(
        table.index, keys_of(labels.iloc[:, 0] if labels.shape[1] == 1 else labels)
    )


def _survey(table: pd.DataFrame, width: int, grouping: Grouping) -> Any:
    return grouping.survey(_keys(table, width, grouping))


def _summarize(
    table: pd.DataFrame,
    width: int,
    grouping: Grouping,
    number: int,
    summarize: Callable[[ReadingsPart], T],
) -> tuple[T, int]:
    keys = _keys(table, width, grouping)
    readings = table.iloc[:, 0] if width == 1 else table.iloc[:, :width]
    codes, order = grouping.codes(keys, number), grouping.order(keys)
    part = ReadingsPart.of(readings, codes, table.get(_WEIGHTS), order)
    return summarize(part), len(table) - len(part.values)


def _merge(one: tuple[T, int], other: tuple[T, int], merge: Callable[[T, T], T]) -> tuple[T, int]:
    return merge(one[0], other[0]), one[1] + other[1]


def gather_partitions(
    series: Any, by: Any, grouping: Grouping, weights: Any, *, paired: bool, progress: bool
) -> Readings:
    """Group the readings of a Dask series, or the pairs in a Dask DataFrame."""
    if paired and len(getattr(series, "columns", ())) != 2:
        raise ValueError("With Dask, pass two columns of a Dask DataFrame as the readings.")
    if not paired and not hasattr(series, "to_frame"):
        raise ValueError("With Dask, pass one column of a Dask DataFrame as the readings.")
    if by is None:
        table = series if paired else series.to_frame()
    elif getattr(by, "npartitions", None) == series.npartitions:
        table = series.map_partitions(_beside, by)
    else:
        raise ValueError("With a Dask series, by must come from the same Dask DataFrame.")
    if weights is not None:
        if getattr(weights, "npartitions", None) != series.npartitions or weights.ndim != 1:
            raise ValueError("With a Dask series, weights must be a column of the same DataFrame.")
        table = table.map_partitions(_weighed, weights)
    partitions, quantities = table.to_delayed(), quantities_of(series)
    tasks = [delayed(_survey)(part, len(quantities), grouping) for part in partitions]
    surveys = compute_parts(tasks, "Readings", progress=progress)
    labels = grouping.settle(surveys)
    if labels.empty:
        raise ValueError("There are no readings with a label or timestamp.")
    if by is not None:  # Beside the readings, its columns were numbered.
        own = list(by.columns) if by.ndim == 2 else [by.name]
        labels = labels.set_names([*own, *labels.names[len(own) :]])
    is_first_pass = True

    def reduce(summarize: Callable[[ReadingsPart], T], merge: Callable[[T, T], T]) -> T:
        nonlocal is_first_pass
        rule = delayed(grouping, traverse=False)
        tasks = [
            delayed(_summarize)(part, len(quantities), rule, number, summarize)
            for number, part in enumerate(partitions)
        ]
        whole = merged_in_pairs(tasks, delayed(partial(_merge, merge=merge), traverse=False))
        summary: T
        summary, unlabelled = compute_parts([whole], "Readings", progress=progress)[0]
        report_unlabelled(unlabelled * is_first_pass)
        is_first_pass = False
        return summary

    return Readings(labels, format_labels(labels), quantities, reduce)


def _weighed(table: pd.DataFrame, weights: "pd.Series[Any]") -> pd.DataFrame:
    """A partition with its weights as a last column."""
    _require_same_length(table, weights, "weights")
    return table.assign(**{_WEIGHTS: weights.array})


def _beside(readings: Any, labels: Any) -> pd.DataFrame:
    """A partition's readings and then its labels, as the numbered columns of one table."""
    _require_same_length(readings, labels, "labels")
    columns = [pd.DataFrame(part).reset_index(drop=True) for part in (readings, labels)]
    return pd.concat(columns, axis=1, ignore_index=True).set_axis(readings.index)


def _require_same_length(readings: Any, others: Any, noun: str) -> None:
    if len(readings) != len(others):
        raise ValueError(
            f"A partition has {len(readings)} readings but {len(others)} {noun}. Take both from "
            "the same Dask DataFrame, after any filtering."
        )
