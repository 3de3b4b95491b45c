"""How central a density is among others."""

from typing import Any, Self

from skfda.exploratory.depth import Depth
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError

from .._core import DensityLike, choose_space, collect
from .._numerics import Array, spatial_depths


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
