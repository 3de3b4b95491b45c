"""Weighted kernel ridge regression, solved for every penalty by one eigendecomposition."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ._components import squared_distances
from ._runtime import Array, row_blocks

#: Gives the matrix between two sets of points.
Kernel = Callable[[Array, Array], Array]


def gaussian_product(points: Array, centers: Array, sigma: float, matrix: Array) -> Array:
    """The Gaussian kernel between points and centres (Eq. 13), times a matrix."""
    return kernel_product(partial(_gaussian, sigma=sigma), points, centers, matrix)


def kernel_product(kernel: Kernel, points: Array, centers: Array, matrix: Array) -> Array:
    """A kernel between points and centres, times a matrix, without holding the former whole."""
    result = np.empty((len(points), matrix.shape[1]))
    for rows in row_blocks(len(points), len(centers)):
        result[rows] = kernel(points[rows], centers) @ matrix
    return result


def ridge_spectrum(
    kernel: Kernel, points: Array, centers: Array, roots: Array
) -> tuple[Array, Array, Array]:
    """Decompose the points' kernel matrix, weighted on both sides by the column ``roots``.

    Returns:
        The eigenvalues, the eigenvectors, and the matrix that turns a combination of the
        eigenvectors into coefficients of the centres.
    """
    matrix = kernel(centers, centers)
    if len(centers) == len(points):
        values, vectors = _eigenpairs(roots * matrix * roots.T)
        return values, vectors, roots * vectors
    values, basis = _eigenpairs(matrix, 1e-12)
    basis /= np.sqrt(values)
    features = kernel_product(kernel, points, centers, basis)
    features *= roots
    values, rotation = _eigenpairs(features.T @ features, 1e-14)
    # The eigenvectors overwrite the features, which are as large as the data.
    vectors, turn = features[:, : len(values)], rotation / np.sqrt(values)
    for rows in row_blocks(*features.shape):
        vectors[rows] = features[rows] @ turn
    return values, vectors, basis @ rotation * np.sqrt(values)


class RidgePath:
    """Minimises ``sum(w * (y - A c)**2) + penalty * c' A c`` for each column y of the targets.

    With K = I this is Eq. 22. An eigenvalue k of another K divides its column's penalty by k.

    Args:
        points: A row per observation.
        centers: The points themselves, or fewer for Nyström's approximation of A.
        sigma: The kernel's width.
        targets: A row per observation.
        weights: Positive weights.
    """

    def __init__(
        self, points: Array, centers: Array, sigma: float, targets: Array, weights: Array
    ) -> None:
        roots = np.sqrt(weights)[:, None]
        self._values, vectors, self._to_coefficients = ridge_spectrum(
            partial(_gaussian, sigma=sigma), points, centers, roots
        )
        weighted = roots * targets
        self._projections = vectors.T @ weighted
        self._total = weights.sum()
        self._unexplained = np.square(weighted - vectors @ self._projections).sum(axis=0)
        self._leverages = np.einsum("i,ij,ij->j", weights, vectors, vectors) / self._total

    def gcv(self, penalties: Array) -> Array:
        """Each column's prediction error by generalised cross-validation (Eq. A-15).

        Leverages are averaged with the weights, so that a row of no weight counts for nothing.
        """
        kept = self._values[:, None] / (self._values[:, None] + penalties)
        residuals = np.square((1 - kept) * self._projections).sum(axis=0) + self._unexplained
        freedom = np.maximum(1 - self._leverages @ kept, 1e-12)
        errors: Array = residuals / self._total / freedom**2
        return errors

    def coefficients(self, penalties: Array) -> Array:
        """The vectors c, with a row per centre."""
        return self._to_coefficients @ (self._projections / (self._values[:, None] + penalties))


def _gaussian(points: Array, centers: Array, sigma: float) -> Array:
    return np.exp(squared_distances(points, centers) / (-2 * sigma**2))


def _eigenpairs(matrix: Array, least_share: float = 0.0) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(matrix)
    values = np.maximum(values, 0)
    first = np.searchsorted(values, least_share * values[-1])
    return values[first:], vectors[:, first:]
