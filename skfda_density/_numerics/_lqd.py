"""The log quantile density (LQD) transform and its inverse."""

import numpy as np

from ._quadrature import entropies, normalize, unmix
from ._quantiles import invert_cdf
from ._runtime import Array

# The entropy is 0 for the uniform density and negative for all others.
_HIGHEST_ENTROPY = -1e-6


def log_quantile_densities(
    densities: Array,
    grid: Array,
    levels: Array,
    alpha: float,
    *,
    normalized: bool = False,
    floor: float = 1e-12,
) -> Array:
    """Minus the logarithm of f(Q(t)) after mixing (Eq. 1), or its normalised form (Eq. 2).

    Values of f below ``floor`` count as ``floor``.
    """
    curves = invert_cdf(densities, grid, levels, alpha, False)
    np.log(np.maximum(curves, floor**2, out=curves), out=curves)
    if normalized:
        # The integral of the LQD is the entropy, which has no spike at the ends to resolve.
        curves *= -0.5 / np.minimum(entropies(densities, grid, alpha), _HIGHEST_ENTROPY)[:, None]
    else:
        curves *= -0.5
    return curves


def lqd_steps(curves: Array, levels: Array) -> Array:
    """How far Q moves between levels, exact where the density is straight between them."""
    heights = np.exp(-np.clip(curves, -300, 300))
    steps: Array = 2 * np.diff(levels) / (heights[:, 1:] + heights[:, :-1])
    return steps


def densities_from_lqd(curves: Array, levels: Array, grid: Array, alpha: float) -> Array:
    """Invert the LQD, stretch the result over the grid, and undo the mixing."""
    ends = np.cumsum(lqd_steps(curves, levels), axis=1)
    heights = np.exp(-np.clip(curves, -300, 300))
    result = np.empty((len(curves), len(grid)))
    for row, end, height in zip(result, ends, heights, strict=True):
        row[:] = np.interp(grid * end[-1], np.append(0.0, end), height)
    return unmix(normalize(result, grid), grid, alpha)
