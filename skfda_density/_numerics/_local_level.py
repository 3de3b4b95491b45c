"""Running fits to series in time, each of which leaves out the time that it is for."""

import numpy as np

from ._runtime import Array, Indices, compiled

#: A line is continued up to this many widths of its window from the window's middle.
_FURTHEST = 1.0
#: The parabolic kernel reaches this much beyond the furthest row, so that every row counts.
_OVERHANG = 1.1


@compiled
def local_lines(
    times: Array,
    values: Array,
    weights: Array,
    counts: Indices,
    at: Array,
    sloped: bool,
) -> tuple[Array, Array]:
    """Weighted lines, or means, through the ``counts`` rows that are nearest to each time.

    Args:
        times: Increasing, one per row.
        values: A row per time and a column per series.
        weights: The same shape. Rows of weight 0 do not count, and their values may be NaN.
        counts: The size of the window for each series.
        at: The times at which to evaluate. A row at just such a time is left out.
        sloped: Whether to fit lines.

    Returns:
        The fits, NaN where no row counts; and their variances, in those of one value.
    """
    fits = np.full((len(at), values.shape[1]), np.nan)
    leverages = np.zeros_like(fits)
    for column in range(values.shape[1]):
        rows = np.flatnonzero(weights[:, column] > 0)
        t, y, w = times[rows], values[:, column][rows], weights[:, column][rows]
        count = min(counts[column] + 1, len(t))
        after = np.searchsorted(t, at)
        for i in range(len(at) if count else 0):
            first, now = min(max(after[i] - count // 2, 0), len(t) - count), at[i]
            start, stop = t[first], t[first + count - 1]
            scale = 1 / (_OVERHANG * max(now - start, stop - now) + 1e-300)
            s0 = s1 = s2 = y0 = y1 = squares = 0.0
            for k in range(count):
                j = np.uint64(first + k)  # Unsigned, so that the loop is vectorised.
                u = (t[j] - now) * scale
                kernel = w[j] * (1 - u * u) * (u != 0)
                s0, s1, s2 = s0 + kernel, s1 + kernel * u, s2 + kernel * u * u
                y0, y1, squares = y0 + kernel * y[j], y1 + kernel * u * y[j], squares + kernel**2
            if s0 > 0:
                middle, variance = s1 / s0, s2 / s0 - (s1 / s0) ** 2
                fits[i, column], leverages[i, column] = y0 / s0, squares / s0**2
                if sloped and variance > 1e-12:
                    limit = _FURTHEST * (stop - start) * scale
                    reach = min(max(-middle, -limit), limit)
                    fits[i, column] += reach * (y1 - middle * y0) / s0 / variance
                    leverages[i, column] *= 1 + reach**2 / variance
    return fits, leverages
