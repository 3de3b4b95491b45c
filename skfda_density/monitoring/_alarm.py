"""The threshold at which ordinary densities raise alarms at a chosen rate."""

import numpy as np

from .._numerics import Array

#: The first guess at the tail rests on these quantiles, which a quarter of faults cannot spoil.
_FIRST_LEVELS = (0.3, 0.6)
#: It is then fitted to about so many of the highest ordinary rows, within these shares of all.
_TAIL_ROWS, _TAIL_SHARES = 40, (0.1, 0.4)
#: What an ordinary row reaches this rarely is taken for a fault, and kept out of the fit.
_FAULT_RATE = 0.01
#: Gaussian residuals get about 0.7 of the nominal surprise as their threshold. A lower one
#: comes from chance or from rows that tie, and gave up to four times the rate.
_LEAST = 0.65
#: Ordinary rows of the real series reach up to 6 at that rate. Without this bound on what counts
#: as ordinary, many faults pass for a heavy tail and hide each other.
_MOST_ORDINARY = 6.0
_ROUNDS = 8


def threshold_for(surprises: Array, rate: float) -> float:
    """The surprise that the share ``rate`` of the ordinary rows exceeds.

    A surprise is minus the logarithm of a p-value, so its tail is about exponential even where
    the p-values are off. Its slope is fitted to the ordinary rows, and continued. Faults lie
    beyond, however many or few they are, so the rate is no quota.
    """
    low, high = np.quantile(surprises, _FIRST_LEVELS)
    slope = (high - low) / np.log((1 - _FIRST_LEVELS[0]) / (1 - _FIRST_LEVELS[1]))
    limit = high + slope * np.log((1 - _FIRST_LEVELS[1]) / _FAULT_RATE)
    share = float(np.clip(_TAIL_ROWS / len(surprises), *_TAIL_SHARES))
    reach = np.log(share / _FAULT_RATE)
    for _ in range(_ROUNDS):
        ordinary = surprises[surprises <= max(min(limit, _MOST_ORDINARY), high)]
        start = np.quantile(ordinary, (1 - share) / (1 - _FAULT_RATE))
        # The mean of an exponential variable that is cut off at the reach gives its slope.
        slope = (ordinary[ordinary >= start] - start).mean() / (1 - reach / np.expm1(reach))
        limit = start + reach * slope
    return float(max(start + slope * np.log(share / rate), -_LEAST * np.log(rate)))
