"""The additive model: a robust linear map, and a kernel regression of its residuals."""

from functools import partial

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist

from .._numerics import (
    LOCATION,
    MAD_TO_SD,
    SHAPE,
    SPREAD,
    Array,
    Indices,
    KernelSmoother,
    kernel_product,
    least_squares,
    robust_regression,
    robust_scale,
    robust_weights,
)
from ._features import Encoder, Features, Variable
from ._parts import BULK, LEVELS, per_column, sizes

# Ridge penalties of standardised columns, in independent rows. The least only regularises collinear
# predictors. The others were chosen on the tuning series; half or twice as much did about as well.
_LEAST_PENALTY, _MAIN_PENALTY, _EXTRA_PENALTY = 0.015, 4.0, 5.0
# The extra terms' penalty in the trimmed fit, which only looks for outliers.
_TRIMMED_PENALTY = 1.5
_MOST_AUTOCORRELATION = 0.98
# Shapes that vary by less than the root of this show only the grid's error, and get no slope.
_SHAPE_PENALTY = 1e-5
# A row this many robust standard deviations from the middle of a feature starts to lose weight,
# since a faulty predictor would otherwise pull the line to itself (Mallows' weights).
_LEVERAGE = 6.0, 4
_LOSS = 0.5, 1
_TRIM = 1.5, 4
# The predicted spread stays within this factor of the training responses'.
_MOST_STRETCH = 10.0
#: The most rows that are fitted exactly. More are thinned to this, or use so many landmarks.
MOST_EXACT = 1000
# The ridge penalties that leaving out single rows chooses among. Infinity drops the term.
_PENALTIES = np.array([np.inf, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003])
# The correlation of the drift falls by the factor e over so many steps in time. On the tuning
# series, 40 to 60 predicted later days equally well, and better than maximum likelihood's choice.
_DRIFT_RANGE = 50.0
# The drift must cut the nonlinear term's leave-one-out error by so many standard errors.
_DRIFT_EVIDENCE = 2.0
_NEIGHBORS = 3
# Points are standardised, so any nearer than this are one.
_SAME = 1e-6


class LinearMap:
    """Robust regressions of location and log spread, and one slope for each predictor's shape."""

    def __init__(
        self, features: Features, parts: Array, weights: Array, *, trimmed: bool = False
    ) -> None:
        weights = weights * _leverage_weights(features)

        def line(main: Array, extra: Array, part: int) -> Array:
            target, design = parts[:, part], np.hstack([main, extra])
            for_main, for_extra = np.full(main.shape[1], _LEAST_PENALTY), _TRIMMED_PENALTY
            if not trimmed:
                for_main, for_extra = _penalties(main, target, weights)
            penalties = np.r_[for_main, np.full(extra.shape[1], for_extra * features.scarcity**2)]
            return (_trimmed if trimmed else _line)(design, target, weights, penalties)

        self._location = line(features.location, features.location_extra, LOCATION)
        self._spread = line(features.spread, features.spread_extra, SPREAD)
        margin = np.log(_MOST_STRETCH)
        self._limits = parts[:, SPREAD].min() - margin, parts[:, SPREAD].max() + margin

        shapes = _stacked(features)
        origins = np.average(shapes, axis=0, weights=weights)
        mean = np.average(parts[:, SHAPE], axis=0, weights=weights)
        outputs = (parts[:, SHAPE] - mean)[:, BULK].ravel()
        inputs = (shapes - origins)[:, :, BULK].mT.reshape(len(outputs), len(origins))
        each, ridge = weights.repeat(len(LEVELS[BULK])), _SHAPE_PENALTY * len(outputs)
        self._slopes = least_squares(inputs, outputs, each, ridge)
        self._shape = mean - self._slopes @ origins

    def predict(self, features: Features) -> Array:
        """A row of parts for each row of features."""
        ones = np.ones((len(features.points), 1))
        location = np.hstack([ones, features.location, features.location_extra]) @ self._location
        spread = np.hstack([ones, features.spread, features.spread_extra]) @ self._spread
        shape = self._shape + self._slopes @ _stacked(features)
        return np.column_stack([location, np.clip(spread, *self._limits), shape])


def _line(design: Array, target: Array, weights: Array, penalties: Array) -> Array:
    """The intercept and the slopes of a robust fit, with penalties that count in rows."""
    design, ridge = np.c_[np.ones(len(target)), design], np.r_[0, penalties] / len(target)
    return robust_regression(design, target, weights, ridge, *_LOSS)


