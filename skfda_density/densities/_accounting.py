"""Readings and groups that do not fit: what becomes of them, and what the user is told."""

import itertools

import numpy as np

from .._core import Names, listing, quoted, warn
from .._numerics import Array, Mask
from ._counting import Counted
from ._smoothing import deviations

_MOST_NAMED = 20


def place_outside(
    counted: Counted, names: Names, domain: tuple[float, float], outside: str
) -> Array:
    """The counts on the grid, once the readings beyond the domain are dealt with."""
    counts = counted.counts
    beyond = counts[:, 0] + counts[:, -1]
    inside = counts[:, 1:-1].copy()
    if not beyond.any():
        return inside
    rows = np.argsort(-beyond, kind="stable")[: np.count_nonzero(beyond)]
    ends = np.nanmin(counted.extremes), np.nanmax(counted.extremes)
    reach = " and ".join(f"{ends[side]:g}" for side in (0, -1) if counts[:, side].any())
    fact = (
        f"{beyond.sum():,.0f} of {counts.sum():,.0f} readings lie outside the domain "
        f"[{domain[0]:g}, {domain[1]:g}], as far as {reach}, most of them in the groups "
        f"{listing([f'{quoted(names, row)} ({beyond[row]:,.0f})' for row in rows], 5)}."
    )
    if outside == "raise":
        raise ValueError(f"{fact} Widen the domain, or set outside to 'clip' or 'drop'.")
    if outside == "clip":
        inside[:, [0, -1]] += counts[:, [0, -1]]
        warn(f"{fact} They were counted at its nearer end; to drop them, set outside to 'drop'.")
    else:
        warn(f"{fact} They were dropped.")
    return inside


def usable_groups(sizes: Array, names: Names, least: int, *, may_drop: bool) -> Mask:
    """Which groups have enough readings. Those that have not, or barely, are reported."""
    usable: Mask = sizes >= least
    if not usable.any():
        raise ValueError(
            f"No group has the {least} readings that a density needs; the largest has "
            f"{sizes.max():.0f}. Use larger groups, or lower min_readings."
        )
    if not usable.all():
        fact = f"fewer than {least} readings: {_sized(sizes, names, ~usable)}."
        if not may_drop:
            raise ValueError(f"Some groups have {fact} Remove them, or lower min_readings.")
        warn(f"Left out the groups with {fact}")
    if (thin := usable & (sizes < np.median(sizes[usable]) / 5)).any():
        warn(
            "These groups have under a fifth of the usual number of readings, so their densities "
            f"are rough and may be flagged for that: {_sized(sizes, names, thin)}."
        )
    return usable


def _sized(sizes: Array, names: Names, chosen: Mask) -> str:
    """Names with their sizes. If they are many, a gap is given by its two ends."""
    rows = np.flatnonzero(chosen)
    firsts = np.ones(len(rows), dtype=bool)
    if len(rows) > _MOST_NAMED:
        firsts[1:] = (np.diff(rows) > 1) | (sizes[rows[1:]] + sizes[rows[:-1]] > 0)
    spans = [
        " to ".join(quoted(names, row) for row in sorted({rows[start], rows[stop - 1]}))
        + f" ({sizes[rows[start]]:.0f})"
        for start, stop in itertools.pairwise([*np.flatnonzero(firsts), len(rows)])
    ]
    return listing(spans, _MOST_NAMED)


def report_hidden_stuck(counted: Counted, names: Names, usable: Mask, bandwidth: float) -> None:
    """Name the groups of one value, if the kernel (in cells) makes other groups look the same."""
    inside, constant = counted.counts[:, 1:-1], counted.constant
    usable = usable & (inside.sum(axis=1) > 0)
    stuck, varying = usable & constant, usable & ~constant
    if not (stuck.any() and varying.any()):
        return
    if np.quantile(deviations(inside[varying]), 0.1) < 1.5 * bandwidth:
        warn(
            "All readings are equal, as from a stuck sensor, in the groups "
            f"{listing([quoted(names, row) for row in np.flatnonzero(stuck)])}. Other groups are "
            "nearly as narrow as the kernel, so a detector may not tell these apart."
        )
