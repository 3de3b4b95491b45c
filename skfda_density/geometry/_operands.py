"""Bringing the two arguments of a binary operation together."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core import (
    Axis,
    Collection,
    DensityLike,
    Evening,
    JointCollection,
    Plane,
    bayes_alpha,
    collect,
    collect_joint,
    has_grid,
    is_joint,
    require_same_scale,
)
from .._numerics import Array, extend, union_of_grids


class Pointwise(NamedTuple):
    """Two operands on a domain of size 1, with its quadrature weights and its true size.

    ``alpha`` is the share of uniform density that the Bayes space mixes into them by default.
    """

    first: Array
    second: Array
    weights: Array
    size: float
    alpha: float


def collect_both(f: DensityLike, g: DensityLike) -> tuple[Collection, Collection]:
    """Check two operands. A bare matrix lies on the other's grid, if that has one."""
    if has_grid(g) and not has_grid(f):
        other, one = collect_both(g, f)
        return one, other
    one = collect(f)
    if g is f:
        return one, one
    other = collect(g, one.axis if has_grid(f) and not has_grid(g) else None)
    require_same_scale(one.axis, other.axis)
    if one.axis.is_circle != other.axis.is_circle:  # Plain curves on the grid of a circle.
        circle = one.axis if one.axis.is_circle else other.axis
        return one.on(circle), other.on(circle)
    return one, other


def on_one_grid(
    first: Collection, second: Collection, *, same_domain: bool
) -> tuple[Collection, Collection]:
    """Both on the union of their grids. Beyond its own domain a density is zero."""
    if first.axis.matches(second.axis) or first.axis.wraps(second.axis):
        return first, second.on(first.axis)
    axis, alike = _union(first.axis, second.axis, same_domain=same_domain)
    return _spread(first, axis, hold=alike), _spread(second, axis, hold=alike)


def _on_one_plane(
    first: JointCollection, second: JointCollection, *, same_domain: bool
) -> tuple[Plane, Array, Array]:
    """As :func:`on_one_grid`, one variable at a time."""
    pairs = list(zip(first.plane, second.plane, strict=True))
    for pair in pairs:
        require_same_scale(*pair)
    second = second.on(Plane(*(one if one.wraps(other) else other for one, other in pairs)))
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
    """Two operands of one variable, or of two, at the same points, with long tails drawn in."""
    if is_joint(f) or is_joint(g):
        joint = collect_joint(f)
        joints = joint, joint if g is f else collect_joint(g)
        plane, first, second = _on_one_plane(*joints, same_domain=same_domain)
        evenings = [Evening.of(each) for each in joint.marginals] if joint.plane == plane else []
        even = Plane(*(each.even for each in evenings)) if evenings else plane
        for rows in first, second:
            rows *= plane.weights / even.weights
        second = first if g is f else second
        return Pointwise(first, second, even.weights, plane.area, bayes_alpha(None, *joints))
    both = on_one_grid(*collect_both(f, g), same_domain=same_domain)
    evening = Evening.of(max(both, key=lambda each: each.fact("bandwidth", 0).max()))
    first = evening.apply(both[0]).values()
    second = first if g is f else evening.apply(both[1]).values()
    axis = evening.even
    return Pointwise(first, second, axis.weights, axis.width, bayes_alpha(None, *both))


def _union(first: Axis, second: Axis, *, same_domain: bool) -> tuple[Axis, bool]:
    """The union of two grids, and whether they span the same domain."""
    one, other = first.points, second.points
    points, alike = union_of_grids([one, other])
    if same_domain and not alike:
        raise ValueError(
            f"The Bayes space needs one domain for both; got [{one[0]:g}, {one[-1]:g}] and "
            f"[{other[0]:g}, {other[-1]:g}]."
        )
    return replace(first, points=points, domain_range=None), alike


def _spread(densities: Collection, axis: Axis, *, hold: bool) -> Collection:
    values = extend(densities.raw, axis.to_unit(densities.axis.points), axis.unit, hold=hold)
    return Collection.of(axis, values, densities.names, densities.facts)
