"""The weights of local linear regression."""

import numpy as np

from ._runtime import Array, Indices


def local_linear_weights(points: Array, places: Array, without: Indices | None = None) -> Array:
    """A row of weights per place, which sum to 1, for a Gaussian kernel of unit width.

    Along a direction in which the nearby points do not vary, the fit is constant. ``without``
    names a point for each place to leave out.
    """
    gaps = points - places[:, None, :]
    squares = np.square(gaps).sum(axis=2)
    if without is not None:
        squares[np.arange(len(places)), without] = np.inf
    # Relative to the nearest point, so that far from all points the kernel does not vanish.
    kernel = np.exp((squares.min(axis=1, keepdims=True) - squares) / 2)
    kernel /= kernel.sum(axis=1, keepdims=True)
    means = np.einsum("ij,ijk->ik", kernel, gaps)
    gaps -= means[:, None, :]
    covariances = np.einsum("ij,ijk,ijl->ikl", kernel, gaps, gaps) + 1e-12 * np.eye(points.shape[1])
    slopes = np.linalg.pinv(covariances, hermitian=True) @ means[:, :, None]
    weights: Array = kernel * (1 - (gaps @ slopes)[:, :, 0])
    normalized: Array = weights / weights.sum(axis=1, keepdims=True)
    return normalized
