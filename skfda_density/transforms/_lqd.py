"""The log quantile density transform."""

import numpy as np
from skfda import FDataGrid

from .._core import (
    Axis,
    Collection,
    Names,
    check_count,
    check_flag,
    check_share,
    level_axis,
    listing,
    quoted,
    warn,
)
from .._numerics import Array, densities_from_lqd, log_quantile_densities, positions_lost
from ._base import InvertibleTransformer


class LQDTransformer(InvertibleTransformer):
    r"""The log quantile density (LQD), which frees densities of their constraints (Eq. 1).

    .. math:: \psi(t) = \log Q'(t) = -\log f(Q(t)), \qquad 0 \le t \le 1

    With a tiny ``alpha`` it sees shape alone and is blind to position, which suits outlier
    detection. With ``alpha`` of 0.1 or more it keeps the position and can be inverted.

    Args:
        alpha: The share of uniform density mixed in first.
        normalize: Divide by the integral of the LQD, on the domain rescaled to [0, 1] (Eq. 2).
            This form has no inverse.
        n_points: The number of evenly spaced levels from 0 to 1.

    Attributes:
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> from skfda_density.densities import as_densities
        >>> uniform = as_densities([[1, 1, 1]], [0, 1, np.e])
        >>> LQDTransformer(n_points=3).fit_transform(uniform).data_matrix[0, :, 0]
        array([1., 1., 1.])

    References:
        Petersen and Müller (2016), The Annals of Statistics 44(1).
    """

    def __init__(
        self, *, alpha: float = 0.1, normalize: bool = False, n_points: int = 1001
    ) -> None:
        self.alpha = alpha
        self.normalize = normalize
        self.n_points = n_points

    def _fit(self, densities: Collection) -> None:
        self._alpha = check_share("alpha", self.alpha)
        self._normalized = check_flag("normalize", self.normalize)
        self._levels = np.linspace(0, 1, check_count("n_points", self.n_points, 3))

    def _output_axis(self) -> Axis:
        return level_axis(self._levels, self._axis)

    def _transform(self, densities: Collection) -> FDataGrid:
        curves = densities.map(
            log_quantile_densities, self._levels, self._alpha, normalized=self._normalized
        )
        if not self._normalized and self._axis.width != 1:
            curves += np.log(self._axis.width)
        label = "normalised LQD" if self._normalized else "LQD"
        return self._output_axis().curves(curves, densities.names, label)

    def _invert(self, curves: Array, names: Names) -> Array:
        if self._normalized:
            raise ValueError("The normalised LQD has no inverse. Use normalize=False.")
        curves = curves - np.log(self._axis.width)
        if len(rows := np.flatnonzero(positions_lost(curves, self._levels, self._alpha))):
            warn(
                f"With alpha={self._alpha:g} and {len(self._levels)} levels, the LQD does not hold "
                f"the position of the densities {listing([quoted(names, row) for row in rows])}, "
                "so they may come back displaced. Use alpha=0.1 or more, and raise n_points for "
                "very narrow densities."
            )
        return densities_from_lqd(curves, self._levels, self._axis.unit, self._alpha, genuine=True)
