"""The log quantile density (LQD) transform and its inverse."""

import numpy as np
from scipy.special import exprel

from ._quadrature import entropies, normalize, unmix
from ._quantiles import invert_cdf
from ._runtime import Array, Mask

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


def densities_from_lqd(
    curves: Array, levels: Array, grid: Array, alpha: float, *, genuine: bool = False
) -> Array:
    """Invert the LQD, stretch the result over the grid, and undo the mixing.

    The steps of Q must add up to the domain. The ``genuine`` LQD of a density falls short only
    in its tails, so those are lengthened first, lest a narrow peak be displaced. An averaged or
    predicted curve is off everywhere, and does better if it is stretched evenly.
    """
    heights, steps, slack = _steps(curves, levels, alpha if genuine else 0.0)
    share = np.clip((1 - steps.sum(axis=1)) / (slack.sum(axis=1) + 1e-100), 0, 2)
    ends = np.cumsum(steps + share[:, None] * slack, axis=1)
    result = np.empty((len(curves), len(grid)))
    for row, end, height in zip(result, ends, heights, strict=True):
        row[:] = np.interp(grid * end[-1], np.append(0.0, end), height)
    return unmix(normalize(result, grid), grid, alpha)


def positions_lost(curves: Array, levels: Array, alpha: float) -> Mask:
    """Whether one step hides a long stretch, or the length in doubt rivals the peak's width."""
    heights, steps, slack = _steps(curves, levels, alpha)
    missing = 1 - steps.sum(axis=1)
    hidden = (np.abs(np.diff(1 / heights)) * np.diff(levels)).max(axis=1)
    narrow = np.minimum(missing, slack.sum(axis=1)) * heights.max(axis=1) > 0.4
    lost: Mask = narrow | ((hidden > 0.05) & (np.abs(missing) > 0.005))
    return lost


def _steps(curves: Array, levels: Array, alpha: float) -> tuple[Array, Array, Array]:
    """The density at each level, how far Q moves between levels, and how much further it may.

    The steps are exact where the density is straight. They are longer if it is a tail that rises
    exponentially from the uniform floor. Without a floor nothing bounds a tail's length, and the
    straight lines stand.
    """
    heights, masses = np.exp(-np.clip(curves, -300, 300)), np.diff(levels)
    steps = 2 * masses / (heights[:, 1:] + heights[:, :-1])
    if not alpha:
        return heights, steps, np.zeros_like(steps)
    above = np.maximum(heights - alpha, 1e-12)
    logarithmic_mean = above[:, :-1] * exprel(np.diff(np.log(above)))
    return heights, steps, np.maximum(masses / (alpha + logarithmic_mean) - steps, 0)
