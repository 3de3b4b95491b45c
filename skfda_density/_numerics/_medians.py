"""Medians: down the columns of a tall matrix and of steps; and quartiles."""

import numpy as np

from ._runtime import Array, map_blocks

#: Makes the median absolute deviation estimate a normal standard deviation.
MAD_TO_SD = 1.4826


def column_medians(values: Array) -> Array:
    """The median of each column, without a copy of the whole matrix."""
    middle = len(values) // 2

    def of_block(columns: slice) -> Array:
        block = values[:, columns].T.copy()
        # NumPy selects one rank with vector instructions, but not two.
        block.partition(middle, axis=1)
        upper = block[:, middle]
        return upper.copy() if len(values) % 2 else (upper + block[:, :middle].max(axis=1)) / 2

    return map_blocks(of_block, values.shape[1], len(values), least=32)


def median_and_mad(values: Array) -> tuple[Array, Array]:
    """The median of each column, and its scaled median absolute deviation."""
    center = column_medians(values)
    deviations = values - center
    return center, MAD_TO_SD * column_medians(np.abs(deviations, out=deviations))


def quartiles(values: Array) -> tuple[float, float, float]:
    """The three quartiles by Hazen's rule (R's type 5), which reproduces the paper's tables."""
    ranks = np.array([0.25, 0.5, 0.75]) * len(values) - 0.5
    lower, middle, upper = np.interp(ranks, np.arange(len(values)), np.sort(values))
    return float(lower), float(middle), float(upper)


def robust_scale(residuals: Array) -> float:
    """The median absolute residual, scaled to estimate a normal standard deviation."""
    # For a few hundred numbers, np.median's overhead is ten times the work.
    sizes, count = np.sort(np.abs(residuals)), len(residuals)
    return MAD_TO_SD * float(sizes[(count - 1) // 2] + sizes[count // 2]) / 2


def usual_step(positions: Array, default: float = 1.0) -> float:
    """The median distance between neighbouring distinct positions, if there are two."""
    steps = np.diff(np.unique(positions))
    return float(np.median(steps)) if len(steps) else default
