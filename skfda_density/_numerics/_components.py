"""Principal components and the spatial median of curves, under given quadrature weights."""

import numpy as np

from ._runtime import Array


def principal_components(
    curves: Array, weights: Array, most: int
) -> tuple[Array, Array, Array, float]:
    """Decompose curves exactly, on any grid, through the smaller of their two Gram matrices.

    Returns:
        The mean, the ``most`` leading components (orthonormal rows), their variances, and the
        total variance. A component beyond the rank of the curves is zero.
    """
    mean = curves.mean(axis=0)
    roots = np.sqrt(weights)
    scaled = curves - mean
    scaled *= roots
    wide = len(scaled) < len(weights)
    gram = scaled @ scaled.T if wide else scaled.T @ scaled
    squares, vectors = np.linalg.eigh(gram)
    squares, axes = squares[::-1][:most], vectors.T[::-1][:most]
    real = squares > max(1e-13 * squares[0], 1e-22 * len(curves))
    squares = np.where(real, squares, 0.0)
    if wide:
        axes = axes @ scaled / np.sqrt(np.where(real, squares, 1.0))[:, None]
    # The sign of an eigenvector is arbitrary; a lopsided weighting settles it even for
    # symmetric curves.
    signs = np.where(axes @ np.linspace(1, 2, len(weights)) ** 3 < 0, -1.0, 1.0) * real
    degrees = len(curves) - 1
    return mean, axes * signs[:, None] / roots, squares / degrees, np.trace(gram) / degrees


def spatial_median_weights(curves: Array, weights: Array) -> Array:
    """The shares that average the curves into the point with the least total L2 distance."""
    shares = np.full(len(curves), 1 / len(curves))
    center = shares @ curves
    scale = np.sqrt(np.square(curves - center) @ weights).mean()
    if scale == 0:
        return shares
    for _ in range(1000):  # Weiszfeld's iteration
        shares = 1 / np.maximum(np.sqrt(np.square(curves - center) @ weights), 1e-12 * scale)
        shares /= shares.sum()
        previous, center = center, shares @ curves
        if np.sqrt(np.square(center - previous) @ weights) < 1e-9 * scale:
            break
    return shares
