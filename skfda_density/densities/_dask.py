"""Readings under Dask. Only summaries of partitions ever leave a worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import pandas as pd
from dask.delayed import delayed

from .._core import compute_parts, merged_in_pairs
from ._grouping import Grouping
from ._readings import Part, Readings, keys_of, name_of, report_unlabelled
from ._windows import choose_grouping

T = TypeVar("T")
_WEIGHTS = "__weights__"


def _keys(table: pd.DataFrame) -> "pd.Index[Any]":
    """The first column holds the readings, and any others but the weights their labels."""
    table = table.drop(columns=_WEIGHTS) if _WEIGHTS in table else table
    labels = table.iloc[:, 1] if table.shape[1] == 2 else table.iloc[:, 1:]
    return table.index if table.shape[1] == 1 else keys_of(labels)


def _survey(table: pd.DataFrame, grouping: Grouping) -> Any:
    return grouping.survey(_keys(table))


def _summarize(
    table: pd.DataFrame, grouping: Grouping, number: int, summarize: Callable[[Part], T]
) -> tuple[T, int]:
    keys = _keys(table)
    codes, order = grouping.codes(keys, number), grouping.order(keys)
    part = Part.of(table.iloc[:, 0], codes, table.get(_WEIGHTS), order)
    return summarize(part), len(table) - len(part.values)


def _merge(one: tuple[T, int], other: tuple[T, int], merge: Callable[[T, T], T]) -> tuple[T, int]:
    return merge(one[0], other[0]), one[1] + other[1]


@dataclass
class _Partitioned(Readings):
    partitions: Sequence[Any]
    grouping: Grouping
    progress: bool
    reported: bool = field(default=False, init=False)

    def reduce(self, summarize: Callable[[Part], T], merge: Callable[[T, T], T]) -> T:
        grouping = delayed(self.grouping, traverse=False)
        tasks = [
            delayed(_summarize)(table, grouping, number, summarize)
            for number, table in enumerate(self.partitions)
        ]
        tasks = [merged_in_pairs(tasks, delayed(partial(_merge, merge=merge), traverse=False))]
        result: T
        result, unlabelled = compute_parts(tasks, "Readings", progress=self.progress)[0]
        if not self.reported:
            report_unlabelled(unlabelled)
            self.reported = True
        return result


def gather_partitions(
    series: Any, by: Any, window: Any, weights: Any, *, progress: bool
) -> Readings:
    """Group the readings of a Dask series."""
    grouping = choose_grouping(by, window)
    if not hasattr(series, "to_frame"):
        raise ValueError("With Dask, pass one column of a Dask DataFrame as the readings.")
    if by is None:
        table = series.to_frame()
    elif getattr(by, "npartitions", None) == series.npartitions:
        table = series.map_partitions(_beside, by)
    else:
        raise ValueError("With a Dask series, by must come from the same Dask DataFrame.")
    if weights is not None:
        if getattr(weights, "npartitions", None) != series.npartitions or weights.ndim != 1:
            raise ValueError("With a Dask series, weights must be a column of the same DataFrame.")
        table = table.map_partitions(_weighed, weights)
    partitions = table.to_delayed()
    surveys = compute_parts(
        [delayed(_survey)(p, grouping) for p in partitions], "Readings", progress=progress
    )
    names = grouping.settle(surveys)
    if not names:
        raise ValueError("There are no readings with a label or timestamp.")
    return _Partitioned(names, name_of(series), partitions, grouping, progress)


def _weighed(table: pd.DataFrame, weights: "pd.Series[Any]") -> pd.DataFrame:
    _require_same_length(table, weights, "weights")
    return table.assign(**{_WEIGHTS: weights.array})


def _beside(readings: "pd.Series[Any]", labels: Any) -> pd.DataFrame:
    _require_same_length(readings, labels, "labels")
    columns = [pd.DataFrame(part).reset_index(drop=True) for part in (readings, labels)]
    return pd.concat(columns, axis=1, ignore_index=True)


def _require_same_length(readings: Any, others: Any, noun: str) -> None:
    if len(readings) != len(others):
        raise ValueError(
            f"A partition has {len(readings)} readings but {len(others)} {noun}. Take both from "
            "the same Dask DataFrame, after any filtering."
        )