def _trimmed(design: Array, target: Array, weights: Array, penalties: Array) -> Array:
    full, ridge = np.c_[np.ones(len(target)), design], np.r_[0, penalties] / len(target)
    starts = [target - full @ _line(design, target, weights, penalties)]
    for k, column in enumerate(design.T):
        gaps = np.abs(column - np.median(column))
        inner = gaps <= np.quantile(gaps, 0.75)
        line = _line(column[inner, None], target[inner], weights[inner], penalties[[k]])
        starts.append(target - line[0] - line[1] * column)

    def concentrate(residuals: Array) -> tuple[float, Array]:
        kept = np.zeros(len(target), dtype=bool)
        for _ in range(30):
            previous, kept = kept, np.abs(residuals) <= np.quantile(np.abs(residuals), 0.75)
            if np.array_equal(kept, previous):
                break
            coefficients = least_squares(full, target, weights * kept / (weights @ kept), ridge)
            residuals = target - full @ coefficients
        return np.average(np.square(residuals), weights=weights * kept), coefficients

    return min(map(concentrate, starts), key=lambda result: result[0])[1]


def _penalties(main: Array, target: Array, weights: Array) -> tuple[Array, float]:
    """The penalties of the main and the extra terms, from a first fit to the former.

    With AR(1) errors of correlation r, (1 + r) / (1 - r) rows are worth one independent row, and
    the extra terms' penalty grows by that factor. For a main term, r is multiplied by its own
    autocorrelation, as in the variance of a slope. Its penalty is also in proportion to 1 - R²,
    as under a normal prior on the standardised slopes, so a close relation keeps its slope.
    """
    line = _line(main, target, weights, np.full(main.shape[1], _LEAST_PENALTY))
    residuals, centered = _winsorized(target - main @ line[1:]), _winsorized(target)
    unexplained = float(residuals @ residuals) + 1e-200
    share = unexplained / max(float(centered @ centered), unexplained)
    r = float(_autocorrelations(residuals))
    both = r * _autocorrelations(main)
    for_main = _LEAST_PENALTY + _MAIN_PENALTY * share * (1 + both) / (1 - both)
    return for_main, _EXTRA_PENALTY * (1 + r) / (1 - r)


def _autocorrelations(centered: Array) -> Array:
    """At lag 1, plus (1 + 4 r) / n, by which this estimator is biased downwards under AR(1)."""
    ratios = (centered[1:] * centered[:-1]).sum(axis=0) / (np.square(centered).sum(axis=0) + 1e-200)
    held: Array = np.clip(ratios + (1 + 4 * ratios) / len(centered), 0, _MOST_AUTOCORRELATION)
    return held


def _winsorized(values: Array) -> Array:
    """Values less their median, held within three robust standard deviations."""
    centered = values - np.median(values)
    limit = 3 * robust_scale(centered)
    held: Array = np.clip(centered, -limit, limit)
    return held


