"""Bringing the two arguments of a binary operation together."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core import (
    Axis,
    Collection,
    DensityLike,
    JointCollection,
    Plane,
    collect,
    collect_joint,
    has_grid,
    is_joint,
)
from .._numerics import Array, interpolate, translate


class Pointwise(NamedTuple):
    """Two operands on a domain of size 1, with its quadrature weights and its true size."""

    first: Array
    second: Array
    weights: Array
    size: float


def collect_both(f: DensityLike, g: DensityLike) -> tuple[Collection, Collection]:
    """Check two operands. A bare matrix lies on the other's grid, if that has one."""
    if has_grid(g) and not has_grid(f):
        other, one = collect_both(g, f)
        return one, other
    one = collect(f)
    if g is f:
        return one, one
    return one, collect(g, one.axis if has_grid(f) and not has_grid(g) else None)


def on_one_grid(
    first: Collection, second: Collection, *, same_domain: bool
) -> tuple[Collection, Collection]:
    """Both on the union of their grids. Beyond its own domain a density is zero."""
    if first.axis.matches(second.axis):
        return first, second.on(first.axis)
    axis, alike = _union(first.axis, second.axis, same_domain=same_domain)
    return _spread(first, axis, hold=alike), _spread(second, axis, hold=alike)


def _on_one_plane(
    first: JointCollection, second: JointCollection, *, same_domain: bool
) -> tuple[Plane, Array, Array]:
    """As :func:`on_one_grid`, one variable at a time."""
    shape = (-1, *first.plane.shape), (-1, *second.plane.shape)
    values = [first.values().reshape(shape[0]), second.values().reshape(shape[1])]
    axes = list(first.plane)
    for k, own in enumerate(zip(first.plane, second.plane, strict=True)):
        if not own[0].matches(own[1]):
            axes[k], alike = _union(*own, same_domain=same_domain)
            for side, axis in enumerate(own):
                hats = Collection.of(axis, np.eye(len(axis.points)), ())
                moved = np.tensordot(
                    values[side], _spread(hats, axes[k], hold=alike).raw, (k + 1, 0)
                )
                values[side] = np.moveaxis(moved, 2, k + 1)
    plane = Plane(*axes)
    one, other = (rows.reshape(len(rows), -1) for rows in values)
    return plane, one / (one @ plane.weights)[:, None], other / (other @ plane.weights)[:, None]


def pointwise(f: DensityLike, g: DensityLike, *, same_domain: bool) -> Pointwise:
    """Two operands of one variable, or of two, at the same points."""
    if is_joint(f) or is_joint(g):
        joint = collect_joint(f)
        plane, *values = _on_one_plane(
            joint, joint if g is f else collect_joint(g), same_domain=same_domain
        )
        return Pointwise(values[0], values[1], plane.weights, plane.area)
    one, other = on_one_grid(*collect_both(f, g), same_domain=same_domain)
    return Pointwise(one.values(), other.values(), one.axis.weights, one.axis.width)


def _union(first: Axis, second: Axis, *, same_domain: bool) -> tuple[Axis, bool]:
    """The union of two grids, and whether they span the same domain."""
    one, other = first.points, second.points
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
    return replace(first, points=points, domain_range=None), alike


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
