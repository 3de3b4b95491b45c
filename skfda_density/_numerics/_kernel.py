"""The Gaussian kernel on binned counts."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ._quadrature import trapezoid_weights
from ._runtime import Array, map_blocks, row_blocks

#: In bandwidths. Beyond this the kernel is below the rounding error of its peak.
REACH = 7.5
#: The interquartile range of a normal distribution, in standard deviations, as Silverman rounds it.
IQR_OF_NORMAL = 1.34


def silverman(spreads: Array, sizes: Array | float) -> Array:
    """Silverman's rule of thumb for the bandwidth, given standard deviations."""
    return 0.9 * spreads * sizes**-0.2


def smooth(counts: Array, bandwidth: float, *, circular: bool = False) -> Array:
    """Apply a Gaussian kernel, in cells. It wraps or is reflected at the ends: no mass leaks."""
    n_points = counts.shape[1]
    weights = trapezoid_weights(np.arange(n_points, dtype=float))
    # At three times the domain the result is already flat.
    sigma = min(bandwidth, 3.0 * n_points)

    def of_block(rows: slice) -> Array:
        if not circular:
            heights: Array = counts[rows] / weights
            return gaussian_filter1d(heights, sigma, mode="mirror", truncate=REACH)  # type: ignore[no-any-return]
        curves = gaussian_filter1d(fold(counts[rows]), sigma, mode="wrap", truncate=REACH)
        return np.column_stack([curves, curves[:, 0]])

    return map_blocks(of_block, *counts.shape)


def smooth_unevenly(counts: Array, grid: Array, bandwidths: Array) -> Array:
    """Densities on any grid, by a reflected Gaussian kernel whose width depends on its centre."""
    curves, weights = np.zeros(counts.shape), trapezoid_weights(grid)
    for own in row_blocks(len(grid), len(grid)):
        kernels = np.zeros((len(grid[own]), len(grid)))
        for centers in grid[own], 2 * grid[0] - grid[own], 2 * grid[-1] - grid[own]:
            reaches = REACH * bandwidths[own]
            starts, stops = np.searchsorted(grid, [centers - reaches, centers + reaches])
            rows = np.repeat(np.arange(len(centers)), lengths := stops - starts)
            columns = np.arange(len(rows)) + (stops - np.cumsum(lengths))[rows]
            gaps = (grid[columns] - centers[rows]) / bandwidths[own][rows]
            kernels[rows, columns] += np.exp(-(gaps**2) / 2)
        curves += counts[:, own] / (kernels @ weights) @ kernels
    return curves


def fold(counts: Array) -> Array:
    """Counts on a circle, with the last point joined to the first, which is the same place."""
    return np.column_stack([counts[:, 0] + counts[:, -1], counts[:, 1:-1]])
