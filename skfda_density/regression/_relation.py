"""The relation of the responses to one set of predictors, validated in the order of time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._numerics import Array, Indices, Mask
from ._blend import NO_CORRECTION, PENALTIES, Blend, best_penalties, thinned
from ._features import Encoder, Variable
from ._linear import LinearMap
from ._parts import LOCATION, sizes

# Time is cut into five stretches, and each of the last three is predicted from those before it.
_STRETCHES, _FIRST_PREDICTED = 5, 2
# What reaches beyond experience must cut the error to these shares, and raise it in no stretch.
# With less caution, what the kernel had learned of the rivers' springs spoilt their summers.
_CORRECTION_GAIN, _TREND_GAIN = 0.75, 0.8


@dataclass(frozen=True, eq=False)
class Relation:
    """Complete rows, in the order of time.

    Attributes:
        variables: The predictors.
        parts: The responses.
        weights: The weight of each row; 0 sets it aside.
        on_bend: The rows, if any, that only the kernel learns from.
        trend: Whether the linear map follows a line in time.
    """

    variables: list[Variable]
    parts: Array
    weights: Array
    on_bend: Mask | None = None
    trend: bool = False

    @cached_property
    def model(self) -> Blend:
        """The fit to all rows."""
        return self.fit(np.arange(len(self.parts)), self.far)

    @cached_property
    def far(self) -> Array:
        """For each part, the kernel's penalty that best predicts later rows from earlier ones."""
        losses = []
        for past, later in _forward(thinned(np.flatnonzero(self.weights))):
            model = self.fit(past, np.repeat(PENALTIES[:, None], 3, axis=1))
            residuals = self.parts[later] - model.predict_far(self.at(later))
            losses.append([self.weights[later] @ sizes(each) for each in residuals])
        if not losses:
            return NO_CORRECTION
        return best_penalties(_relative(np.array(losses), _CORRECTION_GAIN))

    def with_trend_if_useful(self) -> Self:
        """The same, with a line in time if that helps to predict later rows from earlier ones."""
        if all(variable.kind != "times" for variable in self.variables):
            return self
        losses, choices = [], (replace(self, trend=False), replace(self, trend=True))
        # The shortest past may not hold a season yet.
        for past, later in list(_forward(thinned(np.flatnonzero(self.weights))))[1:]:
            lines = np.array([each.line(past, later) for each in choices])
            losses.append(np.median(np.abs(self.parts[later] - lines)[..., LOCATION], axis=1))
        return choices[int(_relative(np.array(losses), _TREND_GAIN).argmin()) if losses else 0]

    def at(self, rows: Indices) -> list[Variable]:
        """The predictors of some rows."""
        return [variable.take(rows) for variable in self.variables]

    def fit(self, rows: Indices, far: Array) -> Blend:
        """The fit to those of some rows that have weight."""
        rows = rows[self.weights[rows] > 0]
        weights = self.weights[rows]
        straight = weights if self.on_bend is None else np.where(self.on_bend[rows], 1e-9, weights)
        return Blend(self.at(rows), self.parts[rows], weights, straight, far, trend=self.trend)

    def residuals(self) -> tuple[Blend, Array]:
        """A quick fit, and each row's residual had its kernel not seen the row."""
        rows = thinned(np.flatnonzero(self.weights))
        model = self.fit(rows, NO_CORRECTION)
        residuals = self.parts - model.predict_near(self.variables)
        residuals[rows] = model.left_out
        return model, residuals

    def line(self, rows: Indices, others: Indices, *, trimmed: bool = False) -> Array:
        """What the linear map of some rows predicts for others."""
        encode = Encoder(self.at(np.union1d(rows, others)), trend=self.trend)
        features = encode(self.at(rows))
        line = LinearMap(features, self.parts[rows], self.weights[rows], trimmed=trimmed)
        return line.predict(encode(self.at(others)))


def _forward(rows: Indices) -> Iterator[tuple[Indices, Indices]]:
    if len(rows) >= 2 * _STRETCHES:
        for later in np.array_split(rows, _STRETCHES)[_FIRST_PREDICTED:]:
            yield rows[rows < later[0]], later


def _relative(losses: Array, gain: float) -> Array:
    """From losses by stretch and candidate, each candidate's mean ratio to the first one's."""
    ratios = (losses + 1e-100) / (losses[:, :1] + 1e-100)
    means = np.where(ratios.max(axis=0) > 1, np.inf, ratios.mean(axis=0))
    means[0] = gain
    return means
