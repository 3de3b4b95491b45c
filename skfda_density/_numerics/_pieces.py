"""Sorted readings, condensed to a few hundred pieces, and the statistics that follow from these.

A piece is a triple: its low end, its high end, and the share of the readings up to and including
it. Equal readings are one piece whose ends coincide. Readings that were lumped together count as
evenly spread between two ends, which are chosen so that their mean is kept. A row of pieces is
padded with copies of its last one, which hold no share.
"""

import numpy as np
from scipy.special import binom

from ._runtime import Array, Indices, compiled

#: A group with no more distinct values than this loses nothing.
_MOST_PIECES = 512
_TAILS = np.array([0, 1e-4, 2e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.025])
#: A larger group keeps the two readings around each of these levels, and lumps those between.
_KEPT_LEVELS = np.sort(np.r_[_TAILS, np.arange(1, 100) / 100, 1 - _TAILS])
#: It also keeps so many distinct values at either end, where logger codes are looked for.
_KEPT_ENDS = 5
#: While there is room for more pieces, no lump bridges an empty gap of this share of the central
#: 90%, as between two peaks, or hides a tie of this share of the readings, as at a round wage.
_WIDE_GAP, _HEAVY_TIE = 0.02, 0.002
#: Stands for infinitely many readings.
_COUNTLESS = 1e11


@compiled
def condense(
    ordered: Array, bounds: Indices, sizes: Array, weights: Array | None = None
) -> tuple[Array, Array]:
    """Condense groups, of which each is the sorted ``ordered[bounds[g, 0]:bounds[g, 1]]``.

    Returns:
        A row of pieces for each group, and a row with its mean, standard deviation and skewness.
    """
    width, longest = 1, 1
    for g in range(len(bounds)):
        longest = max(longest, bounds[g, 1] - bounds[g, 0])
    pieces = np.empty((len(bounds), min(longest, _MOST_PIECES), 3))
    moments = np.empty((len(bounds), 3))
    for g in range(len(bounds)):
        x, row = ordered[bounds[g, 0] : bounds[g, 1]], pieces[g]
        w = None if weights is None else weights[bounds[g, 0] : bounds[g, 1]]
        count = _fill_pieces(row, x, w, sizes[g])
        for k in range(count, len(row)):
            row[k, 0], row[k, 1], row[k, 2] = x[-1], x[-1], 1.0
        width = max(width, count)
        moments[g, 0], moments[g, 1], moments[g, 2] = _moments(x, w)
    return pieces[:, :width], moments


