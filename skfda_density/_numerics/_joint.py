"""Two variables. ``masses[i, j, k]`` is the mass of density i at the point (j, k) of a grid."""

from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.sparse import csr_array

from ._runtime import Array, Indices, compiled

#: Scores that vary less than this within a density are constant.
_NO_VARIANCE = 1e-12


def _neighbors(places: Array, n_points: int) -> tuple[Indices, Array]:
    """The two points around each place, which is given in cells, and their shares of it."""
    lower = np.clip(np.floor(places), 0, n_points - 2).astype(np.intp)
    upper_share = np.clip(places - lower, 0, 1)
    return np.array([lower, lower + 1]), np.array([1 - upper_share, upper_share])


def bin_bilinearly(
    places: Array, groups: Indices, weights: Array, shape: tuple[int, int, int]
) -> csr_array:
    """Split each pair, given in cells, among its four nearest points. A row is one group's grid."""
    (rows, across), (columns, along) = (_neighbors(places[:, k], shape[k + 1]) for k in (0, 1))
    cells, shares = rows[:, None] * shape[2] + columns, across[:, None] * along * weights
    where = np.tile(groups, 4).astype(np.int32), cells.ravel().astype(np.int32)
    return csr_array((shares.ravel(), where), shape=(shape[0], shape[1] * shape[2]))


def projector(places: Array, n_points: int) -> csr_array:
    """The matrix that takes flattened masses to a line, given each one's place there in cells."""
    points, shares = _neighbors(places.ravel(), n_points)
    where = np.tile(np.arange(places.size), 2), points.ravel()
    return csr_array((shares.ravel(), where), shape=(places.size, n_points))


def rank_moments(masses: Array, circular: tuple[bool, bool], order: int) -> Array:
    """The correlations between the Legendre polynomials of the two variables' ranks.

    Entry [i, j, k] belongs to density i and the degrees j + 1 and k + 1, so [i, 0, 0] is
    Spearman's correlation. They depend on the copula alone, and all are 0 under independence,
    or where there is no mass.

    Ranks on a circle have no start. Waves then replace the polynomials, and only the size of a
    correlation counts. For two circles that of turning against each other is subtracted.
    """
    shares = masses / np.maximum(masses.sum(axis=(1, 2), keepdims=True), np.finfo(float).tiny)
    first, second = (
        _rank_scores(shares.sum(axis=2 - k), order, circular=circular[k]) for k in (0, 1)
    )
    partial = first.swapaxes(1, 2) @ shares
    moments: Array = np.abs(partial @ second.conj()) if any(circular) else partial @ second
    return moments - np.abs(partial @ second) if all(circular) else moments


def _rank_scores(shares: Array, order: int, *, circular: bool) -> Any:
    ranks = np.cumsum(shares, axis=1) - shares / 2
    if circular:
        scores = np.exp(2j * np.pi * ranks[..., None] * np.arange(1, order + 1))
    else:
        scores = legvander(2 * ranks - 1, order)[..., 1:]
    scores -= shares[:, None] @ scores
    return scores / np.sqrt(np.maximum(shares[:, None] @ np.abs(scores) ** 2, _NO_VARIANCE))


@compiled
def largest_rectangles(gains: Array) -> Array:
    """The first and last row and column of the rectangle with the largest sum in each matrix.

    Where no entry is positive, it is the whole matrix.
    """
    result = np.empty((len(gains), 4))
    n_rows, n_columns = gains.shape[1:]
    sums = np.empty(n_columns)
    for i in range(len(gains)):
        best, found = 0.0, (0, n_rows - 1, 0, n_columns - 1)
        # The best rectangle starts and ends on rows with something to gain.
        rows = [row for row in range(n_rows) if gains[i, row].max() > 0]
        for top in rows:
            sums[:] = 0
            for bottom in range(top, rows[-1] + 1):
                total, left = 0.0, 0
                for right in range(n_columns):
                    sums[right] += gains[i, bottom, right]
                    if total <= 0:
                        total, left = 0.0, right
                    total += sums[right]
                    if total > best:
                        best, found = total, (top, bottom, left, right)
        for k in range(4):
            result[i, k] = found[k]
    return result
