"""Weighted kernel ridge regression, solved for every penalty by one eigendecomposition."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ._runtime import Array, row_blocks

#: Gives the matrix between two sets of points.
Kernel = Callable[[Array, Array], Array]


def kernel_product(kernel: Kernel, points: Array, centers: Array, matrix: Array) -> Array:
    """A kernel between points and centres, times a matrix, without holding the former whole."""
    result = np.empty((len(points), matrix.shape[1]))
    for rows in row_blocks(len(points), len(centers)):
        result[rows] = kernel(points[rows], centers) @ matrix
    return result


def _spectrum(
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


class KernelSmoother:
    """Minimises ``sum(w * (y - f)**2) + penalty * |f|**2`` for each column y of some targets.

    Args:
        kernel: Gives the matrix between two sets of points.
        points: A row per observation.
        centers: The points themselves, or fewer for Nyström's approximation.
        weights: Positive weights.
    """

    def __init__(self, kernel: Kernel, points: Array, centers: Array, weights: Array) -> None:
        self._roots = np.sqrt(weights)[:, None]
        self._values, self._vectors, self._to_coefficients = _spectrum(
            kernel, points, centers, self._roots
        )

    def coefficients(self, targets: Array, penalties: Array | float) -> Array:
        """A row per centre, for one penalty or one per column. Infinity gives zeros."""
        projections = self._vectors.T @ (self._roots * targets)
        return self._to_coefficients @ (projections / (self._values[:, None] + penalties))

    def left_out(self, targets: Array, penalties: Array) -> Iterator[Array]:
        """For each penalty, each row's residual from the fit to all other rows."""
        projections = self._vectors.T @ (self._roots * targets)
        kept = self._values[:, None] / (self._values[:, None] + penalties)
        blocks = row_blocks(*self._vectors.shape)
        leverages = np.vstack([np.square(self._vectors[rows]) @ kept for rows in blocks])
        for shares, leverage in zip(kept.T, leverages.T, strict=True):
            fitted = self._vectors @ (shares[:, None] * projections) / self._roots
            yield (targets - fitted) / (1 - leverage[:, None])

    def gcv(self, targets: Array, penalties: Iterable[Array]) -> Iterator[Array]:
        """For each row of penalties, each column's error by generalised cross-validation.

        This is the paper's Eq. A-15. Leverages are averaged with the weights, so that a row of no
        weight counts for nothing.
        """
        vectors, weighted, weights = self._vectors, self._roots * targets, self._roots[:, 0] ** 2
        projections = vectors.T @ weighted
        unexplained = np.square(weighted - vectors @ projections).sum(axis=0)
        leverages = np.einsum("i,ij,ij->j", weights, vectors, vectors) / weights.sum()
        for each in penalties:
            kept = self._values[:, None] / (self._values[:, None] + each)
            residuals = np.square((1 - kept) * projections).sum(axis=0) + unexplained
            yield residuals / weights.sum() / np.maximum(1 - leverages @ kept, 1e-12) ** 2


def _eigenpairs(matrix: Array, least_share: float = 0.0) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(matrix)
    values = np.maximum(values, 0)
    first = np.searchsorted(values, least_share * values[-1])
    return values[first:], vectors[:, first:]
