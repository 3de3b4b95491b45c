"""Readings in groups, behind one interface whether they are in memory or under Dask."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from .._core import LOG_PREFIX, Names, as_floats, reprs, warn
from .._numerics import Array, Indices, Mask

T = TypeVar("T")


class Part(NamedTuple):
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


def weighted(values: Array, weights: Any) -> tuple[Array, Array | None]:
    """Check weights. A reading of no weight becomes a missing one, and the other way round."""
    if values.ndim == 2:
        values = np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values)
    if weights is None:
        return values, None
    first = values[:, 0] if values.ndim == 2 else values
    weights = np.where(np.isnan(first), 0, as_floats(weights, "weights"))
    if not (valid := np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            f"weights must be finite and non-negative, but the reading {first[valid.argmin()]:g} "
            f"has {weights[valid.argmin()]:g}."
        )
    return np.where(weights > 0, values.T, np.nan).T, weights


@dataclass
class Readings(ABC):
    """Groups of readings that can be summarised part by part."""

    names: Names
    quantities: Names

    @abstractmethod
    def reduce(self, summarize: Callable[[Part], T], merge: Callable[[T, T], T]) -> T:
        """Summarise each part, and merge the summaries."""

    @property
    def why_none(self) -> str:
        """What it means if no reading is finite."""
        return "all are missing or infinite"

    def variable(self, k: int) -> "Readings":
        """One of the two variables of pairs."""
        return _Derived(self.names, (self.quantities[k],), self, partial(_column, k=k))

    def logarithms(self, chosen: tuple[bool, ...]) -> "Readings":
        """The readings, with logarithms to base 10 in the place of the chosen variables."""
        quantities = tuple(
            LOG_PREFIX + (quantity or "the readings") if log else quantity
            for quantity, log in zip(self.quantities, chosen, strict=True)
        )
        change = partial(_logarithms, chosen=np.array(chosen), quantities=self.quantities)
        return _Derived(self.names, quantities, self, change) if any(chosen) else self


@dataclass
class _Derived(Readings):
    source: Readings
    change: Callable[[Array], Array]

    @property
    def why_none(self) -> str:
        if len(self.source.quantities) == 1:
            return super().why_none
        return "no row has both. Check for an empty column, or resample both to the same times"

    def reduce(self, summarize: Callable[[Part], T], merge: Callable[[T, T], T]) -> T:
        return self.source.reduce(partial(_changed, summarize, self.change), merge)


def _changed(summarize: Callable[[Part], T], change: Callable[[Array], Array], part: Part) -> T:
    return summarize(part._replace(values=change(part.values)))


def _column(values: Array, k: int) -> Array:
    return np.ascontiguousarray(values[:, k])


def _logarithms(values: Array, chosen: Mask, quantities: Names) -> Array:
    least = np.atleast_1d(np.fmin.reduce(values, axis=0, initial=1, where=chosen))
    if least[k := least.argmin()] <= 0:
        raise ValueError(
            f"scale='log' needs readings above zero, but {quantities[k] or 'the input'} has some "
            f"as low as {least[k]:g}. "
            "Replace logger codes by NaN and zeros by the detection limit, or use scale='linear'."
        )
    logarithms: Array = np.log10(values, out=values.copy(), where=chosen)
    return logarithms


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
