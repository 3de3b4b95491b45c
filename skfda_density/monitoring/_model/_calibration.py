"""From statistics to z-scores, and the one critical value that they share."""

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from ..._numerics import Array, Mask, running_quantile
from .. import _constants as const

#: The degrees of freedom of Student's t, by which a z-score becomes a p-value. Simulated.
_DEGREES = 20
#: The tail is fitted above this quantile, and what is rarer than that rate is a fault. Tuned.
_TAIL_LEVEL, _FAULT_RATE = 0.7, 0.005


def running_scale(
    values: Array, reference: Mask, *, past_only: bool = False, least: float = 1e-9
) -> Array:
    """The scale of statistics whose centre is 0, from the ``reference`` rows around each.

    It is that of a normal variable with the same quantile ``SCALE_LEVEL`` of absolute values, and
    at ``least`` so large. With too few such rows it is NaN.
    """
    sizes = np.where(reference, np.abs(values), np.nan)
    scales = running_quantile(sizes, const.SCALE_LEVEL, past_only=past_only)
    scales = np.maximum(scales / ndtri((1 + const.SCALE_LEVEL) / 2), least)
    known = ~np.isnan(sizes)
    counts = np.cumsum(known) if past_only else known.sum()
    return np.where(counts >= const.FEWEST, scales, np.nan)


def standardize(
    values: Array, reference: Mask, *, past_only: bool = False, least: float = 1e-9
) -> Array:
    """The z-scores: the statistics over their :func:`running_scale`."""
    return values / running_scale(values, reference, past_only=past_only, least=least)


def nominal_value(rate: float, count: int) -> float:
    """Bonferroni's critical value for the largest of so many z-scores, under Student's t."""
    return float(-stdtrit(_DEGREES, rate / 2 / count))


def critical_value(largest: Array, rate: float, degrees: float = _DEGREES) -> float:
    """What the largest absolute z-score of an ordinary row exceeds at the given rate.

    With p the tail probability of that score under Student's t, s = -log p has a tail that is
    about exponential even where p is off. Its slope is fitted between the quantile ``TAIL_LEVEL``
    and the point that the fit itself makes rarer than ``FAULT_RATE``. Faults lie beyond that point,
    however many or few they are, so the rate is no quota.
    """
    scores = -np.log(np.maximum(2 * stdtr(degrees, -largest[~np.isnan(largest)]), 1e-300))
    share, slope, start, count = 1 - _TAIL_LEVEL, 1.0, 0.0, 0
    reach = np.log(share / _FAULT_RATE)
    if len(scores) < const.FEWEST:
        return np.inf
    limit = np.quantile(scores, _TAIL_LEVEL) + reach
    for _ in range(10):
        if len(ordinary := scores[scores <= limit]) == count:
            break
        count = len(ordinary)
        start = float(np.quantile(ordinary, _TAIL_LEVEL / (1 - _FAULT_RATE)))
        # The mean of an exponential variable that is cut off at the reach gives its slope.
        slope = (ordinary[ordinary >= start] - start).mean() / (1 - reach / np.expm1(reach))
        limit = start + reach * slope
    surprise = min(start + slope * np.log(share / rate), 600)
    return float(max(-stdtrit(degrees, np.exp(-surprise) / 2), -ndtri(rate / 2)))
