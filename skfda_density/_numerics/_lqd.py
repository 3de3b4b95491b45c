"""The log quantile density (LQD) transform and its inverse."""

import numpy as np
from scipy.special import exprel

from ._quadrature import entropies, normalize, unmix
from ._quantiles import invert_cdf
from ._runtime import Array, Indices, Mask

# The entropy is 0 for the uniform density and negative for all others.
_HIGHEST_ENTROPY = -1e-6
# Where a round trip goes visibly wrong: the length in doubt is this share of the peak's width, or
# one step may hide so much of the domain while all steps fall short of it by so much.
_DOUBT, _LONG_STEP, _SHORTFALL = 0.4, 0.05, 0.005
# Two slopes that agree this closely come from one cell of the grid.
_STRAIGHT = 1e-5
# A flank that is straight over so many steps is a spike's. The cells of a smooth tail hold fewer.
_LONG_FLANK = 12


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
    in its tails, so those are lengthened first, which keeps narrow peaks in place. An averaged or
    predicted curve is off everywhere, and does better if it is stretched evenly.
    """
    heights, steps, slack = _steps(curves, levels, alpha if genuine else 0.0)
    masses, result = np.diff(levels), np.empty((len(curves), len(grid)))
    for row, height, step, spare in zip(result, heights, steps, slack, strict=True):
        ends, height = _knots(height, masses, step, spare) if genuine else (np.cumsum(step), height)
        row[:] = np.interp(grid * ends[-1], np.append(0.0, ends), height)
    return unmix(normalize(result, grid), grid, alpha)


def positions_lost(curves: Array, levels: Array, alpha: float) -> Mask:
    """Whether one step spans a long gap, or the unexplained length nears the peak's width."""
    heights, steps, slack = _steps(curves, levels, alpha)
    missing = 1 - steps.sum(axis=1)
    hidden = (np.abs(np.diff(1 / heights)) * np.diff(levels)).max(axis=1)
    narrow = np.minimum(missing, slack.sum(axis=1)) * heights.max(axis=1) > _DOUBT
    lost: Mask = narrow | ((hidden > _LONG_STEP) & (np.abs(missing) > _SHORTFALL))
    return lost


def _knots(heights: Array, masses: Array, steps: Array, slack: Array) -> tuple[Array, Array]:
    """A genuine LQD's quantiles after the first, with its corners put in, and the heights."""
    bent, corners, before, after = _corners(heights, masses)
    steps[bent], slack[bent] = before + after, 0
    share = np.clip((1 - steps.sum()) / (slack.sum() + 1e-100), 0, 2)
    ends = np.cumsum(steps + share * slack)
    return np.insert(ends, bent, ends[bent] - after), np.insert(heights, bent + 1, corners)


def _corners(heights: Array, masses: Array) -> tuple[Indices, Array, Array, Array]:
    """The steps that hide the foot of a straight flank, its height, and the lengths beside it.

    Where a density is straight, its square is straight in the level, so the corner lies where
    the lines through the neighbouring steps meet.
    """
    slopes = np.diff(heights**2) / masses
    far_left, left, own, right, far_right = (
        np.pad(slopes, _LONG_FLANK)[_LONG_FLANK + k :][: len(slopes)]
        for k in (-_LONG_FLANK, -1, 0, 1, _LONG_FLANK)
    )
    flank, next_one = np.where(np.abs(left) > np.abs(right), [left, far_left], [right, far_right])
    straight = np.abs(next_one - flank) < _STRAIGHT * np.abs(flank)
    bent = np.flatnonzero(
        straight & (left <= own) & (own <= right) & (right - left > np.abs(flank) / 2)
    )
    first = masses[bent] * (right - own)[bent] / (right - left)[bent]
    low, high = heights[bent], heights[bent + 1]
    corners = np.sqrt(np.maximum(low**2 + left[bent] * first, np.minimum(low, high) ** 2 / 4))
    return bent, corners, 2 * first / (low + corners), 2 * (masses[bent] - first) / (high + corners)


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
