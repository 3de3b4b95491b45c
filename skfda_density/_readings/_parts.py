"""Readings in groups, behind one interface whether they are in memory or under Dask."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np
import pandas as pd

from .._core import ArgumentError, Names, as_floats, reprs, warn
from .._numerics import Array, Indices, Mask

T = TypeVar("T")


class ReadingsPart(NamedTuple):
    """Readings in runs: ``values[starts[r]:starts[r + 1]]`` belong to ``groups[r]``.

    Pairs of readings have two columns, and are missing in both or in neither.
    """

    values: Array
    starts: Indices
    groups: Indices
    weights: Array | None = None

    @classmethod
    def of(cls, readings: Any, codes: Indices, weights: Any, order: Indices | None) -> Self:
        """The readings that have a group, given each one's group or -1, and their order in time."""
        values, weights = weighted(as_floats(readings, "The readings"), weights)
        if order is not None or (codes < 0).any():
            rows = np.flatnonzero(codes >= 0) if order is None else order[codes[order] >= 0]
            values, codes = values[rows], codes[rows]
            weights = None if weights is None else weights[rows]
        starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])[: len(codes)]
        return cls(
            np.ascontiguousarray(values), np.append(starts, len(codes)), codes[starts], weights
        )

    def by_group(self) -> "ReadingsPart":
        """A copy without the missing readings, with one run for each group, in their order."""
        groups, lengths = self.groups, np.diff(self.starts)
        rows: slice | Indices = slice(None)
        if (np.diff(groups) <= 0).any() or not lengths.all() or np.isnan(self.values).any():
            codes = np.repeat(groups.astype(np.min_scalar_type(groups.max())), lengths)
            present = np.flatnonzero(~np.isnan(self.values))
            rows = present[np.argsort(codes[present], kind="stable")]
            lengths = np.bincount(codes[present])
            groups, lengths = np.flatnonzero(lengths), lengths[lengths > 0]
        weights = None if self.weights is None else self.weights[rows].copy()
        return ReadingsPart(self.values[rows].copy(), np.r_[0, np.cumsum(lengths)], groups, weights)


def weighted(values: Array, weights: Any) -> tuple[Array, Array | None]:
    """Check weights. A reading of no weight becomes a missing one, and the other way round."""
    if values.ndim == 2:
        values = np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values)
    if weights is None:
        return values, None
    first = values[:, 0] if values.ndim == 2 else values
    weights = np.where(np.isnan(first), 0, as_floats(weights, "weights"))
    if not (valid := np.isfinite(weights) & (weights >= 0)).all():
        raise ArgumentError(
            "`weights` and `counts` must be finite and non-negative, but the reading "
            f"{first[valid.argmin()]:g} has {weights[valid.argmin()]:g}.",
            "weights",
            "counts",
        )
    return np.where(weights > 0, values.T, np.nan).T, weights


class Reducer(Protocol):
    """The way to readings, which may be in memory or under Dask."""

    def __call__(self, summarize: Callable[[ReadingsPart], T], merge: Callable[[T, T], T]) -> T:
        """Summarise each part of the readings, and merge the summaries."""


@dataclass(frozen=True)
class Readings:
    """Groups of readings of one variable or two, which can be summarised part by part.

    Attributes:
        labels: Each group's label, or None if the groups have only positions.
        names: The same as text.
        quantities: What each variable measures, or None.
        reduce: Summarises each part of the readings, and merges the summaries.
        are_counts: Whether the weights say how often each reading occurred.
        are_paired: Whether this is one variable of two, which is missing wherever the other is.
    """

    labels: "pd.Index[Any] | None"
    names: Names
    quantities: Names
    reduce: Reducer
    are_counts: bool = False
    are_paired: bool = False

    @property
    def variables(self) -> list["Readings"]:
        """Each variable on its own."""
        if len(self.quantities) == 1:
            return [self]
        return [
            replace(self.mapped(partial(_column, k=k)), quantities=(own,), are_paired=True)
            for k, own in enumerate(self.quantities)
        ]

    def mapped(self, change: Callable[[Array], Array]) -> "Readings":
        """The readings after a change of their values, which is made whenever they are read."""

        def reduce(summarize: Callable[[ReadingsPart], T], merge: Callable[[T, T], T]) -> T:
            return self.reduce(partial(_changed, summarize, change), merge)

        return replace(self, reduce=reduce)

    def without(self, tests: Sequence[Callable[[Array], Mask]]) -> "Readings":
        """The readings less those that their variable's test marks. A pair is left out whole."""
        return self.mapped(partial(_without, tests=tests))

    def keys(self, groups: Indices) -> pd.DataFrame | None:
        """The labels of some groups, with a column for each key."""
        if self.labels is None:
            return None
        several = list(self.labels.names).count(None) > 1
        names = [
            (f"group {k}" if several else "group") if name is None else name
            for k, name in enumerate(self.labels.names)
        ]
        columns = self.labels[groups].set_names(range(len(names))).to_frame(index=False)
        return columns.set_axis(names, axis=1)


def _changed(
    summarize: Callable[[ReadingsPart], T], change: Callable[[Array], Array], part: ReadingsPart
) -> T:
    return summarize(part._replace(values=change(part.values)))


def _column(values: Array, k: int) -> Array:
    return np.ascontiguousarray(values[:, k])


def _without(values: Array, tests: Sequence[Callable[[Array], Mask]]) -> Array:
    marked = [test(own) for test, own in zip(tests, np.atleast_2d(values.T), strict=True)]
    return np.where(np.any(marked, axis=0), np.nan, values.T).T


def quantities_of(readings: Any) -> Names:
    """What a series, or each column of a table, says that it measures."""
    if readings.ndim == 1:
        return (None if readings.name is None else str(readings.name),)
    unnamed = list(readings.columns) == [0, 1]
    return (None, None) if unnamed else tuple(map(str, readings.columns))


def require_two_columns(shape: tuple[int, ...], columns: Any = None) -> None:
    """Raise an error unless this is the shape of pairs of readings."""
    if shape[1:] != (2,):
        got = f"shape {shape}" if columns is None else f"the columns {reprs(columns)}"
        raise ValueError(
            f"A joint density needs readings in two columns; got {got}. Select two, as in "
            "table[['wind', 'power']], with the times as the index. One variable goes to "
            "estimate_densities."
        )


def keys_of(by: Any) -> "pd.Index[Any]":
    """Labels as an index; a table's columns combine into one label."""
    if isinstance(by, pd.Index):
        return by
    return pd.MultiIndex.from_frame(by) if isinstance(by, pd.DataFrame) else pd.Index(by)


def report_unlabelled(count: int) -> None:
    """Warn about readings that belong to no group."""
    if count:
        warn(f"Left out {count:,} readings whose label or timestamp is missing.")