def _stacked(features: Features) -> Array:
    rows, columns = features.shapes.shape
    return features.shapes.reshape(rows, columns // len(LEVELS), len(LEVELS))


def _leverage_weights(features: Features) -> Array:
    block = np.hstack([features.location, features.spread, features.location_extra])
    gaps = np.abs(block - np.median(block, axis=0))
    scales = MAD_TO_SD * np.median(gaps, axis=0)
    # A column that is mostly one value, as a category's is, has no scale to judge by.
    farthest = (gaps / np.where(scales > 1e-9, scales, np.inf)).max(axis=1, initial=0)
    return robust_weights(farthest, *_LEVERAGE)


def thinned(rows: Indices) -> Indices:
    """At most ``MOST_EXACT`` of the rows: one from each of so many equal stretches."""
    count = min(len(rows), MOST_EXACT)
    edges = np.arange(count + 1) * len(rows) // count
    # Even steps could alias with a cycle, and sample only one hour of the day.
    chosen: Indices = rows[np.random.default_rng(0).integers(edges[:-1], edges[1:])]
    return chosen


class AdditiveModel:
    """Fits each part of the response as a'x + u(t) + noise, or as a'x + g(x) + noise.

    The drift u and the nonlinear term g are kernel ridge regressions of the linear residuals, and
    the leave-one-out error chooses between them. Alone, g would fit a drift as a function of the
    predictors, which fails on later rows. A row without a time gets g.

    Attributes:
        left_out: The leave-one-out residual of each training row, with the line held fixed.
    """

    def __init__(
        self,
        variables: list[Variable],
        parts: Array,
        weights: Array,
        linear_weights: Array,
        *,
        trend: bool,
    ) -> None:
        self._encode = Encoder(variables, trend=trend)
        features = self._encode(variables)
        self._linear = LinearMap(features, parts, linear_weights)
        residuals, sample = parts - self._linear.predict(features), thinned(np.arange(len(parts)))
        points, times = features.points, features.clock
        self._points, self._times = points[sample], times[sample]
        self._isolation = Isolation(self._points)
        gaps = pdist(self._points)
        width = np.median(gaps[gaps > 1e-6]) if (gaps > 1e-6).any() else 1.0
        self._matern = partial(_matern, width=float(width))

        in_x = KernelSmoother(self._matern, points, self._points, weights)
        self._nonlinear, self.left_out = _smoothed(in_x, residuals, weights)
        self._dated = not np.isnan(times).all()
        if self._dated:
            in_time = KernelSmoother(_exponential, times, self._times, weights)
            self._drift, left_out = _smoothed(in_time, residuals, weights)
            gains = weights[:, None] * (sizes(self.left_out) - sizes(left_out))
            errors = gains.std(axis=0) / np.sqrt(len(gains))
            self._drifting = per_column(gains.mean(axis=0) > _DRIFT_EVIDENCE * errors)
            self.left_out = np.where(self._drifting, left_out, self.left_out)

    def predict(self, variables: list[Variable]) -> Array:
        """A row of parts for each row."""
        features = self._encode(variables)
        terms = kernel_product(self._matern, features.points, self._points, self._nonlinear)
        if self._dated:
            drift = kernel_product(_exponential, features.clock, self._times, self._drift)
            terms = np.where(self._drifting & ~np.isnan(features.clock), drift, terms)
        return self._linear.predict(features) + terms

    def isolation(self, variables: list[Variable]) -> Array:
        """How far each row's predictors lie from the other training rows', over the median."""
        return self._isolation(self._encode(variables).points)

    def time_gaps(self, variables: list[Variable]) -> Array:
        """The steps in time from each row to the nearest training row; 0 without a time."""
        times, known = self._encode(variables).clock, self._times[~np.isnan(self._times)]
        gaps = np.zeros(len(times))
        if (dated := ~np.isnan(times).all(axis=1) & self._dated).any():
            gaps[dated] = KDTree(known[:, None]).query(times[dated])[0]
        return gaps


def _smoothed(smoother: KernelSmoother, targets: Array, weights: Array) -> tuple[Array, Array]:
    """The coefficients and the leave-one-out residuals, under each part's best penalty."""
    losses = np.array([weights @ sizes(each) for each in smoother.left_out(targets, _PENALTIES)])
    # Of penalties that tie up to rounding, the largest.
    best = per_column(_PENALTIES[np.argmax(losses <= losses.min(axis=0) * (1 + 1e-6), axis=0)])
    left_out = np.empty_like(targets)
    for penalty in np.unique(best):
        own = best == penalty
        (left_out[:, own],) = smoother.left_out(targets[:, own], np.array([penalty]))
    return smoother.coefficients(targets, best), left_out


def _matern(one: Array, other: Array, width: float) -> Array:
    """Matérn's kernel of order 3/2."""
    gaps: Array = cdist(one, other) * (np.sqrt(3) / width)
    return (1 + gaps) * np.exp(-gaps)


def _exponential(one: Array, other: Array) -> Array:
    """The correlation of a first-order autoregression, and 0 for a row without a time."""
    matrix: Array = np.nan_to_num(np.exp(np.abs(one - other.T) / -_DRIFT_RANGE))
    return matrix


class Isolation:
    """A point's mean distance to its three nearest training points, over the latter's median."""

    def __init__(self, points: Array) -> None:
        self._tree = KDTree(_padded(points))
        self._ranks = np.arange(1, min(_NEIGHBORS, len(points) - 1) + 2)
        self._median = np.median(self._distances(points))

    def __call__(self, points: Array) -> Array:
        """The ratio for each point. A training point is no neighbour of itself."""
        ratios: Array = self._distances(points) / self._median
        return ratios

    def _distances(self, points: Array) -> Array:
        gaps = self._tree.query(_padded(points), self._ranks)[0]
        means = np.where(gaps[:, 0] < _SAME, gaps[:, 1:].mean(axis=1), gaps[:, :-1].mean(axis=1))
        distances: Array = np.maximum(means, _SAME)
        return distances


def _padded(points: Array) -> Array:
    """A tree needs a dimension, which a model of time alone may not have."""
    return points if points.shape[1] else np.zeros((len(points), 1))
