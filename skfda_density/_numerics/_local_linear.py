"""The weights of local linear and local quadratic regression."""

import numpy as np

from ._runtime import Array


def local_linear_weights(
    points: Array, places: Array, weights: Array, *, quadratic: bool = False
) -> Array:
    """A row of weights per place, which sum to 1, for a Gaussian kernel of unit width.

    Along a direction in which the nearby points do not vary, the fit is constant. ``weights``
    multiply the kernel: one for each point, or a row of them for each place.
    """
    gaps = points - places[:, None, :]
    squares = np.where(weights > 0, np.square(gaps).sum(axis=2), np.inf)
    # Relative to the nearest point, so that far from all points the kernel does not vanish.
    kernel = weights * np.exp((squares.min(axis=1, keepdims=True) - squares) / 2)
    kernel /= kernel.sum(axis=1, keepdims=True)
    if quadratic:
        first, second = np.triu_indices(points.shape[1])
        gaps = np.dstack([gaps, gaps[..., first] * gaps[..., second]])
    means = np.einsum("ij,ijk->ik", kernel, gaps)
    gaps -= means[:, None, :]
    covariances = (kernel[..., None] * gaps).mT @ gaps + 1e-12 * np.eye(gaps.shape[2])
    slopes = np.linalg.pinv(covariances, hermitian=True) @ means[:, :, None]
    found = kernel * (1 - (gaps @ slopes)[:, :, 0])
    normalized: Array = found / found.sum(axis=1, keepdims=True)
    return normalized
