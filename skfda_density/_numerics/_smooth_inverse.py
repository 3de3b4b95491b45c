"""Densities from quantile functions that are known at a few levels, anywhere on the line."""

import numpy as np

from ._quadrature import cell_edges, trapezoid_weights
from ._runtime import Array, compiled, map_blocks


def smooth_densities(curves: Array, levels: Array, grid: Array) -> Array:
    """The densities with these non-decreasing quantiles, on a grid in the same units.

    The distribution function is the monotone cubic through the quantiles, and each value is
    the mean of its slope over the point's cell, so no peak is missed however narrow. Mass
    beyond the grid, and beyond the first and last level, is left out and the rest rescaled. If
    nothing is left, the nearer end takes it all.
    """
    edges = cell_edges(grid)
    # A quantile that lies on an end belongs to the grid.
    edges[[0, -1]] += 1e-9 * (grid[-1] - grid[0]) * np.array([-1, 1])
    masses = map_blocks(
        lambda rows: np.maximum(np.diff(_monotone_cubics(curves[rows], levels, edges)), 0),
        len(curves),
        len(grid),
    )
    empty = np.flatnonzero(~masses.any(axis=1))
    masses[empty, np.where(curves[empty, 0] < grid[0], 0, -1)] = 1
    masses /= masses.sum(axis=1, keepdims=True)
    masses /= trapezoid_weights(grid)
    return masses


@compiled
def _monotone_cubics(knots: Array, values: Array, points: Array) -> Array:
    """Fritsch and Butland's interpolant at increasing points, for each row of knots.

    SciPy's takes one set of knots at a time, and refuses ties.
    """
    result = np.empty((len(knots), len(points)))
    rises, last = values[1:] - values[:-1], len(values) - 1
    slopes = np.empty(last + 1)
    for i in range(len(knots)):
        x = knots[i]
        runs = np.maximum(x[1:] - x[:-1], 1e-100)
        slopes[0], slopes[last] = rises[0] / runs[0], rises[-1] / runs[-1]
        for j in range(1, last):
            before, after = 2 * runs[j] + runs[j - 1], runs[j] + 2 * runs[j - 1]
            inverse = before * runs[j - 1] / rises[j - 1] + after * runs[j] / rises[j]
            slopes[j] = (before + after) / inverse
        j = 0
        for k in range(len(points)):
            while j < last - 1 and x[j + 1] < points[k]:
                j += 1
            t = min(max((points[k] - x[j]) / runs[j], 0.0), 1.0)
            bulge = runs[j] * t * (1 - t) * (slopes[j] * (1 - t) - slopes[j + 1] * t)
            result[i, k] = values[j] + rises[j] * t * t * (3 - 2 * t) + bulge
    return result
