"""Statistics that move along a series: quantiles, and ridge regressions with fading weights."""

import numpy as np

from ._runtime import Array, Indices, compiled

#: A running quantile rests on so many values. Tuned on daily windows: 61 to 121 score alike.
_SPAN = 91


def running_quantile(
    values: Array, level: float, *, past_only: bool = False, span: int = _SPAN
) -> Array:
    """A quantile of the ``span`` known values around each row, or up to it. NaN is unknown."""
    known = ~np.isnan(values)
    if not known.any():
        return np.full(len(values), np.nan)
    trailing = _trailing_quantiles(values[known], span, float(level))
    last = np.cumsum(known) - 1
    rows = last if past_only else np.maximum(last + span // 2, span - 1)
    result: Array = trailing[rows.clip(0, len(trailing) - 1)]
    return result


@compiled
def _trailing_quantiles(values: Array, span: int, level: float) -> Array:
    """The quantile of the last ``span`` values at each, with NumPy's linear interpolation."""
    ordered, result, size = np.empty(span + 1), np.empty(len(values)), 0
    for i in range(len(values)):
        k, size = size, size + 1
        while k > 0 and ordered[k - 1] > values[i]:
            ordered[k], k = ordered[k - 1], k - 1
        ordered[k] = values[i]
        if size > span:
            size -= 1
            for k in range(size):
                ordered[k] = ordered[k + (ordered[k] >= values[i - span])]
        below = int(level * (size - 1))
        above = ordered[min(below + 1, size - 1)]
        result[i] = ordered[below] + (level * (size - 1) - below) * (above - ordered[below])
    return result


@compiled
def fading_sums(
    values: Array, weights: Array, times: Array, rows: Indices, prior: float, past_only: bool
) -> Array:
    """For each of the rows i, the sum of ``weights[j] * values[j]`` over the other rows j.

    Each is also weighted by ``exp(-|times[i] - times[j]|) + prior``. Times and rows are in order.
    """
    count, size = values.shape
    result = np.zeros((len(rows), size))
    for side in range(1 if past_only else 2):
        near, far, step = np.zeros(size), np.zeros(size), 1 - 2 * side
        i, slot = side * (count - 1), side * (len(rows) - 1)
        while 0 <= slot < len(rows):
            if rows[slot] == i:
                for k in range(size):
                    result[slot, k] += near[k] + prior * far[k]
                slot += step
            if 0 <= i + step < count:
                decay, weight = np.exp(-abs(times[i + step] - times[i])), weights[i]
                for k in range(size):
                    near[k] = decay * (near[k] + weight * values[i, k])
                    far[k] += weight * values[i, k]
            i += step
    return result


@compiled
def solve_moments(sums: Array, means: Array, columns: Indices, ridge: float) -> Array:
    """Ridge regressions of the last of the ``columns`` on the others, the first being a constant.

    A row of ``sums`` holds two packed lower triangles: the sums of the windows' covariances, and
    of the products of their means. A row of the result holds the coefficients, the
    residual variances between and within windows, and the leverage of ``means``.
    """
    p, half = len(columns) - 1, sums.shape[1] // 2
    result = np.zeros((len(sums), p + 3))
    between, within, root = np.zeros((p, p)), np.zeros((p, p)), np.zeros((p + 1, p))
    centre, slopes, starts = np.zeros(p), np.zeros(p), columns[1:] * (columns[1:] + 1) // 2
    for w in range(len(sums)):
        scale = 1 / max(sums[w, half], 1e-300)
        for i in range(p):
            centre[i] = sums[w, half + starts[i]] * scale
            root[p, i] = means[w, columns[i + 1]] - centre[i]
            for j in range(i + 1):
                place = starts[i] + columns[j + 1]
                within[i, j] = sums[w, place] * scale
                between[i, j] = sums[w, half + place] * scale - centre[i] * centre[j]
                root[i, j] = within[i, j] + between[i, j]
        # Cholesky's method. Its last two rows solve for the response and for the window's mean.
        for j in range(p - 1):
            root[j, j] = max(root[j, j], 0.0) * (1 + ridge) + 1e-8
            for i in range(j, p + 1):
                total = root[i, j]
                for k in range(j):
                    total -= root[i, k] * root[j, k]
                root[i, j] = np.sqrt(max(total, 1e-12)) if i == j else total / root[j, j]
        slopes[p - 1] = -1.0
        for i in range(p - 2, -1, -1):
            total = root[p - 1, i]
            for k in range(i + 1, p - 1):
                total -= root[k, i] * slopes[k]
            slopes[i] = result[w, i + 1] = total / root[i, i]
            result[w, p + 2] += root[p, i] ** 2 * min(scale, 1.0)
        for i in range(p):
            result[w, 0] -= slopes[i] * centre[i]
            for j in range(i + 1):
                product = (2 - (i == j)) * slopes[i] * slopes[j]
                result[w, p] += product * between[i, j]
                result[w, p + 1] += product * within[i, j]
    return result


@compiled
def kalman_innovations(values: Array, gaps: Array, models: Array) -> tuple[Array, Array]:
    """Whiten series whose noise is a random walk plus an AR(1) process, by Kalman's filter.

    Args:
        values: By time and column. Nothing is known of the walk at the first time.
        gaps: The time from each row to the next.
        models: A row each: the process's coefficient, and the variance of the walk's steps in one
            unit of time, over that of the process. The shocks of both add up to a variance of 1.

    Returns:
        The standardised innovations by model, time but the first, and column; and by model, the
        sum of the logarithms of their standard deviations.
    """
    white, logs = np.empty((len(models), len(gaps), values.shape[1])), np.zeros(len(models))
    for m in range(len(models)):
        phi, step = models[m]
        # The two states add up to the last value, so their errors are opposite, of one variance.
        walks, variance, shocks = values[0].copy(), 1.0, step + 1 - phi**2
        for t in range(len(gaps)):
            decay = phi if gaps[t] == 1 else phi ** max(gaps[t], 0.01)
            total = (1 - decay) ** 2 * variance + step * gaps[t] + 1 - decay**2
            gain, scale = ((1 - decay) * variance + step * gaps[t]) / total, np.sqrt(shocks / total)
            for k in range(len(walks)):
                innovation = values[t + 1, k] - walks[k] - decay * (values[t, k] - walks[k])
                white[m, t, k] = scale * innovation
                walks[k] += gain * innovation
            variance += step * gaps[t] - gain**2 * total
            logs[m] -= np.log(scale)
    return white, logs
