"""Means and medians of densities, and how central each is among the others."""

from typing import Any, Self

from numpy.typing import ArrayLike
from skfda import FDataGrid
from skfda.exploratory.depth import Depth
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError

from .._core import DensityLike, check_weights, choose_space, collect, in_order_of
from .._numerics import Array, spatial_depths, spatial_median_weights


def mean(
    X: DensityLike,
    geometry: str = "wasserstein",
    *,
    alpha: float | None = None,
    sample_weight: ArrayLike | None = None,
) -> FDataGrid:
    """The density with the least sum of squared distances to all the others.

    Args:
        X: The densities.
        geometry: ``"wasserstein"`` averages quantile functions, so shifted copies of a shape
            keep that shape. ``"bayes"`` is the rescaled geometric mean. ``"lqd"`` averages log
            quantile densities.
        alpha: The share of uniform density that is mixed in before and taken out after. The
            default is 0.1 for ``"lqd"``, 0 for ``"wasserstein"``, and for ``"bayes"`` as in
            :func:`bayes_distance`.
        sample_weight: A weight per density. A Series is matched by name.

    Returns:
        One density on the grid of ``X``, named ``"mean"``.

    Examples:
        >>> mean([[1, 2, 4], [4, 2, 1]], "bayes").data_matrix[0, :, 0]
        array([1., 1., 1.])
    """
    densities = collect(X)
    given = in_order_of(densities.names, sample_weight, "sample_weight")
    weights = check_weights(given, len(densities))
    space = choose_space(geometry, densities, alpha, weights)
    return space.average(space.embed(densities), weights / weights.sum(), "mean")


def median(
    X: DensityLike, geometry: str = "wasserstein", *, alpha: float | None = None
) -> FDataGrid:
    """The density with the least sum of distances to all the others, which resists outliers.

    Args:
        X: The densities.
        geometry: ``"wasserstein"``, ``"bayes"`` or ``"lqd"``, as for :func:`mean`.
        alpha: The share of uniform density mixed in and taken out again, as for :func:`mean`.

    Returns:
        One density on the grid of ``X``, named ``"median"``.

    Examples:
        >>> median([[1, 1, 1], [1, 1, 1], [9, 1, 1]], "bayes").data_matrix[0, :, 0].round(6)
        array([1., 1., 1.])
    """
    densities = collect(X)
    space = choose_space(geometry, densities, alpha)
    curves = space.embed(densities)
    shares = spatial_median_weights(curves, space.domain.weights)
    if densities.axis.is_circle:  # They were unrolled towards their mean, which outliers move.
        curves = space.seen_from(shares @ curves, curves)
        shares = spatial_median_weights(curves, space.domain.weights)
    return space.average(curves, shares, "median")


class DensityDepth(Depth[Any]):
    r"""A scikit-fda depth that works in a geometry of densities.

    By default it is the spatial depth of the curves :math:`x` that stand for the densities:

    .. math:: D(x) = 1 - \Big\| \frac1n \sum_i \frac{x - x_i}{\|x - x_i\|} \Big\|

    It runs from 0, far outside, to 1 at the collection's :func:`median`. Among more than 500
    densities it is computed from 100 components, and is accurate to about 0.005.

    Args:
        geometry: ``"wasserstein"``, ``"bayes"`` or ``"lqd"``, as for :func:`mean`.
        alpha: The share of uniform density mixed in first, as for :func:`mean`.
        depth_method: Another scikit-fda depth to apply to the curves.

    Attributes:
        depth_method_: The fitted copy of ``depth_method``, or None for the spatial depth.

    Examples:
        >>> DensityDepth()([[0, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0]]).round(2)
        array([0.33, 1.  , 0.33])
    """

    def __init__(
        self,
        *,
        geometry: str = "wasserstein",
        alpha: float | None = None,
        depth_method: Depth[Any] | None = None,
    ) -> None:
        self.geometry = geometry
        self.alpha = alpha
        self.depth_method = depth_method

    def fit(self, X: DensityLike, y: object = None) -> Self:
        """Learn the reference collection.

        Args:
            X: The densities among which depth is measured.
            y: Ignored. Pipelines pass it.

        Returns:
            The depth itself.
        """
        densities = collect(X)
        self._space = space = choose_space(self.geometry, densities, self.alpha)
        self._curves = space.embed(densities)
        self.depth_method_ = None
        if self.depth_method is not None:
            if not isinstance(self.depth_method, BaseEstimator):
                raise ValueError(
                    f"depth_method must be a scikit-fda depth or None; got {self.depth_method!r}."
                )
            reference = space.domain.curves(self._curves, densities.names, None)
            self.depth_method_ = clone(self.depth_method).fit(reference)
        return self

    def transform(self, X: DensityLike) -> Array:
        """Measure how deep densities lie in the reference collection.

        Args:
            X: The densities, fitted or new.

        Returns:
            A depth per density. Higher is more central.
        """
        if not hasattr(self, "depth_method_"):
            raise NotFittedError("This DensityDepth is not fitted yet. Call fit first.")
        densities, domain = collect(X, self._space.axis), self._space.domain
        curves = self._space.embed(densities)
        if self.depth_method_ is None:
            return spatial_depths(curves, self._curves, domain.weights)
        depths: Array = self.depth_method_.transform(domain.curves(curves, densities.names, None))
        return depths
