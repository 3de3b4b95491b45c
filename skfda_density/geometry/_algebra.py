"""Operations on pairs of densities: those of the Bayes space, and the warping between two."""

import numpy as np
from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._core import (
    BayesSpace,
    Collection,
    DensityLike,
    Evening,
    Names,
    as_floats,
    bayes_alpha,
    check_share,
    collect,
    quoted,
    require_line,
    require_matching,
)
from .._numerics import Array, centered_logs, cumulative, densities_from_logs, mix, quantiles
from ._operands import collect_both, on_one_grid


def perturb(f: DensityLike, g: DensityLike) -> FDataGrid:
    """Add densities in the Bayes space: their product, rescaled (Eq. A-1a).

    Rows are paired in order; a single density is paired with every row of the other side.

    Args:
        f: Densities.
        g: As many densities, or one, on the same domain.

    Returns:
        A density per pair, on the union of the two grids.

    Examples:
        >>> perturb([[1, 2, 3]], [[3, 1.5, 1]]).data_matrix[0, :, 0]
        array([1., 1., 1.])
    """
    one, other = _operands(f, g)
    names = one.names if len(one) >= len(other) else other.names
    with np.errstate(divide="ignore"):
        logs = np.log(one.raw) + np.log(other.raw)
    if len(rows := np.flatnonzero(np.isinf(logs).all(axis=1))):
        raise ValueError(
            f"Density {quoted(names, rows[0])} and its partner are nowhere both positive, so "
            "their product is no density. Apply UniformMixer first."
        )
    return _from_logs(one, logs, names)


def power(f: DensityLike, exponent: ArrayLike) -> FDataGrid:
    """Multiply densities by a scalar in the Bayes space: their power, rescaled (Eq. A-1b).

    Args:
        f: The densities. Under a negative exponent a zero counts as 1e-12 of the uniform density.
        exponent: One number, or one per density.

    Returns:
        A density per row of ``f``, or per exponent if ``f`` is a single density.

    Examples:
        >>> power([[1, 2, 1]], 2).data_matrix[0, :, 0]
        array([0.4, 1.6, 0.4])
    """
    densities = collect(f)
    exponents = as_floats(exponent, "exponent").reshape(-1, 1)
    # The bound keeps the product with a logarithm finite.
    if not (len(exponents) and (np.abs(exponents) < 1e300).all()):
        raise ValueError(f"exponent must be one or more finite numbers; got {exponent!r}.")
    if len(exponents) not in (1, len(densities)) and len(densities) > 1:
        raise ValueError(f"Got {len(densities)} densities but {len(exponents)} exponents.")
    logs = exponents * centered_logs(densities.values(), densities.axis.unit)
    logs[(densities.raw == 0) & (exponents > 0)] = -np.inf
    return _from_logs(densities, logs, densities.names * (len(logs) // len(densities)))


def bayes_inner_product(f: DensityLike, g: DensityLike, *, alpha: float | None = None) -> Array:
    """The integral of the product of the clr transforms (Eq. A-2).

    Args:
        f: Densities.
        g: As many densities, or one.
        alpha: The share of uniform density mixed in first, as for :func:`bayes_distance`.

    Returns:
        A value per pair of rows.

    Examples:
        >>> bayes_inner_product([[1, 2, 3]], [[1, 1, 1]]).round(9) + 0
        array([0.])
    """
    one, other = _operands(f, g)
    space = BayesSpace(one.axis, bayes_alpha(alpha, one, other), evening=Evening.of(one))
    return (space.embed(one) * space.embed(other)) @ space.domain.weights * one.axis.width


def _operands(f: DensityLike, g: DensityLike) -> tuple[Collection, Collection]:
    one, other = collect_both(f, g)
    require_matching(len(one), len(other))
    return on_one_grid(one, other, same_domain=True)


def _from_logs(like: Collection, logs: Array, names: Names) -> FDataGrid:
    return like.axis.densities(densities_from_logs(logs, like.axis.unit, 0.0), names)


def warping_function(f: DensityLike, g: DensityLike, *, alpha: float = 0.1) -> FDataGrid:
    r"""The function :math:`\gamma = F^{-1} \circ G`, for which :math:`F \circ \gamma = G`.

    It takes each quantile of ``g`` to the same quantile of ``f`` (Eq. A-31).

    Args:
        f: Densities.
        g: As many densities, or one; or any number if ``f`` is a single density.
        alpha: The share of uniform density mixed into both. Without it the warping is not
            unique where a density is zero.

    Returns:
        A curve per pair, on the grid of ``g`` and with values in the domain of ``f``.

    Examples:
        >>> warping_function([[1, 1, 1]], [[0, 1, 2]], alpha=0).data_matrix[0, :, 0]
        array([0.  , 0.25, 1.  ])
    """
    (one, other), alpha = collect_both(f, g), check_share("alpha", alpha)
    require_matching(len(one), len(other))
    require_line(one, "warping_function")
    levels = np.minimum(cumulative(mix(other.values(), alpha), other.axis.unit), 1)
    levels[:, -1] = 1
    values, count = one.values(), max(len(one), len(other))
    curves = [
        quantiles(values[[row % len(one)]], one.axis.unit, levels[row % len(other)], alpha)[0]
        for row in range(count)
    ]
    names = one.names if len(one) == count else other.names
    return other.axis.curves(one.axis.from_unit(np.array(curves)), names, one.axis.argument_name)
