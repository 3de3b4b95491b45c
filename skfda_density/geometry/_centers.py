"""Means and medians of densities."""

from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._core import DensityLike, check_weights, choose_space, collect
from .._numerics import spatial_median_weights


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
        sample_weight: A weight per density.

    Returns:
        One density on the grid of ``X``, named ``"mean"``.

    Examples:
        >>> mean([[1, 2, 4], [4, 2, 1]], "bayes").data_matrix[0, :, 0]
        array([1., 1., 1.])
    """
    densities = collect(X)
    weights = check_weights(sample_weight, len(densities))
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
