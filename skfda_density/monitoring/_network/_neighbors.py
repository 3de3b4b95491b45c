"""Which sensors move together, and which are copies of one another."""

import numpy as np

from ..._numerics import Array
from .._robust import column_quantiles, spread_of
from .._traits import LEVEL, ROUGHNESS, SPREAD
from .._views import MOST_SOURCES

#: Below this correlation of their changes from window to window, a neighbour explains under a
#: tenth of the variance.
_LEAST_CORRELATION = 0.3
#: Changes are clipped at so many standard deviations, so that faults do not make or break a pair.
_CLIP = 2.0
_FEWEST_ROWS = 15
#: Two instruments differ in their noise. Columns whose roughness keeps one ratio to within this
#: share, in most windows, come from one instrument.
_SAME_NOISE = 0.003


def find_neighbors(values: Array) -> tuple[list[list[int]], list[int]]:
    """From traits by sensor, window and trait: each sensor's neighbours, and its original.

    A sensor's original is the first of those that are copies of each other, or itself.
    """
    alike = np.maximum(*(_correlations(values[:, :, trait].T) for trait in (LEVEL, SPREAD)))
    originals = list(range(len(values)))
    for later in range(len(values)):
        likely = [
            k
            for k in np.argsort(-alike[later])[: 2 * MOST_SOURCES]
            if k < later and alike[later, k] > _LEAST_CORRELATION
        ]
        if copies := [
            k for k in likely if _are_copies(values[k, :, ROUGHNESS], values[later, :, ROUGHNESS])
        ]:
            originals[later] = originals[min(copies)]
    neighbors = []
    for own, row in enumerate(alike):
        chosen = {originals[own]: own}
        for k in np.argsort(-row, kind="stable"):
            if row[k] < _LEAST_CORRELATION or len(chosen) > MOST_SOURCES:
                break
            chosen.setdefault(originals[k], int(k))
        neighbors.append(list(chosen.values())[1:])
    return neighbors, originals


def _correlations(series: Array) -> Array:
    """The size of the correlation between the changes of each two columns, where both have one."""
    changes = np.diff(series, axis=0)
    known = 1.0 * ~np.isnan(changes)
    changes = np.nan_to_num(np.clip(changes / spread_of(changes, 1e-12, 0.8), -_CLIP, _CLIP))
    squares = np.square(changes).T @ known
    sizes: Array = np.abs(changes.T @ changes) / np.sqrt(np.maximum(squares * squares.T, 1e-300))
    return sizes * (known.T @ known >= _FEWEST_ROWS)


def _are_copies(one: Array, other: Array) -> bool:
    ratios = (one - other)[:, None]
    # Windows in which neither moves agree in any two sensors.
    ratios = ratios[(one > np.nanmin(one, initial=np.inf) + _SAME_NOISE) & ~np.isnan(other)]
    return len(ratios) >= _FEWEST_ROWS and bool(
        column_quantiles(np.abs(ratios - column_quantiles(ratios)))[0] < _SAME_NOISE
    )
