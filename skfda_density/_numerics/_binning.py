"""Counting readings into bins. NaN is skipped, and counts add up across parts of the data."""

import numpy as np

from ._runtime import Array, Indices, compiled

# Gaps count as one step up to this ratio: well short of two steps, and above the error of binning.
_EVEN = 1.2


@compiled
def grid_places(values: Array, points: Array, first: int, last: int) -> Array:
    """The place of each value, counted in cells; -1 below the points, and their number above.

    The points are even from ``first`` to ``last``, where one division replaces the search.
    """
    result, scale = np.empty(len(values)), (last - first) / (points[last] - points[first])
    for i in range(len(values)):
        result[i] = first + (values[i] - points[first]) * scale
    for i, value in enumerate(values):
        if result[i] <= first or result[i] >= last:
            k, left = 0, len(points) - 1
            while left > 1:  # A binary search with no branch to mispredict.
                k += left // 2 * (points[k + left // 2] <= value)
                left -= left // 2
            place = k + (value - points[k]) / (points[k + 1] - points[k])
            result[i] = -1 if value < points[0] else len(points) if value > points[-1] else place
    return result


@compiled
def bin_linearly(
    values: Array,
    starts: Indices,
    groups: Indices,
    n_groups: int,
    low: float,
    high: float,
    n_points: int,
    weights: Array | None = None,
) -> Array:
    """Split each reading between its two nearest grid points.

    ``values[starts[r]:starts[r + 1]]`` belong to ``groups[r]``. The result has a row per group:
    the number of readings below ``low``, the counts on the grid, and the number above ``high``.
    """
    result = np.zeros((n_groups, n_points + 2))
    scale = (n_points - 1) / (high - low)
    last_cell = np.uint64(n_points - 2)
    for run in range(len(groups)):
        row = result[groups[run]]
        for i, value in enumerate(values[starts[run] : starts[run + 1]]):
            weight = 1.0 if weights is None else weights[starts[run] + i]
            if low <= value <= high:
                position = (value - low) * scale
                k = min(np.uint64(position), last_cell)
                share = min(position - k, 1.0)
                row[k + np.uint64(1)] += weight * (1 - share)
                row[k + np.uint64(2)] += weight * share
            elif value < low:
                row[0] += weight
            elif value > high:
                row[-1] += weight
    return result


@compiled
def successive_steps(
    values: Array,
    starts: Indices,
    groups: Indices,
    n_groups: int,
    low: float,
    high: float,
    circular: bool,
) -> Array:
    """Each group's number of steps within [low, high], and their sum of squares on [0, 1].

    The readings come in runs, as for :func:`bin_linearly`.
    """
    result = np.zeros((n_groups, 2))
    scale = 1 / (high - low)
    for run in range(len(groups)):
        own, count, total = values[starts[run] : starts[run + 1]], 0.0, 0.0
        for i in range(len(own) - 1):
            valid = (low <= own[i]) & (own[i] <= high) & (low <= own[i + 1]) & (own[i + 1] <= high)
            step = abs(own[i + 1] - own[i]) * scale if valid else 0.0
            step = min(step, 1 - step) if circular else step
            count += valid
            total += step * step
        result[groups[run], 0] += count
        result[groups[run], 1] += total
    return result


@compiled
def rounding_steps(counts: Array) -> Array:
    """The spacing, in cells, of each row's distinct values if they lie on a lattice; else 0."""
    result = np.zeros(len(counts))
    places = np.empty(counts.shape[1])
    for i in range(len(counts)):
        n_values, width, mass, moment, total = 0, 0, 0.0, 0.0, 0.0
        for j in range(counts.shape[1] + 1):
            if j < counts.shape[1] and counts[i, j] > 1e-6:
                width, mass, moment = width + 1, mass + counts[i, j], moment + j * counts[i, j]
            elif width > 2:  # Linear binning spreads one value over two cells at most.
                n_values = 0
                break
            elif width:
                places[n_values], total = moment / mass, total + mass
                n_values, width, mass, moment = n_values + 1, 0, 0.0, 0.0
        # Sparse readings also stand apart, but they neither repeat nor keep an even spacing.
        if n_values >= 3 and total >= 2 * n_values - 1e-9:
            least, n_even = np.inf, 0
            for k in range(n_values - 1):
                least = min(least, places[k + 1] - places[k])
            for k in range(n_values - 1):
                n_even += places[k + 1] - places[k] < _EVEN * least
            result[i] = least if 2 * n_even >= n_values else 0.0
    return result
