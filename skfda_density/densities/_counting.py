"""Binning grouped readings on a grid, and reporting what did not fit."""

from functools import partial

import numpy as np

from .._messages import listing, warn
from .._numerics import Array, Indices, Mask, bin_linearly
from ._collection import Names, quoted
from ._readings import Part, Readings

_MOST_CELLS = 1_000_000_000

Counted = tuple[Indices, Array]


def count_readings(readings: Readings, domain: tuple[float, float], n_points: int) -> Counted:
    """The groups that occur, and a row for each: readings below, on and above the grid.

    One stray timestamp makes years of empty windows, so those get no row.
    """
    return readings.reduce(partial(_count, domain=domain, n_points=n_points), _add)


def _count(part: Part, domain: tuple[float, float], n_points: int) -> Counted:
    occurs = np.bincount(part.groups) > 0
    groups, rows = np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[part.groups]
    _require_room(len(groups), n_points)
    return groups, bin_linearly(part.values, part.starts, rows, len(groups), *domain, n_points)


def _add(one: Counted, other: Counted) -> Counted:
    groups, n_columns = np.union1d(one[0], other[0]), one[1].shape[1]
    _require_room(len(groups), n_columns - 2)
    total = np.zeros((len(groups), n_columns))
    for present, counts in (one, other):
        total[np.searchsorted(groups, present)] += counts
    return groups, total


def _require_room(n_groups: int, n_points: int) -> None:
    if n_groups * n_points > _MOST_CELLS:
        raise ValueError(
            f"{n_groups:,} groups on {n_points:,} points are more than the {_MOST_CELLS:,} "
            "values that one collection may hold. Use longer windows or a lower n_points."
        )


def place_outside(counts: Array, names: Names, domain: tuple[float, float], outside: str) -> Array:
    """The counts on the grid, once the readings beyond the domain are dealt with."""
    beyond = counts[:, 0] + counts[:, -1]
    inside = counts[:, 1:-1].copy()
    if not beyond.any():
        return inside
    rows = np.argsort(-beyond, kind="stable")[: np.count_nonzero(beyond)]
    fact = (
        f"{beyond.sum():,.0f} of {counts.sum():,.0f} readings lie outside the domain "
        f"[{domain[0]:g}, {domain[1]:g}], most of them in the groups "
        f"{listing([f'{quoted(names, row)} ({beyond[row]:,.0f})' for row in rows], 5)}."
    )
    if outside == "raise":
        raise ValueError(f"{fact} Widen the domain, or set outside to 'clip' or 'drop'.")
    if outside == "clip":
        inside[:, [0, -1]] += counts[:, [0, -1]]
    warn(f"{fact} They were {'counted at its nearer end' if outside == 'clip' else 'dropped'}.")
    return inside


def usable_groups(sizes: Array, names: Names, least: int, *, may_drop: bool) -> Mask:
    """Which groups have enough readings. Those that have not, or barely, are reported."""

    def named(rows: Mask) -> str:
        return listing([f"{quoted(names, i)} ({sizes[i]:.0f})" for i in np.flatnonzero(rows)], 50)

    usable: Mask = sizes >= least
    if not usable.any():
        raise ValueError(
            f"No group has the {least} readings that a density needs; the largest has "
            f"{sizes.max():.0f}. Use larger groups, or lower min_readings."
        )
    if not usable.all():
        fact = f"fewer than {least} readings: {named(~usable)}."
        if not may_drop:
            raise ValueError(f"Some groups have {fact} Remove them, or lower min_readings.")
        warn(f"Left out the groups with {fact}")
    if (thin := usable & (sizes < np.median(sizes[usable]) / 5)).any():
        warn(
            "These groups have under a fifth of the usual number of readings, so their densities "
            f"are rough and may be flagged for that: {named(thin)}."
        )
    return usable
