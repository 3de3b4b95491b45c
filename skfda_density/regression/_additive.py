"""The model of ``DensityRegressor``: a robust line, a kernel term, and the screening of rows.

Its constants were chosen on river, air and flight series, with faults put into them.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist

from .._numerics import (
    LOCATION,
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
from ._parts import BULK, LEVELS, per_column, sizes, standardized_residuals

# Ridge penalties of standardised columns, in independent rows. The least only regularises collinear
# predictors. Half or twice as much of the others did about as well.
_LEAST_PENALTY, _MAIN_PENALTY, _EXTRA_PENALTY = 0.015, 4.0, 5.0
# The extra terms' penalty in the resistant line, which only looks for outliers.
_RESISTANT_PENALTY = 1.5
_MOST_AUTOCORRELATION = 0.98
# Shapes that vary by less than the root of this show only the grid's error, and get no slope.
_SHAPE_PENALTY = 1e-5
# Robust weights: the size, in robust deviations, at which each is one half, and its power. They
# are for the line's residuals; for those of the resistant line; and for a row's distance from the
# middle of a feature, since a faulty predictor would pull the line to itself (Mallows' weights).
_CONVEX, _RESISTANT, _LEVERAGE = (0.5, 1), (1.5, 4), (6.0, 4)
# The same for whole rows. The first weights fall faster, or the kernel would learn a run of faults.
_FIRST_WEIGHTS, _LATER_WEIGHTS = (2.25, 8), (3.0, 6)
_ROUNDS = 3
# A row's scale grows as the root of its isolation, up to this. Only outliers get less weight.
_MOST_ISOLATION, _LEAST_WEIGHT = 9.0, 1e-4
# A row is in a run of outliers if so many rows around it have less than this weight together.
_RUN, _RUN_WEIGHT = 5, 1.5
# A row's predictors are ordinary if their leverage leaves it this weight.
_ORDINARY = 0.9
# To judge a trend, time is cut into five stretches, and each of the last two is predicted from
# those before it. A shorter past may not hold a season yet.
_STRETCHES, _FIRST_PREDICTED = 5, 3
# A trend must cut the error to this share, and raise it in no stretch.
_TREND_GAIN = 0.8
# The predicted spread stays within this factor of the training responses'.
_MOST_STRETCH = 10.0
#: The most rows that are fitted exactly. More are thinned to this, or use so many landmarks.
MOST_EXACT = 1000
# The ridge penalties that leaving out single rows chooses among. Infinity drops the term.
_PENALTIES = np.array([np.inf, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003])
# The correlation of the drift falls by the factor e over so many steps in time. On the tuning
# series, 40 to 60 predicted later days equally well, and better than maximum likelihood's choice.
_DRIFT_RANGE = 50.0
# The drift stands alone if it cuts the nonlinear term's error by so many standard errors.
_DRIFT_EVIDENCE = 2.0
# In distances, a predictor that explains this share of the residuals counts twice as much as none.
_RELEVANT_SHARE = 0.03
_NEIGHBORS = 3
# Points are standardised, so any nearer than this are one.
_SAME = 1e-6


class LinearMap:
    """Robust regressions of location and log spread, and one slope for each predictor's shape.

    A ``resistant`` one is less precise, and all but ignores the rows that fit badly.
    """

    def __init__(
        self, features: Features, parts: Array, weights: Array, *, resistant: bool = False
    ) -> None:
        weights = weights * _leverage_weights(features)

        def line(main: Array, extra: Array, part: int) -> Array:
            target, design = parts[:, part], np.hstack([main, extra])
            for_main, for_extra = np.full(main.shape[1], _LEAST_PENALTY), _RESISTANT_PENALTY
            if not resistant:
                for_main, for_extra = _penalties(main, target, weights)
            penalties = np.r_[for_main, np.full(extra.shape[1], for_extra * features.scarcity**2)]
            return _line(design, target, weights, penalties, _RESISTANT if resistant else _CONVEX)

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


def _line(
    design: Array, target: Array, weights: Array, penalties: Array, loss: tuple[float, float]
) -> Array:
    """The intercept and the slopes of a robust fit, with penalties that count in rows."""
    design, ridge = np.c_[np.ones(len(target)), design], np.r_[0, penalties] / len(target)
    return robust_regression(design, target, weights, ridge, *loss)


def _penalties(main: Array, target: Array, weights: Array) -> tuple[Array, float]:
    """The penalties of the main and the extra terms, from a first fit to the former.

    With AR(1) errors of correlation r, (1 + r) / (1 - r) rows are worth one independent row, and
    the extra terms' penalty grows by that factor. For a main term, r is multiplied by its own
    autocorrelation, as in the variance of a slope. Its penalty is also in proportion to 1 - R²,
    as under a normal prior on the standardised slopes, so a close relation keeps its slope.
    """
    line = _line(main, target, weights, np.full(main.shape[1], _LEAST_PENALTY), _CONVEX)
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
    scales = np.quantile(gaps, 0.75, axis=0)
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
    """Fits each part of the response as a'x + s u(t) + (1 - s) g(x) + noise.

    The drift u and the nonlinear term g are kernel ridge regressions of the linear residuals. The
    share s grows with the evidence that u predicts left-out rows better. Alone, g would fit a drift
    as a function of the predictors, which fails on later rows. A row without a time gets g.

    Attributes:
        left_out: The leave-one-out residual of each training row, with the line held fixed.
        dated: Whether any training row has a time.
    """

    def __init__(
        self, variables: list[Variable], parts: Array, weights: Array, *, trend: bool
    ) -> None:
        self._encode = Encoder(variables, trend=trend)
        features = self._encode(variables)
        self._linear = LinearMap(features, parts, weights)
        residuals, sample = parts - self._linear.predict(features), thinned(np.arange(len(parts)))
        self._relevance = _relevance(features.points, self._encode.owners, residuals, weights)
        points, times = features.points * self._relevance, features.clock
        self._points, self._times = points[sample], times[sample]
        gaps = pdist(self._points)
        width = np.median(gaps[gaps > 1e-6]) if (gaps > 1e-6).any() else 1.0
        self._matern = partial(_matern, width=float(width))

        in_x = KernelSmoother(self._matern, points, self._points, weights)
        self._nonlinear, self.left_out = _smoothed(in_x, residuals, weights)
        self.dated = not np.isnan(times).all()
        if self.dated:
            in_time = KernelSmoother(_exponential, times, self._times, weights)
            self._drift, left_out = _smoothed(in_time, residuals, weights)
            gains = weights[:, None] * (sizes(self.left_out) - sizes(left_out))
            needed = _DRIFT_EVIDENCE * gains.std(axis=0) / np.sqrt(len(gains)) + 1e-100
            self._shares = per_column(np.clip(gains.mean(axis=0) / needed, 0, 1))
            self.left_out += self._shares * (left_out - self.left_out)

    def predict(self, variables: list[Variable]) -> Array:
        """A row of parts for each row."""
        features = self._encode(variables)
        points = features.points * self._relevance
        terms = kernel_product(self._matern, points, self._points, self._nonlinear)
        if self.dated:
            drift = kernel_product(_exponential, features.clock, self._times, self._drift)
            terms += self._shares * ~np.isnan(features.clock) * (drift - terms)
        return self._linear.predict(features) + terms

    def isolation(self, variables: list[Variable]) -> Array:
        """How far each row's predictors lie from the other training rows', over the median."""
        own = _neighbor_distances(self._points, self._encode(variables).points * self._relevance)
        ratios: Array = own / np.median(_neighbor_distances(self._points, self._points))
        return ratios

    def time_gaps(self, variables: list[Variable]) -> Array:
        """The steps in time from each row to the nearest training row; 0 without a time."""
        times, known = self._encode(variables).clock, self._times[~np.isnan(self._times)]
        gaps = np.zeros(len(times))
        if (dated := ~np.isnan(times).all(axis=1) & self.dated).any():
            gaps[dated] = KDTree(known[:, None]).query(times[dated])[0]
        return gaps


def _relevance(points: Array, owners: Indices, residuals: Array, weights: Array) -> Array:
    """Factors for the coordinates, so that predictors without a bend do not blur the others'.

    A predictor's grows with the largest share that a cubic in one of its coordinates explains.
    """
    targets = residuals[:, [LOCATION, SPREAD]]
    targets = targets - np.average(targets, axis=0, weights=weights)
    cubics: Array = np.tanh(points.T / 2)[..., None] ** np.arange(4.0)
    fitted = cubics @ least_squares(cubics, targets, weights)
    shares = weights @ np.square(fitted) / (weights @ np.square(targets) + 1e-100)
    largest = (shares.max(axis=1) * (owners == owners[:, None])).max(axis=1, initial=0)
    factors: Array = np.sqrt(1 + largest / _RELEVANT_SHARE)
    return factors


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


def _neighbor_distances(known: Array, points: Array) -> Array:
    """Each point's mean distance to the three nearest known ones. None is its own neighbour."""
    # A tree needs a dimension, which a model of time alone may not have.
    known, points = (np.pad(each, ((0, 0), (0, 1))) for each in (known, points))
    gaps = KDTree(known).query(points, np.arange(1, min(_NEIGHBORS, len(known) - 1) + 2))[0]
    means = np.where(gaps[:, 0] < _SAME, gaps[:, 1:].mean(axis=1), gaps[:, :-1].mean(axis=1))
    distances: Array = np.maximum(means, _SAME)
    return distances


