"""The rule for logger codes: well-known or repeated digits, far beyond the other readings."""

import numpy as np

from .._numerics import Array, Mask

_NINES = np.array([99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99])
_LONG_NINES = np.array([99_999, 99_999.9, 999_999, 9_999_999, 99_999_999, 999_999_999])
#: Overflow marks of loggers, and the limits of 16-bit and 32-bit registers.
_MARKS = np.array([6999, 7999, 8888, 3276.7, 3276.8, 6553.5, 32_767, 32_768, 65_535])
_WIDE_MARKS = np.array([2**31 - 1, 2**31, 2**32 - 1, 1e20])
#: The codes, and how many times further from the others it must lie than these reach from their
#: median. Positive nines need more, since a survey's top code has the same digits and is a reading.
_KINDS = [
    (np.r_[-_NINES, -_LONG_NINES, _MARKS, -_MARKS, _WIDE_MARKS, -_WIDE_MARKS], 1.0),
    (_NINES, 3.0),
    (_LONG_NINES, 30.0),
]
_DISTANCES = {
    float(code): distance
    for codes, distance in _KINDS
    for code in np.r_[codes, codes.astype(np.float32)]
}
_CODES, _NEEDED = np.array(sorted(_DISTANCES.items())).T
#: A repeated value is a code if it lies so many ranges outside the other readings, which are all
#: but so many distinct values at either end. Convention.
_REPEATED_DISTANCE, _OUTERMOST = 1.5, 4
#: Fill values such as the largest float32 lie beyond this, and need the greatest distance.
_HUGE = 1e30


def logger_codes(
    values: Array, domain: tuple[float, float] | None = None, counts: Array | None = None
) -> Array:
    """The distinct values among readings that stand for "no reading", in increasing order.

    These are infinities, and well-known codes such as -9999 that lie far beyond the other
    readings, or are the only negative ones. No value within a given ``domain`` is a code.

    Args:
        values: The readings, or any that reach as far.
        domain: The range in which sound readings are known to lie.
        counts: How often each of the ``values`` occurs, if they are a sensor's distinct ones in
            order. Any digits then make a code by being repeated, as a survey's top code must not.
    """
    known = _well_known(values, domain)
    if counts is None:
        return known
    others = ~np.isin(values, known)
    return np.union1d(known, _repeated(values[others], counts[others], domain))


def _well_known(values: Array, domain: tuple[float, float] | None) -> Array:
    ends = np.array([pick.reduce(values, None, initial=np.nan) for pick in (np.fmin, np.fmax)])
    if np.isnan(_distances(ends)).all():
        return np.empty(0)
    distinct = np.unique(values[~np.isnan(values)])
    needed = _distances(distinct)
    others = np.r_[distinct[np.isnan(needed)], domain or ()]
    if not len(others):  # A constant 99 may be meant, and so may numbers that are all huge.
        return distinct[np.isinf(distinct) | (distinct <= -999)]
    low, middle, high = np.quantile(others, [0, 0.5, 1])
    gaps = np.maximum(low - distinct, distinct - high)
    reaches = np.where(distinct > high, high - middle, (middle - low) * (low < 0 or distinct > 0))
    # Where the others hardly vary, as a humidity of 98 does, a code must still be of another size.
    far: Mask = gaps >= np.maximum(needed * reaches, np.abs(distinct) / 4)
    return distinct[far]


def _repeated(values: Array, counts: Array, domain: tuple[float, float] | None) -> Array:
    """The far values that come three times, with hardly a reading near them.

    A logger's mark need not be as far, nor a negative value among positive readings. What is about
    zero may be a machine at rest, and is never a code.
    """
    inner = np.append(values[_OUTERMOST:-_OUTERMOST], domain or ())
    if len(inner) < 2 or not (width := np.ptp(inner)):
        return np.empty(0)
    gaps = np.abs(values - values.clip(inner.min(), inner.max()))
    is_far = gaps > np.where((values < 0) & (inner.min() > 0), 0.1, _REPEATED_DISTANCE) * width
    is_far |= (_distances(values) == 1) & (gaps > np.abs(values) / 10)
    rows = np.flatnonzero(is_far & (counts >= 3) & (np.abs(values) > gaps / 20))
    # Coarsely rounded readings are near each other though they are some steps apart.
    reaches = np.clip(5 * np.diff(values).min(initial=np.inf), 0.1 * gaps, 0.9 * gaps)
    is_near = np.abs(values[rows, None] - values) < reaches[rows, None]
    return np.extract(is_near @ counts < 1.1 * counts[rows], values[rows])


def _distances(values: Array) -> Array:
    """How far from the other readings each value must lie to be a code; NaN if it never is one."""
    rows = np.searchsorted(_CODES, values).clip(max=len(_CODES) - 1)
    huge = np.where(np.abs(values) >= _HUGE, _NEEDED.max(), np.nan)
    return np.where(_CODES[rows] == values, _NEEDED[rows], huge)
