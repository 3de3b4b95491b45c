"""How close rows lie to the training rows."""

import numpy as np
from scipy.spatial import KDTree

from .._numerics import Array

# A row's gap is its mean distance to so many training rows.
_NEIGHBOURS = 3
# It is half familiar at the gap that this share of the training rows stay within. A wider reach
# let the correction spoil predictions for later seasons.
_FAMILIAR_SHARE = 0.75
# Points are standardised, so any nearer than this are one.
_SAME = 1e-6


class Familiarity:
    """Measures the gaps of points to the training points, against the latter's own."""

    def __init__(self, points: Array) -> None:
        self._tree = KDTree(_padded(points))
        self._ranks = np.arange(1, min(_NEIGHBOURS, len(points) - 1) + 2)
        gaps = self._tree.query(_padded(points), self._ranks)[0][:, 1:].mean(axis=1)
        self._median, self._reach = np.maximum(np.quantile(gaps, [0.5, _FAMILIAR_SHARE]), _SAME)

    def shares(self, points: Array, leniency: float = 1.0) -> Array:
        """A column that runs from 1 among the training points to 0 far from them."""
        gaps: Array = self._tree.query(_padded(points), self._ranks[:-1])[0]
        shares: Array = 1 / (1 + (gaps.mean(axis=1, keepdims=True) / self._reach / leniency) ** 4)
        return shares

    def isolation(self, points: Array) -> Array:
        """Each point's gap over the median one. A training point is no neighbour of itself."""
        gaps = self._tree.query(_padded(points), self._ranks)[0]
        means = np.where(gaps[:, 0] < _SAME, gaps[:, 1:].mean(axis=1), gaps[:, :-1].mean(axis=1))
        ratios: Array = np.maximum(means, _SAME) / self._median
        return ratios


def _padded(points: Array) -> Array:
    """A tree needs a dimension, which a model of time alone may not have."""
    return points if points.shape[1] else np.zeros((len(points), 1))
