"""The default domain: the range of the readings, less those far beyond all the others."""

from functools import partial

import numpy as np

from .._numerics import Array, pooled_histogram
from ._readings import Part, Readings

_BINS = 4096
# In widths of the central 90% of the readings, which so get at least a fifth of the grid. Not
# a whole number, so that no rounded reading sits exactly on the limit.
_REACH = 2.001
_MOST_CODES = 4
# The largest float is a common code for a missing value, and differences from it overflow.
_HUGE = 1e300


def choose_domain(readings: Readings) -> tuple[float, float]:
    """Zoom a pooled histogram in on the ordinary readings.

    Histograms add up across parts, so Dask finds the same domain, and they use nothing but
    ratios of differences, so the domain follows a change of units.
    """
    low, high = readings.reduce(_extent, lambda a, b: (min(a[0], b[0]), max(a[1], b[1])))
    if low > high:
        raise ValueError("There are no finite readings: all are missing or infinite.")
    while not _is_one_value(low, high):
        bins = readings.reduce(partial(_histogram, low=low, high=high), _merge_histograms)
        before = high - low
        low, high = _ordinary_range(bins[bins[:, 0] > 0])
        if high - low > before / 16 and not _is_one_value(low, high):
            return low, high
    margin = max(0.5, 1e-3 * abs(low))
    return low - margin, high + margin


def _is_one_value(low: float, high: float) -> bool:
    """Whether only rounding error sets the two apart, so that no grid fits between them."""
    return high - low <= 1e-12 * abs(low) + 1 / _HUGE


def _extent(part: Part) -> tuple[float, float]:
    values = part.values
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    if low < -_HUGE or high > _HUGE:
        values = values[np.abs(values) <= _HUGE]
        low, high = values.min(initial=np.inf), values.max(initial=-np.inf)
    return float(low), float(high)


def _histogram(part: Part, low: float, high: float) -> Array:
    return pooled_histogram(part.values, low, high, _BINS)


def _merge_histograms(one: Array, other: Array) -> Array:
    return np.column_stack(
        [one[:, 0] + other[:, 0], np.fmin(one[:, 1], other[:, 1]), np.fmax(one[:, 2], other[:, 2])]
    )


def _ordinary_range(bins: Array) -> tuple[float, float]:
    mirrored = bins[::-1][:, [0, 2, 1]] * [1, -1, -1]
    plain = bins[_count_codes(bins) : len(bins) - _count_codes(mirrored)]
    start, stop = _central(plain, 0.05)
    if stop > start:
        reach = _REACH * (stop - start)
        plain = plain[(plain[:, 2] >= start - reach) & (plain[:, 1] <= stop + reach)]
    kept = plain if plain[-1, 2] > plain[0, 1] else bins
    return float(kept[0, 1]), float(kept[-1, 2])


def _central(bins: Array, tail: float) -> tuple[float, float]:
    shares = np.cumsum(bins[:, 0]) / bins[:, 0].sum()
    first, last = np.searchsorted(shares, [tail, 1 - tail])
    return bins[first, 1], bins[last, 2]


def _count_codes(bins: Array) -> int:
    """How many of the lowest bins hold one value each, set far apart, however often it occurs."""
    for count in range(min(_MOST_CODES, len(bins) - 1), 0, -1):
        codes, rest = bins[:count], bins[count:]
        width = _central(rest, 0.25)[1] - rest[0, 1]
        if (codes[:, 1] == codes[:, 2]).all() and rest[0, 1] - codes[-1, 2] > 4.001 * width > 0:
            return count
    return 0
