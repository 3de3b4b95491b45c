"""Readings under Dask. Only summaries of partitions ever leave a worker."""

import contextlib
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import dask
import pandas as pd
from dask.delayed import delayed
from tqdm.dask import TqdmCallback

from ._grouping import Grouping
from ._readings import Part, Readings, keys_of, name_of, report_unlabelled
from ._windows import choose_grouping

T = TypeVar("T")


def _keys(table: pd.DataFrame) -> "pd.Index[Any]":
    """The first column holds the readings, and any others their labels."""
    labels = table.iloc[:, 1] if table.shape[1] == 2 else table.iloc[:, 1:]
    return table.index if table.shape[1] == 1 else keys_of(labels)


def _survey(table: pd.DataFrame, grouping: Grouping) -> Any:
    return grouping.survey(_keys(table))


def _summarize(
    table: pd.DataFrame, grouping: Grouping, number: int, summarize: Callable[[Part], T]
) -> tuple[T, int]:
    part = Part.of(table.iloc[:, 0], grouping.codes(_keys(table), number))
    return summarize(part), len(table) - len(part.values)


def _merge(one: tuple[T, int], other: tuple[T, int], merge: Callable[[T, T], T]) -> tuple[T, int]:
    return merge(one[0], other[0]), one[1] + other[1]


def _compute(tasks: Sequence[Any], *, progress: bool) -> tuple[Any, ...]:
    if progress and dask.config.get("scheduler", None) == "dask.distributed":
        import distributed

        tasks = dask.base.persist(*tasks)
        # Standard output may be a pipe that carries the results.
        with contextlib.redirect_stdout(sys.stderr):
            distributed.progress(*tasks, notebook=False)
    with TqdmCallback(desc="Readings", leave=False) if progress else contextlib.nullcontext():
        return tuple(dask.base.compute(*tasks))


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
        # Merging in a tree frees each summary as soon as its neighbour is ready.
        while len(tasks) > 1:
            merged = [
                delayed(_merge)(one, other, merge)
                for one, other in zip(tasks[::2], tasks[1::2], strict=False)
            ]
            tasks = merged + tasks[2 * len(merged) :]
        result: T
        result, unlabelled = _compute(tasks, progress=self.progress)[0]
        if not self.reported:
            report_unlabelled(unlabelled)
            self.reported = True
        return result


def gather_partitions(series: Any, by: Any, window: Any, *, progress: bool) -> Readings:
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
    partitions = table.to_delayed()
    surveys = _compute([delayed(_survey)(p, grouping) for p in partitions], progress=progress)
    names = grouping.settle(surveys)
    if not names:
        raise ValueError("There are no readings with a label or timestamp.")
    return _Partitioned(names, name_of(series), partitions, grouping, progress)


def _beside(readings: "pd.Series[Any]", labels: Any) -> pd.DataFrame:
    if len(readings) != len(labels):
        raise ValueError(
            f"A partition has {len(readings)} readings but {len(labels)} labels. Take both from "
            "the same Dask DataFrame, after any filtering."
        )
    columns = [pd.DataFrame(part).reset_index(drop=True) for part in (readings, labels)]
    return pd.concat(columns, axis=1, ignore_index=True)
