"""Linear regression: weighted ridge least squares, robust weights, and the two in turn."""

import numpy as np

from ._runtime import Array

# Added to a Gram matrix's diagonal, and as a share of it, so that collinear columns do no harm.
_JITTER = 1e-12
# Three quarters of the sizes of a standard normal variable lie below this.
_QUARTILE_OF_NORMAL = 1.15
_MOST_STEPS = 30
# The steps end when the fitted values move by less than this share of the residuals' scale.
_TOLERANCE = 1e-3


def least_squares(
    design: Array, targets: Array, weights: Array | None = None, ridge: Array | float = 0.0
) -> Array:
    """The coefficients b that minimise ``sum(weights * (targets - design @ b)**2) + ridge @ b**2``.

    Args:
        design: A row per observation, or a stack of such matrices. A column that is far smaller
            than 1e-6 counts as zeros.
        targets: A value per observation, or a column of them for each regression.
        weights: One per observation, or a row of them for each matrix of the stack.
        ridge: The penalty of all columns, or of each.
    """
    weighted = design.mT if weights is None else design.mT * weights[..., None, :]
    gram = weighted @ design
    diagonal = np.einsum("...ii->...i", gram)
    diagonal += ridge + _JITTER * (1 + diagonal)
    return np.asarray(np.linalg.solve(gram, weighted @ targets), np.float64)


def robust_weights(sizes: Array, half: Array | float, power: float) -> Array:
    """The weights ``1 / (1 + |size / half|**power)``, which are one half at the size ``half``.

    The power 1 gives the convex "fair" loss, a smooth form of Huber's. The power 2 gives the
    likelihood of Student's t with ``half**2`` degrees of freedom. Higher ones all but drop a row.
    """
    weights: Array = 1 / (1 + np.minimum(np.abs(sizes / half), 1e3) ** power)
    return weights


def robust_regression(
    design: Array, target: Array, weights: Array, ridge: Array | float, half: float, power: float
) -> Array:
    """An M-estimate, by :func:`least_squares` and :func:`robust_weights` in turn.

    The residuals are measured in standard deviations, which each step takes from the upper quartile
    of their sizes, so no more than a quarter of the rows are ignored. The ``ridge`` stands against
    the weighted mean square. Only the pull of a faulty target is bounded: give rows with faulty
    predictors little weight.
    """
    current, residuals = weights, np.full(len(target), np.inf)
    for _ in range(_MOST_STEPS):
        coefficients = least_squares(design, target, current / current.sum(), ridge)
        previous, residuals = residuals, target - design @ coefficients
        scale = np.sort(np.abs(residuals))[3 * (len(target) - 1) // 4] / _QUARTILE_OF_NORMAL
        if not scale or np.abs(residuals - previous).mean() < _TOLERANCE * scale:
            break
        current = weights * robust_weights(residuals, half * scale, power)
    return coefficients
