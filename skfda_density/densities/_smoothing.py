"""From binned counts to densities: the default bandwidth, and the kernel."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._numerics import Array, map_blocks, quantiles, rounding_steps, trapezoid_weights

# At this share of the rounding step, the ripple left of a comb is 0.2% of the density.
_SHARE_OF_STEP = 0.6
_LEAST_CELLS = 1.5


def choose_bandwidth(counts: Array) -> tuple[float, bool]:
    """One bandwidth, in cells, for all rows of counts, and whether their rounding set it.

    It is the median of Silverman's rule over the groups. With a bandwidth each, the groups
    would differ in smoothness, and detectors would find that instead of real differences.
    """
    counts = counts[counts.sum(axis=1) > 0]
    if not len(counts):
        return _LEAST_CELLS, False
    sizes = counts.sum(axis=1)
    cells = np.arange(counts.shape[1], dtype=float)
    deviation = deviations(counts)
    # Just off the quarters, which a count of whole readings can hit exactly, in a gap.
    quartiles = quantiles(counts, cells, np.array([0.250001, 0.750001]))
    spread = np.minimum(deviation, np.diff(quartiles)[:, 0] / 1.34)
    varying = deviation > 0.51
    silverman = np.median((0.9 * spread * sizes**-0.2)[varying]) if varying.any() else 0.0
    step = np.quantile(rounding_steps(counts), 0.95, method="higher")
    rule, rounding = float(max(silverman, _LEAST_CELLS)), float(_SHARE_OF_STEP * step)
    return max(rule, rounding), rounding > rule


def spike_bandwidth(bandwidth: float) -> float:
    """The bandwidth, in cells, for a group of one value.

    It sets the group well apart from all others. Any narrower, and its LQD would sway a regression.
    """
    return max(bandwidth / 4, 0.5)


def deviations(counts: Array) -> Array:
    """The standard deviation, in cells, of each row of counts."""
    sizes, cells = counts.sum(axis=1), np.arange(counts.shape[1], dtype=float)
    variances: Array = counts @ cells**2 / sizes - (counts @ cells / sizes) ** 2
    return np.sqrt(np.maximum(variances, 0))


def smooth(counts: Array, bandwidth: float) -> Array:
    """Apply a Gaussian kernel, in cells, reflected at both ends so that no mass leaks."""
    n_points = counts.shape[1]
    weights = trapezoid_weights(np.arange(n_points, dtype=float))
    # At three times the domain the result is already flat.
    sigma = min(bandwidth, 3.0 * n_points)
    return map_blocks(
        lambda rows: gaussian_filter1d(counts[rows] / weights, sigma, mode="mirror", truncate=7.5),
        *counts.shape,
    )
