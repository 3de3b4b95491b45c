"""Readings in groups, behind one interface whether they are in memory or under Dask."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from .._core import Names, as_floats, warn
from .._numerics import Array, Indices

T = TypeVar("T")


class Part(NamedTuple):
    """Readings in runs: ``values[starts[r]:starts[r + 1]]`` belong to ``groups[r]``."""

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
    if weights is None:
        return values, None
    weights = np.where(np.isnan(values), 0, as_floats(weights, "weights"))
    if not (valid := np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            f"weights must be finite and non-negative, but the reading {values[valid.argmin()]:g} "
            f"has {weights[valid.argmin()]:g}."
        )
    return np.where(weights > 0, values, np.nan), weights


@dataclass
class Readings(ABC):
    """Groups of readings that can be summarised part by part."""

    names: Names
    quantity: str | None

    @abstractmethod
    def reduce(self, summarize: Callable[[Part], T], merge: Callable[[T, T], T]) -> T:
        """Summarise each part, and merge the summaries."""


@dataclass
class Logarithms(Readings):
    """The logarithms to base 10 of other readings."""

    source: Readings

    def reduce(self, summarize: Callable[[Part], T], merge: Callable[[T, T], T]) -> T:
        """Summarise each part, and merge the summaries."""
        return self.source.reduce(partial(_of_logarithms, summarize), merge)


def _of_logarithms(summarize: Callable[[Part], T], part: Part) -> T:
    if (least := np.fmin.reduce(part.values, initial=1)) <= 0:
        raise ValueError(
            f"scale='log' needs readings above zero, but there are some as low as {least:g}. "
            "Replace logger codes by NaN and zeros by the detection limit, or use scale='linear'."
        )
    return summarize(part._replace(values=np.log10(part.values)))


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
