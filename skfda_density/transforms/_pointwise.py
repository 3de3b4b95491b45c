"""Transforms that keep the grid: uniform mixing, the centred log-ratio and the derivative."""

import numpy as np
from skfda import FDataGrid

from .._core import (
    USUAL_ALPHA,
    Collection,
    Names,
    check_share,
    checked,
    choose_alpha,
    listing,
    quoted,
    warn,
)
from .._numerics import Array, centered_logs, cumulative, densities_from_logs, mix, unmix
from ._base import InvertibleTransformer

#: The negative area that the blur of a derivative can cause. More is no density.
_MOST_NEGATIVE = 0.1


class UniformMixer(InvertibleTransformer):
    r"""Give a share of the mass to the uniform density, which lifts densities off zero.

    On [0, 1] the result is :math:`(1 - \alpha) f + \alpha` (Eq. A-9); Eq. A-10 undoes it.

    Args:
        alpha: The share, in [0, 1).

    Attributes:
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> UniformMixer(alpha=0.5).fit_transform([[0, 2, 0]]).data_matrix[0, :, 0]
        array([0.5, 1.5, 0.5])
    """

    def __init__(self, *, alpha: float = USUAL_ALPHA) -> None:
        self.alpha = alpha

    def _fit(self, densities: Collection) -> None:
        self._alpha = check_share("alpha", self.alpha)

    def _transform(self, densities: Collection) -> FDataGrid:
        return self._axis.densities(
            mix(densities.values(), self._alpha), densities.names, densities.facts
        )

    def _invert(self, curves: Array, names: Names) -> Array:
        mixed = checked(self._axis, curves, names)
        return unmix(mixed.values(), self._axis.unit, self._alpha)


class CLRTransformer(InvertibleTransformer):
    r"""The centred log-ratio, which maps the Bayes space isometrically into L2 (Eq. A-3).

    .. math:: \mathrm{clr}(f) = \log f - \frac{1}{|I|} \int_I \log f

    Args:
        alpha: The share of uniform density mixed in first. ``"auto"`` is the paper's rule: 0.1
            if any fitted density falls under a tenth of the uniform one, and otherwise 0. With
            no mixing, an exact zero counts as 1e-12 of the uniform density, with a warning.

    Attributes:
        alpha_: The share in use.
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> CLRTransformer().fit_transform([[1, np.e, np.e**2]]).data_matrix[0, :, 0].round(9) + 0
        array([-1.,  0.,  1.])
    """

    def __init__(self, *, alpha: float | str = "auto") -> None:
        self.alpha = alpha

    def _fit(self, densities: Collection) -> None:
        self.alpha_ = choose_alpha(self.alpha, densities)

    def _transform(self, densities: Collection) -> FDataGrid:
        if not self.alpha_ and len(rows := np.flatnonzero(~densities.raw.all(axis=1))):
            warn(
                f"The densities {listing([quoted(densities.names, row) for row in rows])} have "
                "zeros, which count as 1e-12 and dominate their clr. Set alpha above 0."
            )
        curves = centered_logs(mix(densities.values(), self.alpha_), self._axis.unit)
        return self._axis.curves(curves, densities.names, "clr")

    def _invert(self, curves: Array, names: Names) -> Array:
        return densities_from_logs(curves, self._axis.unit, self.alpha_)


class DerivativeTransformer(InvertibleTransformer):
    """The slope of each density, by second-order differences: the tree's DIFF node.

    The inverse integrates the slope, so it blurs a peak as narrow as one grid step.

    Attributes:
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> DerivativeTransformer().fit_transform([[0, 1, 2]]).data_matrix[0, :, 0]
        array([2., 2., 2.])
    """

    def _transform(self, densities: Collection) -> FDataGrid:
        slopes = np.gradient(densities.values(), self._axis.unit, axis=1, edge_order=2)
        beyond = "periodic" if self._axis.is_circle else "zeros"
        return self._axis.curves(slopes / self._axis.width**2, densities.names, "slope", beyond)

    def _invert(self, curves: Array, names: Names) -> Array:
        rises = cumulative(curves * self._axis.width**2, self._axis.unit)
        # The one constant of integration that gives a total mass of 1.
        restored = rises + (1 - rises @ self._axis.weights)[:, None]
        if len(
            rows := np.flatnonzero(np.minimum(restored, 0) @ self._axis.weights < -_MOST_NEGATIVE)
        ):
            raise ValueError(
                f"Curve {quoted(names, rows[0])} integrates to no density: the result is clearly "
                "negative. If it is the slope of a density, use a finer grid."
            )
        return checked(self._axis, restored, names, clip=True).raw
