"""The distribution function, its inverse, and the median."""

import numpy as np
from skfda import FDataGrid

from .._core import (
    MOST_LEVELS,
    Axis,
    Collection,
    Names,
    TableTransformer,
    check_count,
    check_share,
    level_axis,
    quoted,
)
from .._numerics import Array, cumulative, densities_from_quantiles, quantiles
from ._base import InvertibleTransformer, require_rising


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
        return functions.copy(extrapolation="bounds")

    def _invert(self, curves: Array, names: Names) -> Array:
        require_rising(curves, names, "distribution function")
        return np.maximum(np.gradient(curves, self._axis.unit, axis=1), 0)


class QuantileFunctionTransformer(InvertibleTransformer):
    """The quantile function of each density, in the units of its axis.

    At the levels 0 and 1 it is the two ends of the domain.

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

    def _output_axis(self) -> Axis:
        return level_axis(self._levels, self._axis)

    def _transform(self, densities: Collection) -> FDataGrid:
        curves = self._axis.from_unit(densities.map(quantiles, self._levels, self._alpha))
        return self._output_axis().curves(curves, densities.names, self._axis.argument_name)

    def _invert(self, curves: Array, names: Names) -> Array:
        require_rising(curves, names, "quantile function")
        unit = self._axis.to_unit(curves)
        if len(rows := np.flatnonzero((unit[:, 1] < -1e-6) | (unit[:, -2] > 1 + 1e-6))):
            raise ValueError(f"Quantile function {quoted(names, rows[0])} leaves the domain.")
        return densities_from_quantiles(unit, self._levels, self._axis.unit, self._alpha)


class MedianTransformer(TableTransformer):
    """The median of each density, as a matrix of one column: the tree's MED node (Eq. 5).

    If an empty gap splits the mass in halves, the median is the middle of the gap.

    Attributes:
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> MedianTransformer().fit_transform([[0, 1, 0], [0, 1, 2]]).round(3)
        array([[0.5  ],
               [0.707]])
    """

    def _transform(self, densities: Collection) -> Array:
        return self._axis.from_unit(densities.medians)[:, None]

    def _feature_names(self) -> list[str]:
        return ["median"]
