"""What readings show in their order of time, and a density hides."""

import numpy as np

from ._runtime import Array, Indices, compiled


@compiled
def order_statistics(values: Array, starts: Indices) -> Array:
    """A row for each window ``values[starts[w]:starts[w + 1]]``, with NaN if it is too short.

    The columns are the root mean square step, the median absolute step, the largest distance of
    a reading from the median of the five around it, the longest run of equal readings, and the
    root mean square second difference.
    """
    result = np.full((len(starts) - 1, 5), np.nan)
    for w in range(len(result)):
        x = values[starts[w] : starts[w + 1]]
        if len(x) < 5:
            continue
        steps = np.empty(len(x) - 1)
        spike, run, longest, squares, bends = 0.0, 1, 1, 0.0, 0.0
        for i in range(len(x)):
            k = min(max(i - 2, 0), len(x) - 5)
            a, b, c, d, e = x[k], x[k + 1], x[k + 2], x[k + 3], x[k + 4]
            low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
            spike = max(spike, abs(x[i] - max(min(low, high), min(max(low, high), e))))
            run = run + 1 if i and x[i] == x[i - 1] else 1
            longest = max(longest, run)
            if i >= 1:
                steps[i - 1] = abs(x[i] - x[i - 1])
                squares += steps[i - 1] ** 2
            if i >= 2:
                bends += (x[i] - 2 * x[i - 1] + x[i - 2]) ** 2
        result[w, 0], result[w, 1] = np.sqrt(squares / len(steps)), np.median(steps)
        result[w, 2], result[w, 3], result[w, 4] = spike, longest, np.sqrt(bends / (len(x) - 2))
    return result


@compiled
def sorted_statistics(ordered: Array, starts: Indices, levels: Array) -> Array:
    """For windows that are each sorted: the least gap between distinct values, then quantiles.

    The gap is NaN with under three distinct values. Quantiles follow Hazen's rule.
    """
    result = np.full((len(starts) - 1, 1 + len(levels)), np.nan)
    for w in range(len(result)):
        x = ordered[starts[w] : starts[w + 1]]
        least, distinct = np.inf, 1
        for i in range(len(x) - 1):
            # A smaller gap is the rounding error of arithmetic on the readings.
            if x[i + 1] - x[i] > 1e-9 * abs(x[i]):
                least, distinct = min(least, x[i + 1] - x[i]), distinct + 1
        result[w, 0] = least if distinct >= 3 else np.nan
        for k in range(len(levels) if len(x) else 0):
            rank = min(max(levels[k] * len(x) - 0.5, 0.0), len(x) - 1.0)
            below = int(rank)
            result[w, 1 + k] = x[below] + (rank - below) * (
                x[min(below + 1, len(x) - 1)] - x[below]
            )
    return result


@compiled
def projections(residuals: Array, curves: Array) -> Array:
    """Project each row's known residuals on a constant, its curve and the curve's derivative.

    The three are made orthonormal in that order. The columns are the three coefficients, the root
    mean square of what is left, and the two norms by which the curve and derivative were divided.
    """
    result, size = np.full((len(residuals), 6), np.nan), residuals.shape[1]
    for w in range(len(result)):
        sums, m = np.zeros((4, 4)), curves[w]
        for i in range(size):
            if not np.isnan(residuals[w, i]):
                before, after = max(i - 1, 0), min(i + 1, size - 1)
                row = 1.0, m[i] - m[0], (m[after] - m[before]) / (after - before), residuals[w, i]
                for j in range(4):
                    for k in range(j + 1):
                        sums[j, k] += row[j] * row[k]
        count = sums[0, 0]
        for j in range(4 if count else 0):  # Cholesky's method.
            for k in range(j + 1):
                total = sums[j, k] / count
                for i in range(k):
                    total -= sums[j, i] * sums[k, i]
                sums[j, k] = np.sqrt(max(total, 1e-14)) if j == k else total / sums[k, k]
        for k in range(4 if count else 0):
            result[w, k], result[w, 4], result[w, 5] = sums[3, k], sums[1, 1], sums[2, 2]
    return result


@compiled
def shifted_correlations(rows: Array, curves: Array, reach: int) -> Array:
    """Each row's correlation with its curve, from ``reach`` columns later to as many earlier.

    The curves go on from one row into the next. Unknown values are left out, and a row or a curve
    that is constant has the correlation 0.
    """
    result, flat, size = np.zeros((len(rows), 2 * reach + 1)), curves.ravel(), rows.shape[1]
    for w in range(len(rows)):
        for k in range(2 * reach + 1):
            n = sx = sy = xx = yy = xy = 0.0
            for i in range(size):
                x, y = flat[min(max(w * size + i + k - reach, 0), len(flat) - 1)], rows[w, i]
                if not np.isnan(x + y):
                    n, sx, sy = n + 1, sx + x, sy + y
                    xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
            if min(n * xx - sx * sx, n * yy - sy * sy) > 1e-10:
                result[w, k] = (n * xy - sx * sy) / np.sqrt((n * xx - sx**2) * (n * yy - sy**2))
    return result


def envelopes(values: Array, cells: Indices, n_cells: int) -> Array:
    """The least and the greatest value in each cell, or NaN."""
    result = np.full((2, n_cells), np.nan)
    np.fmin.at(result[0], cells, values)
    np.fmax.at(result[1], cells, values)
    return result.T
