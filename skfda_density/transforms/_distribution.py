"""The distribution function, its inverse, and the median."""

from typing import Any

import numpy as np
from skfda import FDataGrid
from skfda.representation.extrapolation import BoundaryExtrapolation

from .._core import (
    MOST_LEVELS,
    Axis,
    Collection,
    Names,
    Support,
    TableTransformer,
    check_count,
    check_share,
    collect,
    level_axis,
    mixed,
    quoted,
)
from .._numerics import Array, cumulative, unmix
from ..densities import describe
from ._base import InvertibleTransformer, require_rising


class _EndValues(BoundaryExtrapolation):
    """Holds the values at the ends. The parent rounds the ends if the points are whole numbers."""

    def _evaluate(self, fdata: Any, eval_points: Any, *, aligned: bool = True) -> Any:
        return super()._evaluate(fdata, np.array(eval_points, dtype=float), aligned=aligned)


class CDFTransformer(InvertibleTransformer):
    """The cumulative distribution function of each density.

    It is 0 below the domain and 1 above. On a circle it counts from the start of the domain.
    The inverse takes central differences, so it blurs a peak as narrow as one grid step.

    Attributes:
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> CDFTransformer().fit_transform([[0, 1, 2]]).data_matrix[0, :, 0]
        array([0.  , 0.25, 1.  ])
    """

    def _transform(self, densities: Collection) -> FDataGrid:
        curves = np.minimum(densities.map(cumulative), 1)
        curves[:, -1] = 1
        functions = self._axis.curves(curves, densities.names, "cumulative probability")
        return functions.copy(extrapolation=_EndValues())

    def _invert(self, curves: Array, names: Names) -> Array:
        require_rising(curves, names, "distribution function")
        return np.maximum(np.gradient(curves, self._axis.unit, axis=1), 0)


class QuantileFunctionTransformer(InvertibleTransformer):
    """The quantile function of each density, in the units of its axis.

    Densities from readings give the readings' own quantiles, unless ``alpha`` is set. For other
    densities the levels 0 and 1 give the two ends of the domain. Directions are unrolled about
    their mean, so they may leave the turn: 350 and 10 degrees become 350 and 370.

    Args:
        alpha: The share of uniform density mixed in first.
        n_points: The number of evenly spaced levels from 0 to 1, up to a million.

    Attributes:
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> quantile = QuantileFunctionTransformer(n_points=5).fit_transform([[0, 1, 2]])
        >>> quantile.data_matrix[0, :, 0] ** 2
        array([0.  , 0.25, 0.5 , 0.75, 1.  ])
    """

    def __init__(self, *, alpha: float = 0.0, n_points: int = 1001) -> None:
        self.alpha = alpha
        self.n_points = n_points

    def _fit(self, densities: Collection) -> None:
        self._alpha = check_share("alpha", self.alpha)
        self._levels = np.linspace(0, 1, check_count("n_points", self.n_points, 3, MOST_LEVELS))
        self._support = Support.within_domain(mixed(densities, self._alpha))

    def _output_axis(self) -> Axis:
        return level_axis(self._levels, self._axis)

    def _transform(self, densities: Collection) -> FDataGrid:
        curves = self._support.quantiles(mixed(densities, self._alpha), self._levels)
        return self._output_axis().curves(curves, densities.names, self._axis.argument_name)

    def _invert(self, curves: Array, names: Names) -> Array:
        require_rising(curves, names, "quantile function")
        low, high = self._support.low, self._support.high
        beyond = np.maximum(low - curves[:, 1], curves[:, -2] - high) / self._axis.width
        if not self._support.bandwidth and len(rows := np.flatnonzero(beyond > 1e-6)):
            raise ValueError(f"Quantile function {quoted(names, rows[0])} leaves the domain.")
        found = self._support.densities(np.clip(curves, low, high), self._levels, names)
        return unmix(collect(found).values(), self._axis.unit, self._alpha)


class MedianTransformer(TableTransformer):
    """The median of each density, as a matrix of one column: the tree's MED node (Eq. 5).

    It is in the readings' units, and their own where they are known. If an empty gap splits the
    mass in halves, it is the middle of the gap. Directions are cut as by ``describe``.

    Attributes:
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> MedianTransformer().fit_transform([[0, 1, 0], [0, 1, 2]]).round(3)
        array([[0.5  ],
               [0.707]])
    """

    def _transform(self, densities: Collection) -> Array:
        if self._axis.is_circle:
            return np.array(describe(densities.to_fdata(), [0.5])[["50%"]])
        around = densities.quantiles(0.5 + np.array([-1e-6, 1e-6]))
        return self._axis.to_readings(around.mean(axis=1, keepdims=True))

    def _feature_names(self) -> list[str]:
        return ["median"]
