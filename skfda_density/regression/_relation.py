"""The relation of the responses to one set of predictors, and the screening of its rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._numerics import LOCATION, Array, Indices, Mask, robust_weights
from ._additive import AdditiveModel, LinearMap, thinned
from ._features import Encoder, Variable
from ._parts import standardized_residuals

# To judge a trend, time is cut into five stretches, and each of the last two is predicted from
# those before it. A shorter past may not hold a season yet.
_STRETCHES, _FIRST_PREDICTED = 5, 3
# A trend must cut the error to this share, and raise it in no stretch.
_TREND_GAIN = 0.8
# These were chosen on river, air and flight series with faults put into them.
_LATER_ROUNDS = 2
# The cutoff and the power of the weights. Those from the trimmed line fall faster, or the kernel
# would learn a run of faults.
_WEIGHTING, _FIRST_WEIGHTING = (3.0, 6), (2.25, 8)
# A row with few neighbours is harder to predict: its scale grows as the root of its isolation.
_MOST_ISOLATION = 9.0
# An outlier is part of a run if at most one of so many rows around it is sound.
_RUN = 5
# Predictors are plausible within this Mahalanobis distance beyond the median one.
_PLAUSIBLE = 2.5


@dataclass(frozen=True, eq=False)
class Relation:
    """Complete rows, in the order of time.

    Attributes:
        variables: The predictors.
        parts: The responses.
        weights: The weight of each row; 0 sets it aside.
        nonlinear: The rows, if any, that only the kernel learns from.
        trend: Whether the linear map follows a line in time.
    """

    variables: list[Variable]
    parts: Array
    weights: Array
    nonlinear: Mask | None = None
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
        weights = self.weights[rows]
        linear = (
            weights if self.nonlinear is None else np.where(self.nonlinear[rows], 1e-9, weights)
        )
        return AdditiveModel(self.at(rows), self.parts[rows], weights, linear, trend=self.trend)

    def residuals(self) -> tuple[AdditiveModel, Array]:
        """A fit to thinned rows, and the residuals of all; for the former, leave-one-out ones."""
        rows = thinned(np.flatnonzero(self.weights))
        model = self.fit(rows)
        residuals = self.parts - model.predict(self.variables)
        residuals[rows] = model.left_out
        return model, residuals

    def line(self, rows: Indices, others: Indices, *, trimmed: bool = False) -> Array:
        """What the linear map of some rows predicts for others."""
        encode = Encoder(self.at(np.union1d(rows, others)), trend=self.trend)
        features = encode(self.at(rows))
        line = LinearMap(features, self.parts[rows], self.weights[rows], trimmed=trimmed)
        return line.predict(encode(self.at(others)))


def screened(given: Relation, threshold: float) -> Relation:
    """The relation with less weight for rows that fit badly, and none beyond the threshold.

    Least trimmed squares give the first weights. Each later round computes all rows' residuals
    anew, from the whole model under the last round's weights.
    """
    if threshold == np.inf:
        return given
    rows, scarcity = np.arange(len(given.parts)), Encoder(given.variables)(given.variables).scarcity
    line = given.line(thinned(rows), rows, trimmed=True)
    factors = robust_weights(
        standardized_residuals(given.parts, line, given.weights > 0) / scarcity, *_FIRST_WEIGHTING
    )
    relation = replace(given, weights=given.weights * factors)
    for step in range(1 + _LATER_ROUNDS):
        found = _left_out_residuals(relation, relation.weights > 0) / scarcity
        # Whatever the threshold, the better half stays.
        sound = found <= max(threshold, np.median(found))
        relation = replace(
            relation, weights=sound * given.weights * robust_weights(found, *_WEIGHTING)
        )
        if step == 0:
            relation = _with_nonlinear_rows(relation, given.weights, scarcity)
    return relation


def _left_out_residuals(relation: Relation, sound: Mask) -> Array:
    model, residuals = relation.residuals()
    inflation = np.sqrt(np.clip(model.isolation(relation.variables), 1, _MOST_ISOLATION))
    found: Array = (
        standardized_residuals(relation.parts, relation.parts - residuals, sound) / inflation
    )
    return found


def _with_nonlinear_rows(relation: Relation, full: Array, scarcity: float) -> Relation:
    """Restore outliers that predict each other, which shows a sharply nonlinear relation.

    A sensor that fails for weeks is consistent too, and so is a predictor that sticks. So runs of
    outliers, and rows with implausible predictors, stay out; and only the kernel learns from
    those that return.
    """

    def restored(rows: Mask) -> Relation:
        return replace(relation, weights=np.where(rows, full, relation.weights), nonlinear=rows)

    sound = relation.weights > 0
    around = np.convolve(~sound, np.ones(_RUN))[_RUN // 2 :][: len(sound)]
    tried = ~sound & (around < _RUN - 1) & _plausible(relation, sound)
    if not tried.any():
        return relation
    return restored(tried & (_left_out_residuals(restored(tried), sound) / scarcity < 2.5))


def _plausible(relation: Relation, sound: Mask) -> Mask:
    features = Encoder(relation.at(np.flatnonzero(sound)))(relation.variables)
    block = np.hstack([features.location, features.spread])
    precision = np.linalg.pinv(block[sound].T @ block[sound] / sound.sum(), 1e-9)
    distances = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", block, precision, block)))
    plausible: Mask = distances <= np.median(distances[sound]) + _PLAUSIBLE
    return plausible
