"""The part of the model that extrapolates: each part of the response follows its like."""

import numpy as np

from .._numerics import MAD_TO_SD, Array, huber_ridge, trimmed_ridge
from ._features import Features
from ._misfit import damped
from ._parts import BULK, LEVELS, LOCATION, SHAPE, SPREAD

# Ridge penalties, in rows' worth of evidence for a slope of 0. The first only settles collinear
# neighbours. The second did as well on real series as choosing it by validation.
_LIKE_PENALTY, _EXTRA_PENALTY = 0.015, 1.5
# Shapes that vary by less than the root of this show only the grid's error, and get no slope.
_SHAPE_PENALTY = 1e-5
# A row this many robust standard deviations from the middle of a feature starts to lose weight,
# since a faulty predictor would otherwise pull the line to itself (Mallows' weights).
_LEVERAGE_BEND = 4.0
# The predicted spread stays within this factor of the training responses'.
_MOST_STRETCH = 10.0


class LinearMap:
    """Robust regressions of location and log spread, and one slope for each predictor's shape."""

    def __init__(
        self, features: Features, parts: Array, weights: Array, *, trimmed: bool = False
    ) -> None:
        weights = weights * _leverage_weights(features)

        both = [_LIKE_PENALTY, _EXTRA_PENALTY * features.scarcity**2]

        def line(like: Array, extra: Array, part: int) -> Array:
            penalties = np.repeat(both, [like.shape[1], extra.shape[1]])
            solve = trimmed_ridge if trimmed else huber_ridge
            return solve(np.hstack([like, extra]), parts[:, part], weights, penalties / len(parts))

        self._location = line(features.location, features.location_extra, LOCATION)
        self._spread = line(features.spread, features.spread_extra, SPREAD)
        margin = np.log(_MOST_STRETCH)
        self._limits = parts[:, SPREAD].min() - margin, parts[:, SPREAD].max() + margin

        shapes = _stacked(features)
        origins = np.average(shapes, axis=0, weights=weights)
        mean = np.average(parts[:, SHAPE], axis=0, weights=weights)
        inputs = (shapes - origins)[:, :, BULK] * np.sqrt(weights)[:, None, None]
        outputs = (parts[:, SHAPE] - mean)[:, BULK] * np.sqrt(weights)[:, None]
        ridge = _SHAPE_PENALTY * outputs.size * np.eye(len(origins))
        gram = np.einsum("ijk,ilk", inputs, inputs) + ridge
        self._slopes = np.linalg.solve(gram, np.einsum("ijk,ik", inputs, outputs))
        self._shape = mean - self._slopes @ origins

    def predict(self, features: Features) -> Array:
        """A row of parts for each row of features."""
        ones = np.ones((len(features.points), 1))
        location = np.hstack([ones, features.location, features.location_extra]) @ self._location
        spread = np.hstack([ones, features.spread, features.spread_extra]) @ self._spread
        shape = self._shape + self._slopes @ _stacked(features)
        return np.column_stack([location, np.clip(spread, *self._limits), shape])


def _stacked(features: Features) -> Array:
    rows, columns = features.shapes.shape
    return features.shapes.reshape(rows, columns // len(LEVELS), len(LEVELS))


def _leverage_weights(features: Features) -> Array:
    block = np.hstack([features.location, features.spread, features.location_extra])
    gaps = np.abs(block - np.median(block, axis=0))
    scales = MAD_TO_SD * np.median(gaps, axis=0)
    # A column that is mostly one value, as a category's is, has no scale to judge by.
    farthest = (gaps / np.where(scales > 1e-9, scales, np.inf)).max(axis=1, initial=0)
    return damped(farthest, _LEVERAGE_BEND, 2)
