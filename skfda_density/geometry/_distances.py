"""Distances between densities, as scikit-fda metrics.

Each is an L1 or L2 distance between curves derived from the densities. For all pairs, the
curves are derived once per density, not once per pair.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy.spatial.distance import cdist
from skfda.misc.metrics import pairwise_metric_optimization

from .._core import BayesSpace, Collection, DensityLike, WassersteinSpace, check_share, collect
from .._numerics import Array
from ._operands import collect_both, on_one_grid, require_matching

Points = tuple[Array, Array]


class _Distance(ABC):
    name: ClassVar[str]
    order: ClassVar[int] = 2

    def __call__(self, f: DensityLike, g: DensityLike) -> Array:
        return self._between(*self._points(*collect_both(f, g)))

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> str:
        return self.name

    def _between(self, one: Array, other: Array) -> Array:
        require_matching(len(one), len(other))
        return self._finish(np.linalg.norm(one - other, self.order, axis=1))

    @abstractmethod
    def _points(self, one: Collection, other: Collection) -> Points:
        """Both collections as vectors, with the quadrature weights folded in."""

    def _finish(self, norms: Array) -> Array:
        return norms


class _Bayes(_Distance):
    """The L2 distance between clr transforms (Eq. 4).

    It grows with the square root of the domain's width, and weighs ratios in the tails as
    much as in the bulk.

    Args:
        f: Densities.
        g: As many densities, or one, on the same domain.
        alpha: The share of uniform density mixed in first, which tames the tails. At 0, an exact
            zero counts as 1e-12 of the uniform density.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> bayes_distance([[1, 2, 3]], [[10, 20, 30]]).round(9)
        array([0.])
    """

    name = "bayes_distance"

    def __call__(self, f: DensityLike, g: DensityLike, *, alpha: float = 0.0) -> Array:
        return self._between(*self._points(*collect_both(f, g), check_share("alpha", alpha)))

    def _points(self, one: Collection, other: Collection, alpha: float = 0.0) -> Points:
        one, other = on_one_grid(one, other, same_domain=True)
        space, roots = BayesSpace(one.axis, alpha), np.sqrt(one.axis.weights * one.axis.width)
        return space.embed(one) * roots, space.embed(other) * roots


class _Wasserstein(_Distance):
    """The 2-Wasserstein distance: the L2 distance between quantile functions.

    It is in the units of the axis, and a shift by ``c`` has the distance ``|c|``.

    Args:
        f: Densities.
        g: As many densities, or one, on any grid and domain.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> wasserstein_distance([[0, 1, 0, 0, 0]], [[0, 0, 0, 1, 0]]).round(4)
        array([0.5])
    """

    name = "wasserstein_distance"

    def _points(self, one: Collection, other: Collection) -> Points:
        def weighted_quantiles(densities: Collection) -> Array:
            space = WassersteinSpace(densities.axis, 0.0)
            return densities.axis.from_unit(space.embed(densities)) * np.sqrt(space.domain.weights)

        return weighted_quantiles(one), weighted_quantiles(other)


class _Hellinger(_Distance):
    r"""The Hellinger distance :math:`(1 - \int \sqrt{f g})^{1/2}`, from 0 to 1.

    Args:
        f: Densities.
        g: As many densities, or one, on any grid and domain.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> hellinger_distance([[0, 1, 0, 0, 0]], [[0, 0, 0, 1, 0]])
        array([1.])
    """

    name = "hellinger_distance"

    def _points(self, one: Collection, other: Collection) -> Points:
        first, second = _half_masses(one, other)
        return np.sqrt(first), np.sqrt(second)


class _FisherRao(_Hellinger):
    r"""The Fisher-Rao distance :math:`\arccos \int \sqrt{f g}`, from 0 to :math:`\pi / 2`.

    It is the angle between the square-root densities. Some authors double it.

    Args:
        f: Densities.
        g: As many densities, or one, on any grid and domain.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> fisher_rao_distance([[0, 1, 0, 0, 0]], [[0, 0, 0, 1, 0]]) / np.pi
        array([0.5])
    """

    name = "fisher_rao_distance"

    def _finish(self, norms: Array) -> Array:
        # From the chord, because the arc cosine loses half its digits near 0.
        angles: Array = 2 * np.arcsin(norms / np.sqrt(2))
        return angles


class _TotalVariation(_Distance):
    r"""The total variation distance :math:`\frac12 \int |f - g|`: the share of mass to move.

    Args:
        f: Densities.
        g: As many densities, or one, on any grid and domain.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> total_variation_distance([[0, 1, 0, 0, 0]], [[0, 1, 0, 1, 0]])
        array([0.5])
    """

    name = "total_variation_distance"
    order = 1

    def _points(self, one: Collection, other: Collection) -> Points:
        return _half_masses(one, other)


def _half_masses(one: Collection, other: Collection) -> Points:
    one, other = on_one_grid(one, other, same_domain=False)
    return one.values() * one.axis.weights / 2, other.values() * one.axis.weights / 2


def _all_pairs(metric: _Distance, first: Any, second: Any) -> Array:
    one, other = (collect(first),) * 2 if second is None else collect_both(first, second)
    points = metric._points(one, other)
    return metric._finish(cdist(*points, "euclidean" if metric.order == 2 else "cityblock"))


pairwise_metric_optimization.register(_Distance, object, object)(_all_pairs)

bayes_distance = _Bayes()
wasserstein_distance = _Wasserstein()
hellinger_distance = _Hellinger()
fisher_rao_distance = _FisherRao()
total_variation_distance = _TotalVariation()
