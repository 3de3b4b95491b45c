"""Binning grouped readings on a grid."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._core import Axis
from .._numerics import Array, Indices, Mask, bin_linearly, successive_steps
from ._parts import Part, Readings

_MOST_CELLS = 1_000_000_000


class Counted(NamedTuple):
    """A row for each group that occurs. One stray timestamp makes years of empty windows.

    Attributes:
        groups: The groups' numbers.
        counts: The readings below, on and above the grid.
        least: The least reading, or NaN if all are missing.
        greatest: The same for the greatest.
        n_steps: The number of pairs of successive readings within the domain.
        squared_steps: The sum of their squared differences, in widths of the domain.
        squared_weights: The sum of the squared weights.
        n_fractional: How many weights are not whole numbers.
        n_turned: How many readings lay more than a turn away from a circular domain.
        worth: What a unit of weight is worth in readings. The counts include this factor.
    """

    groups: Indices
    counts: Array
    least: Array
    greatest: Array
    n_steps: Array
    squared_steps: Array
    squared_weights: Array
    n_fractional: Array
    n_turned: Array
    worth: Array

    @property
    def constant(self) -> Mask:
        """Which groups repeat one value."""
        repeats: Mask = (self.least == self.greatest) & (self.counts.sum(axis=1) > 1.5)
        return repeats

    def take(self, rows: Mask) -> "Counted":
        """Select groups."""
        return Counted(self.groups[rows], *(column[rows] for column in self[1:]))

    def on_grid(self, *, clipped: bool) -> Array:
        """The counts on the grid. If ``clipped``, those beyond it count at its nearer end."""
        inside = self.counts[:, 1:-1].copy()
        inside[:, [0, -1]] += self.counts[:, [0, -1]] * clipped
        return inside


def count_readings(readings: Readings, axis: Axis) -> Counted:
    """Bin each group's readings on an even grid.

    Whole weights count as so many readings. Others are a survey's, whose scale means nothing:
    a group is then rescaled to the number of equal readings that it is worth (Kish, 1965).
    """
    counted = readings.reduce(partial(_count, axis=axis), _add)
    if not counted.n_fractional.any():
        return counted
    worth = counted.counts.sum(axis=1) / np.maximum(counted.squared_weights, np.finfo(float).tiny)
    return counted._replace(counts=counted.counts * worth[:, None], worth=worth)


def _count(part: Part, axis: Axis) -> Counted:
    occurs = np.bincount(part.groups) > 0
    groups, rows = np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[part.groups]
    (low, high), n_points = axis.points[[0, -1]], len(axis.points)
    require_room(len(groups), n_points)
    filled, values, weights = np.diff(part.starts) > 0, part.values, part.weights

    def by_group(combine: np.ufunc, numbers: Array, empty: float = 0.0) -> Array:
        result = np.full(len(groups), empty)
        combine.at(result, rows[filled], combine.reduceat(numbers, part.starts[:-1][filled]))
        return result

    n_turned = squares = n_fractional = np.zeros(len(groups))
    if axis.is_circle:
        n_turned = by_group(np.add, 1.0 * (np.abs(values - (low + high) / 2) > 1.5 * axis.width))
        values = onto_circle(values, axis)
    runs = (values, part.starts, rows, len(groups), low, high)
    if weights is None:
        steps = successive_steps(*runs, axis.is_circle).T
    else:  # A table of values and their counts is in no order of time.
        steps = np.zeros((2, len(groups)))
        squares, n_fractional = by_group(np.add, weights**2), by_group(np.add, np.ceil(weights % 1))
    least, greatest = (by_group(pick, values, np.nan) for pick in (np.fmin, np.fmax))
    counts = bin_linearly(*runs, n_points, weights)
    return Counted(
        groups,
        counts,
        least,
        greatest,
        steps[0],
        steps[1],
        squares,
        n_fractional,
        n_turned,
        np.ones(len(groups)),
    )


def onto_circle(values: Array, axis: Axis) -> Array:
    """The same places within the axis' one turn."""
    if np.isinf(values).any():
        raise ValueError("An infinite reading has no place on a circle. Replace it by NaN.")
    low, high = axis.points[[0, -1]]
    turned: Array = np.minimum(low + (values - low) % axis.width, high)
    return turned


def _add(one: Counted, other: Counted) -> Counted:
    groups = np.union1d(one.groups, other.groups)
    require_room(len(groups), one.counts.shape[1] - 2)
    first, second = (np.searchsorted(groups, side.groups) for side in (one, other))
    merged = {}
    for name in Counted._fields[1:]:
        combine = {"least": np.fmin, "greatest": np.fmax, "worth": np.fmax}.get(name, np.add)
        own = getattr(one, name)
        merged[name] = np.full((len(groups), *own.shape[1:]), 0.0 if combine is np.add else np.nan)
        merged[name][first] = own
        merged[name][second] = combine(merged[name][second], getattr(other, name))
    return Counted(groups, **merged)


def require_room(n_groups: int, n_points: int) -> None:
    """Raise an error before a collection is made that memory cannot hold."""
    if n_groups * n_points > _MOST_CELLS:
        raise ValueError(
            f"{n_groups:,} groups on {n_points:,} points are more than the {_MOST_CELLS:,} "
            "values that one collection may hold. Use longer windows or a lower n_points."
        )
