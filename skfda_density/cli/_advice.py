"""The line that points a user of a detector for unordered densities to the one for time."""

import re

import numpy as np
from scipy.stats import rankdata
from skfda import FDataGrid

from .._core import collect
from .._numerics import Array

#: Autocorrelation from this lag on points to a trend or a cycle, since that of weather has decayed.
_LEAST_LAG = 5
#: The rank correlation at some such lag that counts as strong. Chance stays under it from so many
#: densities on; the flights have 0.3, and a year of river temperatures 0.9.
_STRONG, _FEWEST = 0.55, 30
#: Medians and widths that differ by less than this share of a width differ by rounding.
_RESOLUTION = 5e-3


def advice_on(X: FDataGrid) -> str | None:
    """A sentence, if the densities are named by time and their medians or widths follow it."""
    timed = all(name is None or re.match(r"(rows )?-?\d", str(name)) for name in X.sample_names)
    if not timed or len(X) < _FEWEST:
        return None
    _, low, median, high, _ = collect(X).outline.T
    least = _RESOLUTION * np.mean(high - low)
    varying = [own for own in (median, high - low) if np.ptp(own) > least]
    if max(map(_long_lag_correlation, varying), default=0) < _STRONG:
        return None
    return (
        "These data show a strong trend or season, which this method ignores: try --method context."
    )


def _long_lag_correlation(values: Array) -> float:
    """The highest autocorrelation of the ranks, among the longer lags."""
    ranks = rankdata(values) - (len(values) + 1) / 2
    sums = np.fft.irfft(np.abs(np.fft.rfft(ranks, 2 * len(ranks))) ** 2)
    return float(sums[_LEAST_LAG : len(ranks)].max() / sums[0])
