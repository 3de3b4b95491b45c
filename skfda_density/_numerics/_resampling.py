"""Curves between their grid points, on other grids, and on one grid that several share."""

from collections.abc import Sequence

import numpy as np

from ._quadrature import cumulative, normalize, trapezoid_weights
from ._runtime import Array, compiled

#: A thousandth of the mass moves no percentile by more than a tenth of the step to the next.
NEGLIGIBLE_MASS = 1e-3
# Point values that are off by this much have stepped over a peak; less is mended by rescaling.
_MISSED_MASS = 0.1
#: Up to so many common bins, no edge is given up. scikit-fda's cost grows as their cube.
_MOST_EXACT_BINS = 250


def interpolate(curves: Array, grid: Array, points: Array) -> Array:
    """Each row at the same points; beyond the grid its end values hold."""
    cell = np.clip(np.searchsorted(grid, points) - 1, 0, len(grid) - 2)
    share = np.clip((points - grid[cell]) / np.diff(grid)[cell], 0, 1)
    return np.ascontiguousarray(curves[:, cell] * (1 - share) + curves[:, cell + 1] * share)


@compiled
def translate(densities: Array, grid: Array, origins: Array, offsets: Array) -> Array:
    """Row i at ``origins[i] + offsets`` for increasing offsets; zero beyond the grid."""
    result = np.zeros((len(densities), len(offsets)))
    inverse_steps = 1 / (grid[1:] - grid[:-1])
    for i in range(len(densities)):
        j = 0
        for k in range(len(offsets)):
            x = origins[i] + offsets[k]
            # The margin keeps rounding error from pushing an end point off the grid.
            if grid[0] - 1e-9 <= x <= grid[-1] + 1e-9:
                while j < len(grid) - 2 and grid[j + 1] < x:
                    j += 1
                share = min(max((x - grid[j]) * inverse_steps[j], 0.0), 1.0)
                result[i, k] = densities[i, j] * (1 - share) + densities[i, j + 1] * share
    return result


def regrid(densities: Array, grid: Array, points: Array) -> tuple[Array, Array]:
    """Move densities to other points, which may span another interval.

    Returns:
        The densities, and the share of each that lay beyond the points. That share is counted
        at the nearer end.
    """
    result, cdf = _point_values(densities, grid, points), cumulative(densities, grid)
    outside = 1 - np.diff(interpolate(cdf, grid, points[[0, -1]]))[:, 0]
    weights = trapezoid_weights(points)
    # Where point values miss mass, beyond the ends or in a narrow peak, cell averages keep it.
    missed = (outside > NEGLIGIBLE_MASS) | (np.abs(result @ weights - 1) > _MISSED_MASS)
    result[missed] = _cell_masses(cdf[missed], grid, points) / weights
    return normalize(result, points), outside


def regrid_masses(masses: Array, grid: Array, points: Array) -> Array:
    """As :func:`regrid`, along the last axis of joint masses."""
    hats = np.diag(1 / trapezoid_weights(grid))
    result = masses @ (_point_values(hats, grid, points) * trapezoid_weights(points))
    averaged = _cell_masses(cumulative(hats, grid), grid, points)
    outside = masses.sum(axis=1) @ ((grid < points[0]) | (grid > points[-1]))
    missed = (outside > NEGLIGIBLE_MASS) | (np.abs(result.sum(axis=(1, 2)) - 1) > _MISSED_MASS)
    result[missed] = masses[missed] @ averaged
    shares: Array = result / result.sum(axis=(1, 2), keepdims=True)
    return shares


def _point_values(densities: Array, grid: Array, points: Array) -> Array:
    result = interpolate(densities, grid, points)
    # A grid of cell centres stops just short of the interval that it describes.
    reach = (2 * grid[0] - grid[1], 2 * grid[-1] - grid[-2])
    result[:, (points < reach[0]) | (points > reach[1])] = 0
    return result


def _cell_masses(cdf: Array, grid: Array, points: Array) -> Array:
    """The mass that lies nearest to each point."""
    edges = np.concatenate([[-np.inf], (points[1:] + points[:-1]) / 2, [np.inf]])
    return np.maximum(np.diff(interpolate(cdf, grid, edges)), 0)


def union_of_grids(grids: Sequence[Array]) -> tuple[Array, bool]:
    """The points of all the grids, and whether these span the same domain.

    If they do not, a point just beyond each end lets a curve fall to zero there.
    """
    points = np.unique(np.concatenate(grids))
    widest = max(grids, key=np.ptp)
    alike = all(_fills(grid, widest) for grid in grids)
    tiny = 1e-8 * (points[-1] - points[0])
    if not alike:
        cliffs = np.array([(grid[0] - tiny, grid[-1] + tiny) for grid in grids])
        points = np.union1d(points, cliffs[(cliffs > points[0]) & (cliffs < points[-1])])
    return points[np.diff(points, prepend=-np.inf) > tiny / 2], alike


def _fills(inner: Array, outer: Array) -> bool:
    """Whether a grid spans another but for half a cell at its ends, as cell centres do."""
    gaps = np.array([inner[0] - outer[0], outer[-1] - inner[-1]])
    rounding = 1e-6 * (outer[-1] - outer[0])
    return bool(((gaps > -rounding) & (gaps < np.diff(inner)[[0, -1]] / 2 + rounding)).all())


def extend(curves: Array, grid: Array, points: Array, *, hold: bool) -> Array:
    """Curves at points on [0, 1]. Beyond their grid they hold their end values, or are zero."""
    if hold:
        return interpolate(curves, grid, points)
    return translate(curves, grid, np.zeros(len(curves)), points)


def common_bins(edges: Sequence[Array], levels: Sequence[Array]) -> tuple[Array, Array]:
    """Common edges for distribution functions that are straight between edges of their own.

    Each common bin is split at the edge where some function is furthest from straight, until
    none is off at all or, once there are many bins, by more than a negligible mass.

    Returns:
        The edges, and each row's mass in each bin.
    """
    places, rows = np.concatenate(edges), list(zip(edges, levels, strict=True))
    kept = np.array([places.min(), places.max()])
    while True:
        shared = np.array([np.interp(kept, x, level) for x, level in rows])
        traced = [np.interp(x, kept, row) for x, row in zip(edges, shared, strict=True)]
        errors = np.abs(np.concatenate(traced) - np.concatenate(levels))
        tolerance = NEGLIGIBLE_MASS if len(kept) > _MOST_EXACT_BINS else 1e-9
        worst = places[np.argsort(-errors)[: np.count_nonzero(errors > tolerance)]]
        if not len(worst):
            return kept, np.maximum(np.diff(shared), 0)
        firsts = np.unique(np.searchsorted(kept, worst), return_index=True)[1]
        kept = np.union1d(kept, worst[firsts])
