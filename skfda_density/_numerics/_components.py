"""Curves as points in L2: distances, the spatial median and depth, and principal components.

The robust components follow ROBPCA (Hubert, Rousseeuw and Vanden Branden 2005). Its directions are
not drawn at random here, and reweighting is repeated in place of its covariance determinant.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtri, ndtri
from sklearn.utils.extmath import randomized_svd

from ._medians import column_medians, median_and_mad
from ._quadrature import distances
from ._runtime import Array, Indices, Mask, row_blocks

#: Among so many curves, all is exact. Beyond, depths come from so many components.
_MOST_EXACT, _N_KEPT = 500, 100
#: ROBPCA's share of rows to start from. The rest may be outliers.
_CORE = 0.75
#: No row joins that is more than so many times as outlying as those. Otherwise the nearest of a
#: cluster of outliers turn the components towards the rest, which follow.
_REACH = 2
#: The shares of Gaussian rows beyond the two cutoffs. Densities have heavier tails than that, and
#: ROBPCA's 0.025 leaves out so many sound ones that the components turn.
_SCORE_TAIL, _ORTHOGONAL_TAIL = 1e-5, 1e-3
#: Rows are judged in so many classical components, and along so many directions, at most.
_MOST_DIMENSIONS, _MOST_DIRECTIONS = 100, 500
#: Few fits take ten rounds. The limit ends the cycle of a row that lies on a cutoff.
_MOST_ROUNDS = 50
#: Relative to a curve's distance from the mean, an orthogonal distance under this is rounding.
_ROUNDING = 1e-6


def principal_components(
    curves: Array, weights: Array, most: int
) -> tuple[Array, Array, Array, float]:
    """Decompose curves on any grid, through the smaller of their two Gram matrices.

    Where that is large and few components are wanted, subspace iteration finds them instead.

    Returns:
        The mean, the ``most`` leading components (orthonormal rows), their variances, and the
        total variance. A component beyond the rank of the curves is zero.
    """
    mean = curves.mean(axis=0)
    roots = np.sqrt(weights)
    scaled = curves - mean
    scaled *= roots
    if min(scaled.shape) > max(_MOST_EXACT, 5 * most):
        _, singular, axes = randomized_svd(scaled, most, n_oversamples=30, n_iter=4, random_state=0)
        squares = singular**2
    else:
        wide = len(scaled) < len(weights)
        squares, vectors = np.linalg.eigh(scaled @ scaled.T if wide else scaled.T @ scaled)
        squares, axes = squares[::-1][:most], vectors.T[::-1][:most]
        axes = axes @ scaled / np.sqrt(np.maximum(squares, 1e-100))[:, None] if wide else axes
    real = squares > max(1e-13 * squares[0], 1e-22 * len(curves))
    # The sign of an eigenvector is arbitrary; an asymmetric weighting fixes it even for
    # symmetric curves.
    signs = np.where(axes @ np.linspace(1, 2, len(weights)) ** 3 < 0, -1.0, 1.0) * real
    degrees = len(curves) - 1
    total = float(np.vdot(scaled, scaled)) / degrees
    return mean, axes * signs[:, None] / roots, squares * real / degrees, total


def spatial_median_weights(curves: Array, weights: Array) -> Array:
    """The shares that average the curves into the point with the least total L2 distance."""
    shares = np.full(len(curves), 1 / len(curves))
    center = shares @ curves
    scale = distances(curves, center, weights)[:, 1].mean()
    if not np.ptp(curves, axis=0).any():
        return shares
    for _ in range(1000):  # Weiszfeld's iteration
        gaps = distances(curves, center, weights)[:, 1]
        here = gaps <= 1e-9 * scale
        pulls = np.divide(1, gaps, out=np.zeros_like(gaps), where=~here)
        shares = pulls / pulls.sum()
        if here.any():  # Vardi and Zhang's step: leave a curve only if the others pull harder.
            force = np.sqrt(np.square(pulls @ curves - pulls.sum() * center) @ weights)
            stay = here.sum() / max(force, here.sum())
            shares = (1 - stay) * shares + stay * here / here.sum()
        previous, center = center, shares @ curves
        if np.sqrt(np.square(center - previous) @ weights) < 1e-9 * scale:
            break
    return shares


def squared_distances(points: Array, others: Array) -> Array:
    """Squared Euclidean distances between all rows. Centre both first, to keep the digits."""
    result = points @ others.T
    result *= -2
    norms, other_norms = (np.einsum("ij,ij->i", each, each) for each in (points, others))
    for rows in row_blocks(*result.shape):  # With the norms added first, it stays symmetric.
        result[rows] += norms[rows, None] + other_norms
    return np.maximum(result, 0, out=result)


def nearest_rows(points: Array, others: Array, count: int) -> Indices:
    """For each point, the rows of the ``count`` nearest others, or of all if there are fewer."""
    count = min(count, len(others))
    return np.argpartition(squared_distances(points, others), count - 1)[:, :count]


def euclidean_distances(points: Array, others: Array) -> Array:
    """The distances between all rows, with no large array but the result. Centres both in place.

    Rounding leaves up to 1e-7 of the largest distance, so whatever is closer than that is 0.
    """
    center = others.mean(axis=0)
    points -= center
    if others is not points:
        others -= center
    result = squared_distances(points, others)
    result[result < 1e-14 * result.max()] = 0
    return np.sqrt(result, out=result)


def spatial_depths(curves: Array, reference: Array, weights: Array) -> Array:
    """One minus the length of the mean unit vector from the reference curves to each curve.

    Many reference curves are projected on the leading components of a sample of them, which
    changes a depth by up to about 0.005.
    """
    sample = reference[shuffled_by_content(reference)[:_MOST_EXACT]]
    center, roots = column_medians(sample), np.sqrt(weights)
    axes = None
    if len(reference) > _MOST_EXACT and len(weights) > _N_KEPT:
        axes = principal_components(sample, weights, _N_KEPT)[1] * roots

    def coordinates(rows: Array) -> Array:
        """The last of projected ones is the length of what the components leave."""
        points = (rows - center) * roots
        if axes is None:
            return points
        scores = points @ axes.T
        left = np.einsum("ij,ij->i", points, points) - np.einsum("ij,ij->i", scores, scores)
        return np.column_stack([scores, np.sqrt(np.maximum(left, 0))])

    others = np.vstack([coordinates(reference[rows]) for rows in row_blocks(*reference.shape)])
    result = np.empty(len(curves))
    for rows in row_blocks(len(curves), max(others.shape)):
        points = coordinates(curves[rows])
        gaps = np.sqrt(squared_distances(points, others))
        # A curve has no direction to its own copy, whatever rounding makes of their distance.
        apart = gaps > 1e-6 * np.linalg.norm(points, axis=1, keepdims=True) + 1e-10
        pulls = np.divide(1, gaps, out=np.zeros_like(gaps), where=apart)
        total = pulls.sum(axis=1, keepdims=True) * points - pulls @ others
        result[rows] = 1 - np.linalg.norm(total, axis=1) / len(others)
    return np.maximum(result, 0)


def shuffled_by_content(rows: Array) -> Indices:
    """An order that is as good as random, yet the same however the rows were ordered."""
    keys = np.einsum("ij,j", rows, np.sin(np.linspace(0.4, 7.7, rows.shape[1])))
    return np.random.default_rng(0).permutation(np.argsort(keys))


def component_distances(gaps: Array, weights: Array, axes: Array, variances: Array) -> Array:
    """For each centred curve, its Mahalanobis distance along the axes and its distance off them."""
    scores = gaps @ (axes * weights).T
    along = np.sqrt(np.square(scores[:, variances > 0]) @ (1 / variances[variances > 0]))
    across, whole = (np.sqrt(np.square(each) @ weights) for each in (gaps - scores @ axes, gaps))
    return np.column_stack([along, np.where(across > _ROUNDING * whole + 1e-10, across, 0)])


class Cutoffs(NamedTuple):
    """The limits of the two distances, for k components.

    Densities lie on a curved surface, which leaves the plane of the components as the score
    distance d grows. So the orthogonal limit is ``orthogonal * sqrt(1 + d**2 / k)``.
    """

    score: float
    orthogonal: float
    n_components: int

    @classmethod
    def of(cls, distances: Array, count: int) -> Self:
        """From chi-square, and from a normal law for the orthogonal distance's power 2/3."""
        relative = distances[:, 1:] / cls(1, 1, count).at(distances)[:, 1:]
        (center,), (spread,) = median_and_mad(relative ** (2 / 3))
        orthogonal = (center - ndtri(_ORTHOGONAL_TAIL) * spread) ** 1.5
        return cls(np.sqrt(chdtri(count, _SCORE_TAIL)), orthogonal, count)

    def at(self, distances: Array) -> Array:
        """Both limits for each row of distances."""
        growth = np.sqrt(1 + distances[:, 0] ** 2 / self.n_components)
        return np.column_stack([np.full(len(growth), self.score), self.orthogonal * growth])


