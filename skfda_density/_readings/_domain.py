"""The grid. By default it spans the readings, less those far beyond all the others."""

import math
from functools import partial

import numpy as np

from .._core import Axis, Meaning, check_interval, check_positive
from .._numerics import Array, pooled_histogram
from ._parts import Part, Readings

_BINS = 4096
# In widths of the central 90% of the readings, which so get at least a fifth of the grid. Not
# a whole number, so that no rounded reading sits exactly on the limit.
_REACH = 2.001
_TAIL = 0.05
# Loggers have a few codes, and put them far off: over this many widths of the nearer three
# quarters of the readings.
_MOST_CODES, _CODE_DISTANCE = 4, 4.001
# Another pass is worth its time while it would leave the readings under this share of the bins.
_ZOOM = 1 / 16
# The largest float is a common code for a missing value, and differences from it overflow.
_HUGE = 1e300


def choose_axis(
    readings: Readings, n_points: int, domain_range: object, period: object, *, log: bool
) -> Axis:
    """An even grid on the given domain, on one turn, or on the ordinary readings."""
    domain = None if domain_range is None else check_interval("domain_range", domain_range)
    if period is not None:
        length = check_positive("period", period)
        if log:
            raise ValueError("A circle has no logarithmic scale. Leave out period or scale='log'.")
        domain = domain or (0.0, length)
        if abs(domain[1] - domain[0] - length) > 1e-9 * length:
            raise ValueError(
                f"With period={length:g}, domain_range must be that long; got {domain}."
            )
    if log and domain is not None:
        if domain[0] <= 0:
            raise ValueError(
                f"With scale='log', domain_range is in the readings' units and must lie above "
                f"zero; got {domain}."
            )
        domain = math.log10(domain[0]), math.log10(domain[1])
    low, high = domain or _choose_domain(readings)
    cell = (high - low) / (n_points - 1)
    if cell < 4 * np.spacing(max(abs(low), abs(high))) + np.finfo(float).tiny * n_points:
        raise ValueError(
            f"The domain [{low!r}, {high!r}] is too narrow for {n_points} distinct points. "
            "Widen it, or subtract an offset from the readings."
        )
    meaning = Meaning(turn=None if period is None else (low, high), log=log)
    return Axis(np.linspace(low, high, n_points), meaning=meaning)


def _choose_domain(readings: Readings) -> tuple[float, float]:
    """Zoom a pooled histogram in on the ordinary readings.

    Histograms add up across parts, so Dask finds the same domain, and they use nothing but
    ratios of differences, so the domain follows a change of units.
    """
    low, high = readings.reduce(_extent, lambda a, b: (min(a[0], b[0]), max(a[1], b[1])))
    if low > high:
        raise ValueError(f"There are no finite readings: {readings.why_none}.")
    while not _is_one_value(low, high):
        bins = readings.reduce(partial(_histogram, low=low, high=high), _merge_histograms)
        before = high - low
        low, high = _ordinary_range(bins[bins[:, 0] > 0])
        if high - low > before * _ZOOM and not _is_one_value(low, high):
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
    return pooled_histogram(part.values, low, high, _BINS, part.weights)


def _merge_histograms(one: Array, other: Array) -> Array:
    least = np.fmin(one[:, 1], other[:, 1])
    ties = sum(side[:, 3] * (side[:, 1] == least) for side in (one, other))
    return np.column_stack([one[:, 0] + other[:, 0], least, np.fmax(one[:, 2], other[:, 2]), ties])


def _ordinary_range(bins: Array) -> tuple[float, float]:
    mirrored = bins[::-1][:, [0, 2, 1]] * [1, -1, -1]
    plain = bins[_count_codes(bins) : len(bins) - _count_codes(mirrored)]
    start, stop = _central(plain, _TAIL)
    ties, total = plain[0, 3], plain[:, 0].sum()
    if total / 2 < ties < total and stop > start:
        # Most readings sit at a floor, as in rainfall. The others must not all count as its tail.
        others = plain.copy()
        others[0, 0] -= ties
        stop = _central(others, _TAIL)[1]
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
        if (codes[:, 1] == codes[:, 2]).all() and rest[0, 1] - codes[
            -1, 2
        ] > _CODE_DISTANCE * width > 0:
            return count
    return 0
