"""Ways to lay densities on a circle out on a line, wherever the circle has its origin."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._numerics import Array, cumulative, interpolate
from ._axis import Axis
from ._collection import Collection

#: The share of a turn over which a cut fades out on one side and in on the other. A sharp cut
#: would leave a step in each density, and detectors would compare the steps.
_SEAM = 0.125
#: Densities are cut one by one unless that leaves them this much less alike than a common cut.
#: Near a tie either will do, and only their own cuts suit an outlier that points the other way.
_MARGIN = 1.15
#: Enough to compare shapes, and to find the emptiest eighth of a turn.
_N_ANGLES = 128
#: A circle can be cut open in an eighth of a turn that holds less than this share of the mass.
_EMPTY = 0.02


def require_line(densities: Collection, purpose: str) -> None:
    """Raise an error that names the period, if the densities lie on a circle."""
    if densities.axis.is_circle:
        raise ValueError(
            f"{purpose} does not take densities on a circle (period={densities.axis.width:g})."
        )


def cut_open(densities: Collection, purpose: str) -> Axis:
    """The axis, with a circle turned so that it starts and ends where it is empty.

    It is turned by whole cells, so an even grid keeps its values.

    Raises:
        ValueError: If the densities have mass all round the circle.
    """
    axis = densities.axis
    if not axis.is_circle:
        return axis
    cdf = cumulative(densities.values().mean(axis=0, keepdims=True), axis.unit)[0]
    offsets = axis.unit[:-1, None] + np.array([-0.5, 0.5]) * _SEAM
    masses = np.diff(np.interp(offsets % 1, axis.unit, cdf) + np.floor(offsets))[:, 0]
    if masses.min() > _EMPTY:
        raise ValueError(
            f"{purpose} needs an interval, but these densities have mass all round their circle "
            f"(period={axis.width:g}), so it cannot be cut open. The Wasserstein and Bayes "
            "geometries take circles."
        )
    # Of the places that are all but empty, the one furthest from the mean direction.
    center = _mean_directions(densities.values().mean(axis=0, keepdims=True), axis)[0]
    nearness = np.cos(2 * np.pi * (axis.unit[:-1] - center))
    cut = (masses + 1e-4 * nearness).argmin()
    points = np.append(axis.points[cut:-1], axis.points[: cut + 1] + axis.width)
    return replace(axis, points=points, domain_range=None)


@dataclass(frozen=True, eq=False)
class Unrolling:
    """Cuts each density opposite its mean direction, or all of them where they have least mass.

    The first suits densities that move around the circle. The second suits those with peaks on
    opposite sides, whose mean direction is a matter of chance.

    Attributes:
        center: The middle of the line, in turns.
        own_cuts: Whether each density is cut by itself.
        line: The axis of the results.
    """

    center: float
    own_cuts: bool
    line: Axis

    @classmethod
    def of(cls, densities: Collection) -> Self:
        """Choose the cuts for a collection."""
        axis, values = densities.axis, densities.values()
        pooled, means = values.mean(axis=0), _mean_directions(values, axis)
        angles = np.arange(_N_ANGLES) / _N_ANGLES
        center = float(_mean_directions(pooled[None], axis)[0])
        in_place, turned = (
            np.array([np.interp(m + angles, axis.unit, row, period=1) for m, row in pairs])
            for pairs in (((center, row) for row in values), zip(means, values, strict=True))
        )
        own_cuts = _dispersion(turned) < _MARGIN * _dispersion(in_place)
        if not own_cuts:
            seam = np.exp(np.cos(2 * np.pi * (angles[:, None] - angles)) / _SEAM)
            center += float(angles[(seam @ in_place.mean(axis=0)).argmin()]) + 0.5
        reach = (1 if own_cuts else 0.5) + _SEAM / 2
        points = center + np.linspace(-reach, reach, int(2 * reach * len(axis.points)))
        meaning = axis.meaning._replace(point_masses=())
        line = replace(axis, points=axis.from_unit(points), domain_range=None, meaning=meaning)
        return cls(center, own_cuts, line)

    def apply(self, densities: Collection) -> Collection:
        """The densities on the line. Wrapped around the circle, they are the originals again."""
        axis, values = densities.axis, densities.values()
        turns, middles = axis.to_unit(self.line.points), np.full(len(values), self.center)
        if self.own_cuts:
            middles += (_mean_directions(values, axis) - self.center + 0.5) % 1 - 0.5
        inside = np.clip((0.5 - np.abs(turns - middles[:, None])) / _SEAM, -0.5, 0.5)
        curves = interpolate(values, axis.unit, turns % 1) * (1 + np.sin(np.pi * inside))
        return Collection.of(self.line, curves, densities.names, densities.facts)


def _mean_directions(values: Array, axis: Axis) -> Array:
    """Each density's circular mean, in turns from the start of the axis."""
    directions: Array = np.angle(values @ (np.exp(2j * np.pi * axis.unit) * axis.weights))
    return directions / (2 * np.pi)


def _dispersion(curves: Array) -> float:
    return float(np.abs(curves - np.median(curves, axis=0)).mean()) + 1e-9
