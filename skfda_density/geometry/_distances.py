"""Distances between densities, as scikit-fda metrics.

Each is an L1 or L2 distance between curves derived from the densities. For all pairs, the
curves are derived once per density, and the L2 distances come from one matrix product.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform
from skfda.misc.metrics import pairwise_metric_optimization

from .._core import (
    QUANTILE_LEVELS,
    Collection,
    DensityLike,
    atoms_of,
    check_share,
    require_matching,
)
from .._numerics import (
    Array,
    euclidean_distances,
    map_blocks,
    mix,
    trapezoid_weights,
    unrolled_towards,
    weighted_centered_logs,
)
from ._operands import collect_both, pointwise

Points = tuple[Array, Array]
T = TypeVar("T")
#: Their quantile functions take 8 MB on either side.
_PAIRS_AT_ONCE = 256


class Metric(ABC):
    """A scikit-fda metric that shows and pickles itself by name, and finds all pairs at once."""

    __name__: str

    def __repr__(self) -> str:
        return self.__name__

    def __reduce__(self) -> str:
        return self.__name__

    @abstractmethod
    def _all_pairs(self, f: DensityLike, g: DensityLike) -> Array:
        """The distance of each row of ``f`` from each row of ``g``, which may be ``f`` itself."""


class _Distance(Metric):
    """The L1 or L2 distance between vectors that stand for the densities."""

    order: ClassVar[int] = 2

    def __call__(self, f: DensityLike, g: DensityLike) -> Array:
        return self._between(*self._points(f, g))

    def _between(self, one: Array, other: Array) -> Array:
        require_matching(len(one), len(other))
        return self._finish(np.linalg.norm(one - other, self.order, axis=1))

    @abstractmethod
    def _points(self, f: DensityLike, g: DensityLike) -> Points:
        """Both collections as vectors, with the quadrature weights folded in."""

    def _finish(self, norms: Array) -> Array:
        return norms

    def _all_pairs(self, f: DensityLike, g: DensityLike) -> Array:
        one, other = self._points(f, g)
        if self.order == 2:
            return self._finish(euclidean_distances(one, other))
        if other is one:
            return np.asarray(squareform(pdist(one, "cityblock")))
        return np.asarray(cdist(one, other, "cityblock"))


class _Bayes(_Distance):
    """The L2 distance between clr transforms (Eq. 4).

    It grows with the square root of the domain's width or area, and weighs ratios in the tails as
    much as in the bulk.

    Args:
        f: Densities of one variable, or joint densities of two.
        g: As many densities, or one, on the same domain.
        alpha: The share of uniform density mixed in first, which tames the tails. The default is
            0.1 if any density was estimated from readings or has a zero, and otherwise 0. At 0, a
            zero counts as 1e-12 of the uniform density.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> bayes_distance([[1, 2, 3]], [[10, 20, 30]]).round(9)
        array([0.])
    """

    __name__ = "bayes_distance"

    def __call__(self, f: DensityLike, g: DensityLike, *, alpha: float | None = None) -> Array:
        return self._between(*self._points(f, g, alpha))

    def _points(self, f: DensityLike, g: DensityLike, alpha: float | None = None) -> Points:
        one, other, weights, size, usual = pointwise(f, g, same_domain=True)
        share = usual if alpha is None else check_share("alpha", alpha)
        roots = np.sqrt(weights * size)
        return _both(
            lambda rows: weighted_centered_logs(mix(rows, share), weights) * roots, one, other
        )


class _Wasserstein(_Distance):
    """The 2-Wasserstein distance: the L2 distance between quantile functions.

    Densities from readings answer with the readings' own quantiles. It is in the units of the
    axis, which for ``scale="log"`` are powers of ten, and a shift by ``c`` has the distance
    ``|c|``. With a ``period``, mass may travel either way round the circle. All pairs need
    32 kB per density beside the result.

    Args:
        f: Densities.
        g: As many densities, or one, on any grid and domain.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> wasserstein_distance([[0, 1, 0, 0, 0]], [[0, 0, 0, 1, 0]]).round(4)
        array([0.5])
    """

    __name__ = "wasserstein_distance"

    def __call__(self, f: DensityLike, g: DensityLike) -> Array:
        return paired_wasserstein(*collect_both(f, g))

    def _points(self, f: DensityLike, g: DensityLike) -> Points:
        return _both(quantile_vectors, *collect_both(f, g))

    def _all_pairs(self, f: DensityLike, g: DensityLike) -> Array:
        one, other = collect_both(f, g)
        if not one.axis.is_circle:
            return super()._all_pairs(f, g)
        atoms, others = _both(atoms_of, one, other)
        found = map_blocks(
            lambda rows: np.array([_round_the_circle(others, row[None]) for row in atoms[rows]]),
            len(atoms),
            others.size,
        )
        # Rounding error must not make a collection's own distances asymmetric.
        return one.axis.width * (np.minimum(found, found.T) if other is one else found)


class _Hellinger(_Distance):
    r"""The Hellinger distance :math:`(1 - \int \sqrt{f g})^{1/2}`, from 0 to 1.

    Args:
        f: Densities of one variable, or joint densities of two.
        g: As many densities, or one, on any grid and domain.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> hellinger_distance([[0, 1, 0, 0, 0]], [[0, 0, 0, 1, 0]])
        array([1.])
    """

    __name__ = "hellinger_distance"

    def _points(self, f: DensityLike, g: DensityLike) -> Points:
        return _both(np.sqrt, *_half_masses(f, g))


class _FisherRao(_Hellinger):
    r"""The Fisher-Rao distance :math:`\arccos \int \sqrt{f g}`, from 0 to :math:`\pi / 2`.

    It is the angle between the square-root densities. Some authors double it.

    Args:
        f: Densities of one variable, or joint densities of two.
        g: As many densities, or one, on any grid and domain.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> fisher_rao_distance([[0, 1, 0, 0, 0]], [[0, 0, 0, 1, 0]]) / np.pi
        array([0.5])
    """

    __name__ = "fisher_rao_distance"

    def _finish(self, norms: Array) -> Array:
        # From the chord, because the arc cosine loses half its digits near 0.
        norms /= np.sqrt(2)
        np.arcsin(norms, out=norms)
        norms *= 2
        return norms


class _TotalVariation(_Distance):
    r"""The total variation distance :math:`\frac12 \int |f - g|`: the share of mass to move.

    Args:
        f: Densities of one variable, or joint densities of two.
        g: As many densities, or one, on any grid and domain.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> total_variation_distance([[0, 1, 0, 0, 0]], [[0, 1, 0, 1, 0]])
        array([0.5])
    """

    __name__ = "total_variation_distance"
    order = 1

    def _points(self, f: DensityLike, g: DensityLike) -> Points:
        return _half_masses(f, g)


def _half_masses(f: DensityLike, g: DensityLike) -> Points:
    one, other, weights, *_ = pointwise(f, g, same_domain=False)
    return _both(lambda rows: rows * (weights / 2), one, other)


def _both(function: Callable[[T], Array], one: T, other: T) -> Points:
    """A function of each operand, computed once if they are the same."""
    first = function(one)
    return first, first if other is one else function(other)


def quantile_vectors(densities: Collection) -> Array:
    """Rows whose Euclidean distances are the Wasserstein distances on a line."""
    curves = densities.quantiles(QUANTILE_LEVELS, "inverted_cdf")
    curves += densities.axis.points[0] / densities.axis.width
    curves *= densities.axis.width * np.sqrt(trapezoid_weights(QUANTILE_LEVELS))
    return curves


def paired_wasserstein(one: Collection, other: Collection) -> Array:
    """The distance of each pair of rows, or of one density from all. Memory stays small."""
    require_matching(len(one), len(other))
    many, few = (one, other) if len(one) >= len(other) else (other, one)
    points = atoms_of if one.axis.is_circle else quantile_vectors
    single = points(few) if len(few) == 1 else None
    found = []
    for rows in np.array_split(np.arange(len(many)), len(many) // _PAIRS_AT_ONCE + 1):
        own = points(many.take(rows))
        partners = points(few.take(rows)) if single is None else single
        if one.axis.is_circle:
            found.append(one.axis.width * _round_the_circle(own, partners))
        else:
            found.append(np.linalg.norm(own - partners, axis=1))
    return np.concatenate(found)


def _round_the_circle(atoms: Array, partners: Array) -> Array:
    """The Wasserstein distances in turns."""
    gaps = unrolled_towards(atoms, partners) - partners
    distances: Array = np.sqrt(np.einsum("ij,ij->i", gaps, gaps) / gaps.shape[1])
    return distances


def _all_pairs(metric: Metric, first: Any, second: Any) -> Array:
    return metric._all_pairs(first, first if second is None else second)


pairwise_metric_optimization.register(Metric, object, object)(_all_pairs)

bayes_distance = _Bayes()
wasserstein_distance = _Wasserstein()
hellinger_distance = _Hellinger()
fisher_rao_distance = _FisherRao()
total_variation_distance = _TotalVariation()
