"""Points that say where a density lies."""

import numpy as np

from ._runtime import Array, compiled


def means(densities: Array, grid: Array) -> Array:
    """The means, exact for the interpolant."""
    steps = np.diff(grid)
    left, right = steps * (2 * grid[:-1] + grid[1:]) / 6, steps * (grid[:-1] + 2 * grid[1:]) / 6
    moments: Array = np.append(left, 0.0) + np.append(0.0, right)
    return densities @ moments


@compiled
def modes(densities: Array, grid: Array) -> Array:
    """The highest point of each row; of several that tie up to rounding, their midpoint."""
    result = np.empty(len(densities))
    for i in range(len(densities)):
        row = densities[i]
        top = 0.0
        for value in row:
            top = max(top, value)
        first, last = 0, len(row) - 1
        while row[first] < top * (1 - 1e-6):
            first += 1
        while row[last] < top * (1 - 1e-6):
            last -= 1
        result[i] = (grid[first] + grid[last]) / 2
    return result
