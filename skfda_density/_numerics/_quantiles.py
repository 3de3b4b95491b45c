"""Where the mass of a density lies: its quantiles, their parts, its mean, mode and surplus."""

import numpy as np

from ._runtime import Array, compiled

# This share of a surplus is trimmed at each end, where it is too thin to see in a plot.
_FRINGE = 0.05
#: A quantile function is Q = m + s Z. The columns of its parts are m, log s, and Z at each level.
LOCATION, SPREAD, SHAPE = 0, 1, slice(2, None)


@compiled
def invert_cdf(densities: Array, grid: Array, levels: Array, alpha: float, where: bool) -> Array:
    """Solve F(x) = t for increasing levels t, after mixing.

    F is quadratic on each cell, so the solution is exact. Returns x if ``where`` is set, and
    otherwise the square of the density at x, which needs no root.
    """
    n_cells = len(grid) - 1
    result = np.empty((len(densities), len(levels)))
    steps = grid[1:] - grid[:-1]
    twice_inverse_steps = 2 / steps
    f = np.empty(n_cells + 1)
    cdf = np.zeros(n_cells + 1)
    for i in range(len(densities)):
        for j in range(n_cells + 1):
            f[j] = (1 - alpha) * densities[i, j] + alpha
        total = 0.0
        for j in range(n_cells):
            total += (f[j] + f[j + 1]) * steps[j] / 2
            cdf[j + 1] = total
        cdf[n_cells] = np.inf
        j = 0
        for k in range(len(levels)):
            target = levels[k] * total
            while cdf[j + 1] < target:
                j += 1
            mass = target - cdf[j]
            square = max(f[j] * f[j] + (f[j + 1] - f[j]) * twice_inverse_steps[j] * mass, 0.0)
            if not where:
                result[i, k] = square
            elif mass > 0:
                result[i, k] = min(grid[j] + 2 * mass / (f[j] + np.sqrt(square)), grid[j + 1])
            else:
                result[i, k] = grid[j]
        # In a flat tail, rounding error would decide where the level 1 is reached.
        if levels[-1] >= 1:
            result[i, -1] = grid[-1] if where else f[-1] * f[-1]
    return result


def quantiles(densities: Array, grid: Array, levels: Array, alpha: float = 0.0) -> Array:
    """The quantile functions at increasing levels, after mixing; Q(0) = 0 and Q(1) = 1."""
    return invert_cdf(densities, grid, levels, alpha, True)


def outlines(densities: Array, grid: Array) -> Array:
    """The 1%, 25%, 50%, 75% and 99% quantiles.

    Where an empty gap lies at one of these levels, rounding error would choose a side. The
    middle of the gap is taken instead.
    """
    levels = np.array([0.01, 0.25, 0.5, 0.75, 0.99])[:, None] + [-1e-6, 1e-6]
    around = quantiles(densities, grid, levels.ravel())
    return (around[:, ::2] + around[:, 1::2]) / 2


def means(densities: Array, grid: Array) -> Array:
    """The means, exact for the interpolant."""
    steps = np.diff(grid)
    left, right = steps * (2 * grid[:-1] + grid[1:]) / 6, steps * (grid[:-1] + 2 * grid[1:]) / 6
    moments: Array = np.append(left, 0.0) + np.append(0.0, right)
    return densities @ moments


def modes(densities: Array, grid: Array) -> Array:
    """The highest point of each row; of several that tie up to rounding, their midpoint."""
    top = densities >= densities.max(axis=1, keepdims=True) * (1 - 1e-6)
    midpoints: Array = (grid[top.argmax(axis=1)] + grid[-1 - top[:, ::-1].argmax(axis=1)]) / 2
    return midpoints


@compiled
def largest_surpluses(densities: Array, others: Array, grid: Array) -> Array:
    """The interval on which each density most exceeds its counterpart.

    Of the stretches where it is higher, this is the one that adds most to the Hellinger
    distance, less the outer 5% of that sum at each end. Equal rows give the whole grid.
    """
    result = np.empty((len(densities), 2))
    last = len(grid) - 1
    terms = np.empty(last + 1)
    for i in range(len(densities)):
        best, best_start, total, start = 0.0, 0, 0.0, 0
        for j in range(last + 1):
            gap = np.sqrt(densities[i, j]) - np.sqrt(others[i, j])
            terms[j] = gap * gap * (grid[min(j + 1, last)] - grid[max(j - 1, 0)])
            total, start = (total + terms[j], start) if gap > 0 else (0.0, j + 1)
            if total > best:
                best, best_start = total, start
        low, high = 0, last
        if best > 1e-12:
            low, high, total = best_start, best_start, terms[best_start]
            while total < (1 - _FRINGE) * best:
                low, high = low + (total < _FRINGE * best), high + 1
                total += terms[high]
        result[i, 0] = (grid[low] + grid[max(low - 1, 0)]) / 2
        result[i, 1] = (grid[high] + grid[min(high + 1, last)]) / 2
    return result


def split_quantiles(curves: Array, levels: slice = slice(None)) -> Array:
    """A row of parts for each row of quantiles, with m and s their mean and sd at some levels."""
    location, spread = curves[:, levels].mean(axis=1), curves[:, levels].std(axis=1)
    shape = (curves - location[:, None]) / spread[:, None]
    return np.column_stack([location, np.log(spread), shape])


def join_quantiles(parts: Array) -> Array:
    """Undo :func:`split_quantiles`. Sorting removes crossings, and never adds to the error."""
    return np.sort(parts[:, [LOCATION]] + np.exp(parts[:, [SPREAD]]) * parts[:, SHAPE], axis=1)
