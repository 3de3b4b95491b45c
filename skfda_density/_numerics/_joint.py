"""Two variables. ``masses[i, j, k]`` is the mass of density i at the point (j, k) of a grid."""

import itertools
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.fft import irfft2, rfft2
from scipy.sparse import csr_array

from ._kernel import REACH
from ._runtime import Array, Indices, compiled

#: Relative to a surface's peak, a Fourier transform leaves rounding errors well below this.
_ROUNDING = 1e-14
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
    where = np.tile(groups, 4), cells.ravel()
    return csr_array((shares.ravel(), where), shape=(shape[0], shape[1] * shape[2]))


def projector(places: Array, n_points: int) -> csr_array:
    """The matrix that takes flattened masses to a line, given each one's place there in cells."""
    points, shares = _neighbors(places.ravel(), n_points)
    where = np.tile(np.arange(places.size), 2), points.ravel()
    return csr_array((shares.ravel(), where), shape=(places.size, n_points))


def smooth_jointly(
    masses: Array, widths: tuple[float, float], tilt: float, circular: tuple[bool, bool]
) -> Array:
    """Apply a Gaussian kernel with these deviations, in cells, and the correlation ``tilt``.

    What spills over an edge is folded back, or wraps on a circle. Each marginal is therefore
    what :func:`smooth` makes of it. A width of 0 leaves that variable as it is.
    """
    periods = [
        (n - 1) * (1 if ring else 2) for n, ring in zip(masses.shape[1:], circular, strict=True)
    ]
    for axis in itertools.compress((1, 2), circular):
        line = np.moveaxis(masses, axis, 0)
        masses = np.moveaxis(np.concatenate([line[:1] + line[-1:], line[1:-1]]), 0, axis)
    waves = rfft2(masses, periods)
    waves *= rfft2(_kernel(widths, tilt, periods))
    result: Array = irfft2(waves, periods)
    for axis, ring in enumerate(circular, 1):
        line, half = np.moveaxis(result, axis, 0), periods[axis - 1] // 2
        if ring:
            line = np.concatenate([line[:1] / 2, line[1:], line[:1] / 2])
        else:
            line[1:half] += line[:half:-1]
            line = line[: half + 1]
        result = np.moveaxis(line, 0, axis)
    return np.where(result > _ROUNDING * result.max(axis=(1, 2), keepdims=True), result, 0)


def _kernel(widths: tuple[float, float], tilt: float, periods: list[int]) -> Array:
    """The kernel on a torus."""
    # At the length of the torus the result is already flat.
    deviations = np.clip(widths, 1e-3, periods)
    rows, columns = (np.arange(-int(REACH * sd), int(REACH * sd) + 1) for sd in deviations)
    x, y = rows[:, None] / deviations[0], columns / deviations[1]
    heights = np.exp(-(x * x - 2 * tilt * x * y + y * y) / (2 - 2 * tilt**2))
    cells = rows[:, None] % periods[0] * periods[1] + columns % periods[1]
    wrapped = np.bincount(cells.ravel(), heights.ravel(), periods[0] * periods[1])
    kernel: Array = wrapped.reshape(periods) / heights.sum()
    return kernel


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
