"""Binning grouped readings on a grid."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._numerics import Array, Indices, Mask, bin_linearly
from ._readings import Part, Readings

_MOST_CELLS = 1_000_000_000
_PICKS = (np.fmin, np.fmax)


class Counted(NamedTuple):
    """A row for each group that occurs. One stray timestamp makes years of empty windows.

    Attributes:
        counts: The readings below, on and above the grid.
        extremes: The least and the greatest reading, or NaN if all are missing.
    """

    groups: Indices
    counts: Array
    extremes: Array

    @property
    def constant(self) -> Mask:
        """Which groups repeat one value."""
        least, greatest = self.extremes.T
        repeats: Mask = (least == greatest) & (self.counts.sum(axis=1) > 1.5)
        return repeats


def count_readings(readings: Readings, domain: tuple[float, float], n_points: int) -> Counted:
    """Bin each group's readings on an even grid."""
    return readings.reduce(partial(_count, domain=domain, n_points=n_points), _add)


def _count(part: Part, domain: tuple[float, float], n_points: int) -> Counted:
    occurs = np.bincount(part.groups) > 0
    groups, rows = np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[part.groups]
    _require_room(len(groups), n_points)
    counts = bin_linearly(part.values, part.starts, rows, len(groups), *domain, n_points)
    extremes, filled = np.full((len(groups), 2), np.nan), np.diff(part.starts) > 0
    for column, pick in zip(extremes.T, _PICKS, strict=True):
        pick.at(column, rows[filled], pick.reduceat(part.values, part.starts[:-1][filled]))
    return Counted(groups, counts, extremes)


def _add(one: Counted, other: Counted) -> Counted:
    groups, n_columns = np.union1d(one.groups, other.groups), one.counts.shape[1]
    _require_room(len(groups), n_columns - 2)
    counts, extremes = np.zeros((len(groups), n_columns)), np.full((len(groups), 2), np.nan)
    for side in (one, other):
        rows = np.searchsorted(groups, side.groups)
        counts[rows] += side.counts
        for column, pick in enumerate(_PICKS):
            extremes[rows, column] = pick(extremes[rows, column], side.extremes[:, column])
    return Counted(groups, counts, extremes)


def _require_room(n_groups: int, n_points: int) -> None:
    if n_groups * n_points > _MOST_CELLS:
        raise ValueError(
            f"{n_groups:,} groups on {n_points:,} points are more than the {_MOST_CELLS:,} "
            "values that one collection may hold. Use longer windows or a lower n_points."
        )
