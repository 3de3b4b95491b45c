"""The two residuals of a predicted density (Algorithms A.2 and A.3)."""

from typing import NamedTuple, Self

import numpy as np

from .._core import Collection, LQDSpace
from .._numerics import Array, largest_surpluses, mix, row_blocks, translate
from ._model import Model

#: The predictors and the responses.
Pairs = tuple[Collection, Collection]


class Side(NamedTuple):
    """The predictors or the responses, with their LQDs."""

    densities: Collection
    space: LQDSpace
    curves: Array

    @classmethod
    def of(cls, densities: Collection, space: LQDSpace) -> Self:
        """Transform densities."""
        return cls(densities, space, space.embed(densities))


def residuals(model: Model, source: Side, target: Side, alpha: float, max_shift: float) -> Array:
    """A row per pair: the Bayes residual and the LQD residual of predicting the target."""
    space, result = target.space, np.empty((len(source.curves), 2))
    for rows in row_blocks(*source.curves.shape):
        values = space.restore(model.predict(source.curves[rows]))
        predicted = Collection.of(space.axis, values, ())
        shifts = target.densities.medians[rows] - predicted.medians
        shifts[np.abs(shifts) > max_shift] = 0
        grid = space.axis.unit
        observed = translate(target.densities.values(rows), grid, shifts, grid)
        shared = space.axis.weights * (np.abs(grid + shifts[:, None] - 0.5) <= 0.5 + 1e-9)
        ratios = np.log(mix(observed, alpha) / mix(values, alpha))
        ratios -= np.average(ratios, axis=1, weights=shared, keepdims=True)
        result[rows, 0] = np.sqrt((np.square(ratios) * shared).sum(axis=1))
        result[rows, 1] = (
            np.abs(space.embed(predicted) - target.curves[rows]) @ space.domain.weights
        )
    return result


def surpluses(model: Model, source: Side, target: Side) -> Array:
    """The span on [0, 1] where each target density most exceeds its prediction."""
    spans = np.empty((len(source.curves), 2))
    for rows in row_blocks(*source.curves.shape):
        predicted = target.space.restore(model.predict(source.curves[rows]))
        observed = target.densities.values(rows)
        spans[rows] = largest_surpluses(observed, predicted, target.space.axis.unit)
    return spans
