"""The warping of the axis that turns one distribution into another."""

import numpy as np
from skfda import FDataGrid

from .._core import DensityLike, check_share, require_line, require_matching
from .._numerics import cumulative, mix, quantiles
from ._operands import collect_both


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
