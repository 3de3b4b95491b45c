"""Readings in groups, behind one interface whether they are in memory or under Dask."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from .._core import ArgumentError, Names, as_floats
from .._numerics import Array, Indices, Mask
from ._partitions import Partitions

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
    def of(cls, values: Array, codes: Indices, weights: Array | None) -> Self:
        """From readings in their order of time, each with its group and perhaps a weight."""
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


@dataclass(frozen=True)
class Readings:
    """Groups of readings of one variable or two, which can be summarised part by part.

    Attributes:
        labels: Each group's label, or None if the groups have only positions.
        names: The same as text.
        quantities: What each variable measures, or None.
        parts: The readings, as one ``ReadingsPart`` or, under Dask, as many.
        are_counts: Whether the weights say how often each reading occurred.
        are_paired: Whether this is one variable of two, which is missing wherever the other is.
    """

    labels: "pd.Index[Any] | None"
    names: Names
    quantities: Names
    parts: Partitions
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

    def reduce(self, summarize: Callable[[ReadingsPart], T], merge: Callable[[T, T], T]) -> T:
        """Summarise each part, and merge the summaries. Only these ever leave a worker."""
        summary: T = self.parts.map(summarize).reduce(merge, "Readings")
        return summary

    def mapped(self, change: Callable[[Array], Array]) -> "Readings":
        """The readings after a change of their values."""
        changed = self.parts.map(lambda part: part._replace(values=change(part.values)))
        return replace(self, parts=changed)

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


def _column(values: Array, k: int) -> Array:
    return np.ascontiguousarray(values[:, k])


def _without(values: Array, tests: Sequence[Callable[[Array], Mask]]) -> Array:
    marked = [test(own) for test, own in zip(tests, np.atleast_2d(values.T), strict=True)]
    return np.where(np.any(marked, axis=0), np.nan, values.T).T
