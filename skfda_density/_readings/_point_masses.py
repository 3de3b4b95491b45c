"""Finding the values that readings commonly share: zeros, saturation, a detection limit."""

import numpy as np

from .._core import COMMON_SHARE, Axis, PointMass
from .._numerics import Array, Mask, fold

#: A group shows a point mass if it has this share of its readings there. Less than that does not
#: reach the percentiles by which densities are compared.
_LEAST_SHARE = 0.03
#: A point mass holds this many times the readings of the nearest value on either side. That sets
#: it apart from the most frequent of rounded readings, and from a steep density at its bound.
_PROMINENCE = 4
#: In a small collection, two groups that share a value may be one fault.
_FEWEST_GROUPS = 3


def find_point_masses(counts: Array, axis: Axis, values: Array) -> tuple[PointMass, ...]:
    """The point masses in binned counts. Linear binning puts one value on two points at most.

    ``values`` says which reading each point of the grid stands for.
    """
    counts = counts[counts.sum(axis=1) > 0]
    if axis.is_circle:
        counts = fold(counts)
    n_points, step = counts.shape[1], axis.width / (len(axis.points) - 1)
    pooled, least = counts.sum(axis=0), np.maximum(_LEAST_SHARE * counts.sum(axis=1), 1.5)
    # The counts in a row, with their neighbours around the circle or with none beyond the ends.
    line = np.tile(pooled, 3) if axis.is_circle else np.pad(pooled, n_points)
    here, before, after = (line[n_points + k : 2 * n_points + k] for k in (0, -1, 1))
    found = []
    needed = np.sort(least)[: int(COMMON_SHARE * len(least)) + 1].sum()
    peaks = (here > before) & (here >= after) & (2 * here >= needed)
    for peak in n_points + np.flatnonzero(peaks):
        first = peak - 1 if line[peak - 1] > line[peak + 1] else peak
        sides = (line[:first][::-1], line[first + 2 :])
        beside = max(side[side > 1e-6][:2].sum() for side in sides)
        cells = first + np.flatnonzero(2 * line[first : first + 2] > _PROMINENCE * beside)
        if not beside or line[cells].sum() <= _PROMINENCE * beside:
            continue
        places = axis.points[0] + step * (cells - n_points)
        meant = places if axis.is_circle else values[cells % n_points]
        value = float(np.average(meant, weights=line[cells]))
        there, is_zero = counts[:, cells % n_points].sum(axis=1), abs(value) < step
        if _is_common(there >= least, there > counts.sum(axis=1) - 0.5, is_zero=is_zero):
            found.append(PointMass(value, float(places[0] - step), float(places[-1] + step)))
    return tuple(found)


def _is_common(shown: Mask, whole: Mask, *, is_zero: bool) -> bool:
    """A value that fills whole groups and is rare in others is a stuck sensor's, unless it is 0."""
    often = shown.mean() > COMMON_SHARE and shown.sum() >= min(_FEWEST_GROUPS, len(shown))
    return bool(often and (is_zero or np.mean(shown & ~whole) > COMMON_SHARE / 2))
