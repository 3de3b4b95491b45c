"""The threshold at which ordinary densities raise alarms at a chosen rate."""

import numpy as np

from .._numerics import Array

#: The tail is fitted above this quantile of the ordinary surprises.
_TAIL_START = 0.6
#: What an ordinary row reaches this rarely is taken for a fault, and kept out of the fit.
_FAULT_RATE = 0.01
#: Gaussian residuals get about 0.65 of the nominal surprise as their threshold. One far lower
#: comes from rows that tie, and would turn the least difference into an alarm.
_LEAST = 0.5
_ROUNDS = 8


def threshold_for(surprises: Array, rate: float) -> float:
    """The surprise that the share ``rate`` of the ordinary rows exceeds.

    A surprise is minus the logarithm of a p-value, so its tail is about exponential even where
    the p-values are off. Its slope is fitted to the ordinary rows, and continued. Faults lie
    beyond, however many or few they are, so the rate is no quota.
    """
    start, middle = np.quantile(surprises, [_TAIL_START / 2, _TAIL_START])
    slope, share = (
        (middle - start) / np.log((1 - _TAIL_START / 2) / (1 - _TAIL_START)),
        1 - _TAIL_START,
    )
    reach = np.log(share / _FAULT_RATE)
    for _ in range(_ROUNDS):
        ordinary = surprises[surprises <= middle + reach * slope]
        middle = np.quantile(ordinary, min(_TAIL_START / (1 - _FAULT_RATE), 1))
        excess = ordinary[ordinary >= middle] - middle
        # The mean of an exponential variable that is cut off at the reach.
        slope = excess.mean() / (1 - reach / np.expm1(reach))
    return float(max(middle + slope * np.log(share / rate), -_LEAST * np.log(rate)))