def regular_rows(curves: Array, weights: Array, count: int) -> Mask:
    """Start from the least outlying rows, and refit to those within both cutoffs until settled."""
    most = max(_MOST_DIMENSIONS, 2 * count)
    center, axes, variances, _ = principal_components(curves, weights, most)
    points, ones = (curves - center) @ (axes * weights).T, np.ones(len(axes))
    # Unscaled, most lines run near the first component, and outliers along the next are missed.
    scaled = points[:, : count + 1] / np.sqrt(np.where(variances, variances, 1)[: count + 1])
    outlyingness = np.maximum(_outlyingness(points), _outlyingness(scaled))
    least = max(int(np.ceil(_CORE * len(points))), min(count + 1, len(points)))
    edge = np.sort(outlyingness)[least - 1] * (1 + 1e-9)
    kept: Mask = outlyingness <= edge
    for _ in range(_MOST_ROUNDS):
        center, axes, variances, _ = principal_components(points[kept], ones, count)
        distances = component_distances(points - center, ones, axes, variances)
        cutoffs = Cutoffs.of(distances, count).at(distances)
        within = np.asarray((distances <= cutoffs).all(axis=1) & (outlyingness <= _REACH * edge))
        if np.array_equal(within, kept) or within.sum() <= max(count, len(points) / 2):
            break
        kept = within
    return kept


def _outlyingness(points: Array) -> Array:
    """Stahel and Donoho's: the largest robust z-score along lines from the spatial median."""
    gaps = points - spatial_median_weights(points, np.ones(points.shape[1])) @ points
    projections = gaps @ gaps[shuffled_by_content(points)[:_MOST_DIRECTIONS]].T
    center, spread = median_and_mad(projections)
    floor = 1e-9 * np.abs(projections).max() + np.finfo(float).tiny
    largest: Array = (np.abs(projections - center) / np.maximum(spread, floor)).max(axis=1)
    return largest