@dataclass(frozen=True, eq=False)
class Relation:
    """Complete rows, in the order of time.

    Attributes:
        variables: The predictors.
        parts: The responses.
        weights: The weight of each row; 0 sets it aside.
        trend: Whether the linear map follows a line in time.
    """

    variables: list[Variable]
    parts: Array
    weights: Array
    trend: bool = False

    @cached_property
    def model(self) -> AdditiveModel:
        """The fit to all rows."""
        return self.fit(np.arange(len(self.parts)))

    def with_trend_if_useful(self) -> Self:
        """The same, with a line in time if that helps to predict later rows from earlier ones."""
        rows = thinned(np.flatnonzero(self.weights))
        if len(rows) < 2 * _STRETCHES or all(each.kind != "times" for each in self.variables):
            return self
        ratios, choices = [], (replace(self, trend=False), replace(self, trend=True))
        for later in np.array_split(rows, _STRETCHES)[_FIRST_PREDICTED:]:
            lines = np.array([each.line(rows[rows < later[0]], later) for each in choices])
            errors = np.median(np.abs(self.parts[later] - lines)[..., LOCATION], axis=1) + 1e-100
            ratios.append(errors[1] / errors[0])
        return choices[int(max(ratios) <= 1 and np.mean(ratios) < _TREND_GAIN)]

    def at(self, rows: Indices) -> list[Variable]:
        """The predictors of some rows."""
        return [variable.take(rows) for variable in self.variables]

    def fit(self, rows: Indices) -> AdditiveModel:
        """The fit to those of some rows that have weight."""
        rows = rows[self.weights[rows] > 0]
        return AdditiveModel(self.at(rows), self.parts[rows], self.weights[rows], trend=self.trend)

    def residuals(self) -> tuple[AdditiveModel, Array]:
        """A fit to thinned rows, and the residuals of all; for the former, leave-one-out ones."""
        rows = thinned(np.flatnonzero(self.weights))
        model = self.fit(rows)
        residuals = self.parts - model.predict(self.variables)
        residuals[rows] = model.left_out
        return model, residuals

    def line(self, rows: Indices, others: Indices, *, resistant: bool = False) -> Array:
        """What the linear map of some rows predicts for others."""
        encode = Encoder(self.at(np.union1d(rows, others)), trend=self.trend)
        features = encode(self.at(rows))
        line = LinearMap(features, self.parts[rows], self.weights[rows], resistant=resistant)
        return line.predict(encode(self.at(others)))

    def screened(self, threshold: float) -> Self:
        """The same, with less weight for rows that fit badly, and none beyond the threshold.

        A resistant line gives the first weights. A lone row with ordinary predictors keeps its
        weight all the same, since it may show a sharp bend. Each later round computes all rows'
        leave-one-out residuals anew, from the whole model under the last round's weights.
        """
        if threshold == np.inf:
            return self
        rows, features = np.arange(len(self.parts)), Encoder(self.variables)(self.variables)
        line, sound = self.line(thinned(rows), rows, resistant=True), self.weights > 0
        found = standardized_residuals(self.parts, line, sound) / features.scarcity
        factors = robust_weights(found, *_FIRST_WEIGHTS)
        lone = uniform_filter1d(factors, _RUN, mode="constant", cval=1) > _RUN_WEIGHT / _RUN
        factors[lone & (_leverage_weights(features) > _ORDINARY)] = 1
        for _ in range(_ROUNDS):
            model, residuals = replace(self, weights=self.weights * factors).residuals()
            found = standardized_residuals(self.parts, self.parts - residuals, sound)
            found /= features.scarcity
            # A row with few neighbours is harder to predict, and no outlier for that. But a drift,
            # which follows each row closely, must not learn from it.
            lenient = found / np.sqrt(model.isolation(self.variables).clip(1, _MOST_ISOLATION))
            found = found if model.dated else lenient
            # Whatever the threshold, the better half stays.
            sound = found <= max(threshold, np.median(found))
            factors = sound * robust_weights(found, *_LATER_WEIGHTS)
        factors = np.maximum(factors, (lenient <= threshold) * _LEAST_WEIGHT)
        return replace(self, weights=self.weights * factors)
