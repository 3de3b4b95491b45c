"""Joint densities seen from one direction: the marginals, and the sliced Wasserstein distance."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from skfda import FDataGrid

from .._core import (
    QUANTILE_LEVELS,
    Axis,
    Collection,
    JointCollection,
    as_tuple,
    check_count,
    check_positive,
    collect_joint,
    require_line,
    require_matching,
    require_same_scale,
)
from .._numerics import Array, Indices, projector, trapezoid_weights
from ..geometry import Metric

#: Evenly spaced directions give the exact mean for a shift. So many come close for Gaussians too.
_N_DIRECTIONS = 32
#: A projection has at most so many cells, however long the tails.
_MOST_CELLS = 4000
#: Their masses and quantile functions take about 70 MB.
_PAIRS_AT_ONCE = 128


def marginals(X: Any) -> tuple[FDataGrid, FDataGrid]:
    """Integrate out each variable of joint densities in turn.

    Args:
        X: Joint densities.

    Returns:
        The densities of the first variable and of the second. They keep the names, and what is
        known of the readings.

    Examples:
        >>> first, second = marginals(FDataGrid(np.ones((1, 3, 3)), [[0, 1, 2], [0, 2, 4]]))
        >>> first.data_matrix.ravel(), second.data_matrix.ravel()
        (array([0.5, 0.5, 0.5]), array([0.25, 0.25, 0.25]))
    """
    first, second = collect_joint(X).marginals
    return first.to_fdata(), second.to_fdata()


class _SlicedWasserstein(Metric):
    r"""The sliced 2-Wasserstein distance between joint densities.

    It is :math:`(\frac1\pi \int_0^\pi W_2^2(f_\theta, g_\theta) \, d\theta)^{1/2}`, where
    :math:`f_\theta` is the projection of :math:`f` onto the direction :math:`\theta`. A shift by
    the vector :math:`c` has the distance :math:`|c| / \sqrt2`.

    Args:
        f: Joint densities.
        g: As many joint densities, or one, on any grid and domain.
        units: What counts as a length of 1 in each variable. Where the two measure different
            things, pass their standard deviations, or the larger numbers will rule the distance.
        n_directions: The number of evenly spaced directions, from 2 to 10,000.

    Returns:
        A distance per pair of rows.

    Examples:
        >>> flat, grid = np.ones((1, 51, 51)), np.linspace(0, 1, 51)
        >>> f, g = FDataGrid(flat, [grid, grid]), FDataGrid(flat, [grid + 3, grid + 3])
        >>> sliced_wasserstein_distance(f, g).round(3)
        array([3.])
    """

    __name__ = "sliced_wasserstein_distance"

    def __call__(
        self,
        f: Any,
        g: Any,
        *,
        units: tuple[float, float] = (1.0, 1.0),
        n_directions: int = _N_DIRECTIONS,
    ) -> Array:
        if len(lengths := [check_positive("units", unit) for unit in as_tuple(units)]) != 2:
            raise ValueError(f"units takes a length for each variable; got {units!r}.")
        count = check_count("n_directions", n_directions, 2, 10_000)
        one, other = _collect(f), _collect(g)
        for own in zip(one.plane, other.plane, strict=True):
            require_same_scale(*own)
        require_matching(len(one), len(other))

        def between(rows: Indices) -> Array:
            both = (each if len(each) == 1 else each.take(rows) for each in (one, other))
            slices = zip(*(_slices(each, lengths, count) for each in both), strict=True)
            return np.asarray(sum(np.square(a - b).sum(axis=1) for a, b in slices))

        n_pairs = max(len(one), len(other))
        blocks = np.array_split(np.arange(n_pairs), n_pairs // _PAIRS_AT_ONCE + 1)
        return np.sqrt(np.concatenate([between(rows) for rows in blocks]) / count)

    def _all_pairs(self, f: Any, g: Any) -> Array:
        one, other = (_slices(_collect(each), [1, 1], _N_DIRECTIONS) for each in (f, g))
        pairs = ((a, a) for a in one) if g is f else zip(one, other, strict=True)
        squares: Array = np.asarray(sum(cdist(a, b, "sqeuclidean") for a, b in pairs))
        return np.sqrt(squares / _N_DIRECTIONS)


def _collect(surfaces: Any) -> JointCollection:
    """Checked joint densities. A circle has no straight projections."""
    densities = collect_joint(surfaces)
    for marginal in densities.marginals:
        require_line(marginal, "sliced_wasserstein_distance")
    return densities


def _slices(densities: JointCollection, units: list[float], count: int) -> Iterator[Array]:
    """The quantile functions in each direction, with the quadrature weights folded in."""
    densities = densities.on(densities.regular_plane)
    x, y = (axis.points / unit for axis, unit in zip(densities.plane, units, strict=True))
    masses = np.asfortranarray(densities.masses().reshape(len(densities), -1))
    roots = np.sqrt(trapezoid_weights(QUANTILE_LEVELS))
    for angle in np.pi * np.arange(count) / count:
        across, along = np.cos(angle) * x, np.sin(angle) * y
        # With finer cells than this, the rows of the grid would show as stripes.
        step = max(np.abs(np.diff(across)).min(), np.abs(np.diff(along)).min())
        step = max(step, (np.ptp(across) + np.ptp(along)) / _MOST_CELLS)
        start = across.min() + along.min()
        places = (across[:, None] + along - start) / step
        axis = Axis(start + step * np.arange(int(np.ceil(places.max() - 1e-9)) + 1))
        heights = masses @ projector(places, len(axis.points)) / axis.weights
        line = Collection.of(axis, np.ascontiguousarray(heights), densities.names)
        yield axis.from_unit(line.quantiles(QUANTILE_LEVELS)) * roots


sliced_wasserstein_distance = _SlicedWasserstein()
