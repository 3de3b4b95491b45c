"""Steps in a sensor's residuals, at which a lasting fault may begin or end."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..._numerics import Array, Mask, running_quantile
from .. import _constants as const
from .._intake._summaries import FEWEST_CELLS, N_PARTS
from ._calibration import running_scale
from ._shapes import Edges, contrasts


def find_jumps(path: Array, own: Array, trusted: Mask, visits: Sequence[int]) -> Edges:
    """The largest step up and down in each window, those at the visits, and the ends of gaps.

    A step must show in the residuals' ``path`` over two cells and over a whole window, and in the
    sensor's ``own`` residuals from time alone, so that it is no neighbour's. The least of the three
    counts. Its scale grows with the window's noise.
    """
    known = ~np.isnan(path + own) & trusted[:, None]
    cells, counts = np.flatnonzero(known), known.sum(axis=1)
    if np.count_nonzero(counts >= FEWEST_CELLS) < const.FEWEST:
        return Edges.at(np.empty(0))
    rows, length = cells // N_PARTS, int(np.median(counts[counts > 0]))
    gaps = np.diff(cells, prepend=-N_PARTS)
    is_gap = gaps > 2 * np.median(gaps)
    seen = ~maximum_filter1d(is_gap, 3)
    seen[-max(length // 4, 1) :] = False

    def by_window(values: Array) -> Array:
        table = np.zeros(path.size)
        table[cells] = values * seen
        return table.reshape(path.shape)

    def means(values: Array) -> Array:
        result: Array = by_window(values).sum(axis=1) / np.where(counts, counts, np.nan)
        return result

    def usual(values: Array) -> Array:
        return running_quantile(np.where(counts, values, np.nan), 0.5)

    # A running median keeps a step, and drops the spikes that a visit leaves beside it.
    smooth, own = (median_filter(each[known], 5, mode="nearest") for each in (path, own))
    short, long, alone = contrasts(smooth, 2), contrasts(smooth, length), contrasts(own, 2)
    three = np.array([short, long, alone])
    least = np.maximum(three.min(axis=0), 0) + np.minimum(three.max(axis=0), 0)
    # The normal log likelihood ratio of no step in the sensor's own path, against this step.
    against = (short**2 / 2 - short * alone) / (usual(means(alone**2))[rows] + 1e-8)
    least[against > 1] = 0
    # A window's largest difference is left out of its noise, so that a step does not mask itself.
    sharp = np.abs(contrasts(smooth, 1))
    noise = means(sharp) - by_window(sharp).max(axis=1) / counts.clip(min=1) + 1e-9
    inflation = np.sqrt(np.fmax(noise / usual(noise), 1))
    largest = by_window(np.abs(least)).max(axis=1) / inflation
    scales = inflation * running_scale(largest, largest > 0, least=1e-3)
    # The size is the weighted mean of two estimates, from five cells and a window on either side.
    estimates = np.array([np.roll(smooth, -2) - np.roll(smooth, 3), long])
    precisions = np.array([1 / (usual(means(each**2))[rows] + 1e-8) for each in estimates])
    sizes = np.average(estimates, axis=0, weights=np.nan_to_num(precisions, nan=1))
    # The variance grows with the time that a visit leaves without readings.
    variances = np.maximum(gaps / np.median(gaps) / 2, 1) / precisions.sum(axis=0)
    deviations = inflation[rows] * np.sqrt(variances)

    # All cells beside a step show it, and the step itself has the largest single difference.
    places, moves = [], contrasts(path[known], 1)
    for sign in 1, -1:
        table = by_window(sharp * sign * least)
        peaks = np.arange(len(table)) * N_PARTS + table.argmax(axis=1)
        peaks = np.searchsorted(cells, peaks[table.max(axis=1) > 0])
        near = (peaks[:, None] + [0, -1, 1]).clip(1, len(cells) - 1)
        exact = near[np.arange(len(peaks)), np.argmax(sign * moves[near], axis=1)]
        least[exact] = sign * np.maximum(sign * least[exact], sign * least[peaks])
        places.append(exact)
    visited = np.searchsorted(cells, visits)
    visited = visited[(visited > 0) & (visited < len(cells))]
    visited = visited[gaps[visited] <= 2 * N_PARTS]
    k = np.unique(np.concatenate([*places, visited, np.flatnonzero(is_gap)]))
    at_visit = np.isin(k, visited)
    z = np.where(at_visit, sizes[k] / deviations[k], least[k] * seen[k] / scales[rows[k]])
    deviations = np.where(at_visit | seen[k], np.hypot(deviations[k], sizes[k] / 5), np.inf)
    steps = Edges(cells[k] / N_PARTS, sizes[k], deviations, np.abs(z), at_visit)
    return steps.where(~np.isnan(z + deviations))
