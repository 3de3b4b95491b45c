"""Mending and filling a meter, whose readings only rise, but for restarts."""

import numpy as np

from ..._numerics import Array, Mask

#: A fall is no mere restart if it is so many times the meter's largest usual rise. Convention.
_LEAP = 10.0


def dropouts(values: Array) -> Mask:
    """The readings that leap away from the count, which later goes on where it was.

    After a restart the count climbs back gradually, if at all. NaN is a missing reading.
    """
    rows = np.flatnonzero(~np.isnan(values))
    counts, bad = values[rows], np.zeros(len(values), dtype=bool)
    steps = np.diff(counts)
    if not (steps > 0).any():
        return bad
    leaps = np.flatnonzero(np.abs(steps) > _LEAP * np.quantile(steps[steps > 0], 0.95)) + 1
    for k, first in enumerate(leaps.tolist()):
        later = leaps[k + 1 :]
        gains = counts[later] - counts[first - 1]
        is_back = (gains >= 0) & (gains < abs(steps[first - 1]) / 2)
        is_back &= steps[later - 1] * steps[first - 1] < 0
        if is_back[:3].any() and not bad[rows[first - 1]]:
            bad[rows[first : later[is_back.argmax()]]] = True
    return bad


def bridged(values: Array, times: Array, rates: Array) -> tuple[Array, Array]:
    """Fill each gap with the total that its ends show, spread as the expected ``rates`` are.

    A gap with a restart in it, or without an end, stays empty.

    Returns:
        The readings; and for each, the known ones before and after it, which bound it.
    """
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return values, np.array([values, values])
    rates = np.where(np.isnan(rates), np.nan_to_num(rates).mean(), rates).clip(min=0)
    use = np.cumsum((rates + 1e-6 * rates.mean() + 1e-300) * np.diff(times, prepend=times[0]))
    after = np.searchsorted(known, np.arange(len(values)))
    ends = np.r_[np.nan, values[known], np.nan][[after, after + 1]]
    filled = np.where(ends[0] <= ends[1], np.interp(use, use[known], values[known]), np.nan)
    return np.where(np.isnan(values), filled, values), ends