@compiled
def _fill_pieces(row: Array, x: Array, w: Array | None, size: float) -> int:
    """Write one group's pieces into ``row``, and return their number."""
    total, n_distinct, last_values = _sums(x, w, 0, len(x))[0], 1, len(x)
    for i in range(len(x) - 1, 0, -1):
        if x[i] != x[i - 1]:
            last_values = i if n_distinct <= _KEPT_ENDS else last_values
            n_distinct += 1
            if n_distinct > _MOST_PIECES:
                break
    count, start, below, wanted = 0, 0, 0.0, 0
    while start < len(x):
        stop = start
        if n_distinct > _MOST_PIECES and count >= _KEPT_ENDS and start < last_values:
            target = -1.0
            while target < below:  # The middle of the next reading that is to be kept.
                rank = np.floor(_KEPT_LEVELS[wanted // 2] * (size - 1)) + wanted % 2 + 0.5
                target = total * rank / size if wanted < 2 * len(_KEPT_LEVELS) - 1 else np.inf
                wanted += target < below
            if w is None:
                stop = int(min(target, last_values))
            else:
                reached = below
                while stop < last_values and (reached := reached + w[stop]) <= target:
                    stop += 1
            if count + 2 * (2 * len(_KEPT_LEVELS) - wanted + _KEPT_ENDS + 12) < _MOST_PIECES:
                stop = _first_break(x, w, start, stop, total)
            # Room is kept so that no lump spans a twentieth of the range, as across a circle's gap.
            if stop > start and x[stop - 1] - x[start] > (x[-1] - x[0]) / 20:
                stop = start + np.searchsorted(x[start:stop], x[start] + (x[-1] - x[0]) / 20)
            while stop > start and x[stop - 1] == x[stop]:
                stop -= 1
        if stop == start:
            while stop < len(x) and x[stop] == x[start]:
                stop += 1
        mass, excess = _sums(x, w, start, stop)
        middle = x[start] + excess / mass if x[stop - 1] > x[start] else x[start]
        reach = min(middle - x[start], x[stop - 1] - middle) if x[stop - 1] > x[start] else 0.0
        below, start = below + mass, stop
        row[count, 0], row[count, 1], row[count, 2] = middle - reach, middle + reach, below / total
        count += 1
    row[count - 1, 2] = 1.0
    return count


@compiled
def _first_break(x: Array, w: Array | None, start: int, stop: int, total: float) -> int:
    """Where the first heavy tie or wide gap lies within a lump; ``stop`` if there is none."""
    stride = max(int(len(x) * _HEAVY_TIE / 2), 2)
    for i in range(start, stop, stride if w is None else 1):
        if x[i] == x[min(i + stride, len(x) - 1)] or (w is not None and w[i] > _HEAVY_TIE * total):
            stop = i
            break
    wide = _WIDE_GAP * (x[len(x) * 19 // 20] - x[len(x) // 20])
    if stop > start and x[stop - 1] - x[start] > wide:
        for i in range(start + 1, stop):
            if x[i] - x[i - 1] > max(wide, (x[stop - 1] - x[start]) / 3):
                return i
    return stop


@compiled
def _sums(x: Array, w: Array | None, start: int, stop: int) -> tuple[float, float]:
    """The weight of a run of readings, and their weighted excess over the first."""
    run, mass, excess = x[start:stop], 0.0, 0.0
    for i in range(len(run)):
        weight = 1.0 if w is None else w[start + i]
        mass += weight
        excess += weight * (run[i] - run[0])
    return mass, excess


@compiled
def _moments(x: Array, w: Array | None) -> tuple[float, float, float]:
    """The mean, standard deviation and skewness of sorted readings."""
    if x[0] == x[-1]:
        return x[0], 0.0, 0.0
    total, excess = _sums(x, w, 0, len(x))
    mean, scale, squares, cubes = x[0] + excess / total, 1 / (x[-1] - x[0]), 0.0, 0.0
    for i in range(len(x)):
        gap, weight = (x[i] - mean) * scale, 1.0 if w is None else w[i]
        squares += weight * gap * gap
        cubes += weight * gap * gap * gap
    return mean, np.sqrt(squares / total) / scale, cubes / total / (squares / total) ** 1.5


@compiled
def piece_quantiles(
    pieces: Array, sizes: Array, levels: Array, stretch: float, offset: float
) -> Array:
    """Sample quantiles at increasing levels, by one of Hyndman and Fan's (1996) rules.

    The level p lies at the rank ``p (size + stretch) + offset``, counted from 0. To interpolate
    between two readings there is to average the empirical quantile function over the share of
    one reading, and in that form the rule also holds for weighted readings.
    """
    result = np.empty((len(pieces), len(levels)))
    for g in range(len(pieces)):
        row, size, first = pieces[g], min(max(sizes[g], 1.0), _COUNTLESS), 0
        for k in range(len(levels)):
            start = min(max(levels[k] * (size + stretch) + offset, 0.0), size - 1) / size
            stop = start + 1 / size
            while first < len(row) - 1 and row[first, 2] <= start:
                first += 1
            if row[first, 2] >= stop and row[first, 0] == row[first, 1] and 0 < levels[k] < 1:
                result[g, k] = row[first, 0]
                continue
            excess = 0.0
            below = row[first - 1, 2] if first else 0.0
            for j in range(first, len(row)):
                left, right = max(start, below), min(stop, row[j, 2])
                if right > left:
                    along = ((left + right) / 2 - below) / (row[j, 2] - below)
                    value = row[j, 0] + along * (row[j, 1] - row[j, 0])
                    excess += (right - left) * (value - row[first, 0])
                below = row[j, 2]
                if below >= stop:
                    break
            result[g, k] = row[first, 0] + excess / (stop - start)
            if not 0 < levels[k] < 1:
                result[g, k] = row[0, 0] if levels[k] <= 0 else row[-1, 1]
    return result


def piece_shares(pieces: Array) -> Array:
    """The share of the readings in each piece."""
    return np.diff(pieces[..., 2], axis=-1, prepend=0)


def piece_l_moments(pieces: Array, sizes: Array, order: int) -> Array:
    """The unbiased sample L-moments (Hosking, 1990) up to an order; NaN beyond the size.

    They are combinations of the expected maxima of 1, 2, ... readings, drawn without replacement.
    """
    middles, halves = pieces[..., :2].mean(axis=-1), (pieces[..., 1] - pieces[..., 0]) / 2
    origins, sizes = middles[:, 0], np.minimum(sizes, _COUNTLESS)[:, None]
    levels = np.array([pieces[..., 2], pieces[..., 2] - piece_shares(pieces) / 2])
    at_most, maxima, moments = np.ones_like(levels), [], []
    for r in range(order):
        # The chance that r + 1 readings all lie below the end, and the middle, of each piece.
        at_most *= (levels * sizes - r) / np.where(sizes > r, sizes - r, np.nan)
        chances = np.diff(at_most[0], prepend=0)
        # Within a lump the maximum favours the upper half: Simpson's rule gives by how much.
        tilts = 4 / 3 * (at_most[0] - chances / 2 - at_most[1])
        maxima.append((chances * (middles - origins[:, None]) + tilts * halves).sum(axis=1))
        k = np.arange(r + 1)
        moments.append((-1) ** (r - k) * binom(r, k) * binom(r + k, k) / (k + 1) @ np.array(maxima))
    return np.column_stack([moments[0] + origins, *moments[1:]])
