"""Bringing the two arguments of a binary operation together."""

from dataclasses import replace

import numpy as np

from .._core import Axis, Collection, DensityLike, collect, has_grid
from .._numerics import Array, interpolate, translate


def collect_both(f: DensityLike, g: DensityLike) -> tuple[Collection, Collection]:
    """Check two operands. A bare matrix lies on the other's grid, if that has one."""
    if has_grid(g) and not has_grid(f):
        other, one = collect_both(g, f)
        return one, other
    one = collect(f)
    return one, collect(g, one.axis if has_grid(f) and not has_grid(g) else None)


def require_matching(n_first: int, n_second: int) -> None:
    """Raise an error unless the rows pair up, or one side has a single row."""
    if n_first != n_second and 1 not in (n_first, n_second):
        raise ValueError(
            f"Cannot pair {n_first} densities with {n_second}: the numbers must be equal, or one "
            "of them 1. For distances between all pairs, use skfda.misc.metrics.PairwiseMetric."
        )


def on_one_grid(
    first: Collection, second: Collection, *, same_domain: bool
) -> tuple[Collection, Collection]:
    """Both on the union of their grids. Beyond its own domain a density is zero."""
    if first.axis.matches(second.axis):
        return first, second.on(first.axis)
    one, other = first.axis.points, second.axis.points
    alike = _fills(one, other) or _fills(other, one)
    if same_domain and not alike:
        raise ValueError(
            f"The Bayes space needs one domain for both; got [{one[0]:g}, {one[-1]:g}] and "
            f"[{other[0]:g}, {other[-1]:g}]."
        )
    points = np.union1d(one, other)
    tiny = 1e-8 * (points[-1] - points[0])
    if not alike:
        cliffs = np.array([one[0] - tiny, other[0] - tiny, one[-1] + tiny, other[-1] + tiny])
        points = np.union1d(points, cliffs[(cliffs > points[0]) & (cliffs < points[-1])])
    points = points[np.diff(points, prepend=-np.inf) > tiny / 2]
    axis = replace(first.axis, points=points, domain_range=None)
    return _spread(first, axis, hold=alike), _spread(second, axis, hold=alike)


def _fills(inner: Array, outer: Array) -> bool:
    """Whether a grid spans another but for half a cell at its ends, as cell centres do."""
    gaps = np.array([inner[0] - outer[0], outer[-1] - inner[-1]])
    rounding = 1e-6 * (outer[-1] - outer[0])
    return bool(((gaps > -rounding) & (gaps < np.diff(inner)[[0, -1]] / 2 + rounding)).all())


def _spread(densities: Collection, axis: Axis, *, hold: bool) -> Collection:
    grid = axis.to_unit(densities.axis.points)
    if hold:
        values = interpolate(densities.raw, grid, axis.unit)
    else:
        values = translate(densities.raw, grid, np.zeros(len(densities)), axis.unit)
    return Collection.of(axis, values, densities.names)
