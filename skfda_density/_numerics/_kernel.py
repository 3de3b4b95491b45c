"""The Gaussian kernel on binned counts."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import irfftn, next_fast_len, rfftn

from ._quadrature import trapezoid_weights
from ._runtime import Array, map_blocks, row_blocks

#: In bandwidths. Beyond this the kernel is below the rounding error of its peak.
_REACH = 7.5
#: The interquartile range of a normal distribution, in standard deviations, as Silverman rounds it.
IQR_OF_NORMAL = 1.34
#: Relative to a density's peak, a Fourier transform leaves rounding errors well below this.
_ROUNDING = 1e-14


def silverman(spreads: Array, sizes: Array | float) -> Array:
    """Silverman's rule of thumb for the bandwidth, given standard deviations."""
    return 0.9 * spreads * sizes**-0.2


def smooth(counts: Array, bandwidth: float, *, circular: bool = False) -> Array:
    """The heights per cell that :func:`spread_masses` makes of each row of counts."""
    weights = trapezoid_weights(np.arange(counts.shape[1], dtype=float))
    return map_blocks(
        lambda rows: spread_masses(counts[rows], [bandwidth], [circular]) / weights, *counts.shape
    )


def spread_masses(
    masses: Array, widths: Sequence[float], circular: Sequence[bool], tilt: float = 0.0
) -> Array:
    """Apply a Gaussian kernel to the masses of one variable or two, on even grids.

    The kernel has these deviations, in cells, and the correlation ``tilt``. A deviation of 0 leaves
    its variable as it is. What spills over an edge is folded back, or wraps on a circle, so that
    no mass leaks and each marginal is what its own kernel makes of it.
    """
    axes, sizes = range(1, masses.ndim), masses.shape[1:]
    # At twice the domain the result is already flat.
    deviations = np.clip(widths, 1e-3, 2 * np.array(sizes))
    offsets = [np.arange(-int(_REACH * sd), int(_REACH * sd) + 1) for sd in deviations]
    # The Fourier transform works on a torus. That has room for the spill, or is a mirrored domain.
    torus = [
        n - 1 if ring else min(2 * n - 2, next_fast_len(n + len(own), real=True))
        for n, ring, own in zip(sizes, circular, offsets, strict=True)
    ]
    x, *others = (own / sd for own, sd in zip(np.ix_(*offsets), deviations, strict=True))
    heights = np.exp(-(x * x + sum(y * y - 2 * tilt * x * y for y in others)) / (2 - 2 * tilt**2))
    kernel = np.zeros(torus)
    np.add.at(kernel, np.ix_(*map(np.mod, offsets, torus)), heights / heights.sum())
    for axis, ring in zip(axes, circular, strict=True):
        masses = fold(masses.swapaxes(1, axis)).swapaxes(1, axis) if ring else masses
    result: Array = irfftn(rfftn(masses, torus) * rfftn(kernel), torus, overwrite_x=True)
    for axis, n, ring in zip(axes, sizes, circular, strict=True):
        line = result.swapaxes(0, axis)
        if ring:
            line = np.concatenate([line[:1] / 2, line[1:], line[:1] / 2])
        else:
            above, below = np.array_split(line[n:], 2)
            line[n - 1 - len(above) : n - 1] += above[::-1]
            line[1 : 1 + len(below)] += below[::-1]
        result = line[:n].swapaxes(0, axis)
    return np.where(result > _ROUNDING * result.max(axis=tuple(axes), keepdims=True), result, 0)


def smooth_unevenly(counts: Array, grid: Array, bandwidths: Array) -> Array:
    """Densities on any grid, by a reflected Gaussian kernel whose width depends on its centre."""
    curves, weights = np.zeros(counts.shape), trapezoid_weights(grid)
    for own in row_blocks(len(grid), len(grid)):
        kernels = np.zeros((len(grid[own]), len(grid)))
        for centers in grid[own], 2 * grid[0] - grid[own], 2 * grid[-1] - grid[own]:
            reaches = _REACH * bandwidths[own]
            starts, stops = np.searchsorted(grid, [centers - reaches, centers + reaches])
            rows = np.repeat(np.arange(len(centers)), lengths := stops - starts)
            columns = np.arange(len(rows)) + (stops - np.cumsum(lengths))[rows]
            gaps = (grid[columns] - centers[rows]) / bandwidths[own][rows]
            kernels[rows, columns] += np.exp(-(gaps**2) / 2)
        curves += counts[:, own] / (kernels @ weights) @ kernels
    return curves


def fold(counts: Array) -> Array:
    """Counts on a circle, with the last point joined to the first, which is the same place."""
    return np.concatenate([counts[:, :1] + counts[:, -1:], counts[:, 1:-1]], axis=1)
