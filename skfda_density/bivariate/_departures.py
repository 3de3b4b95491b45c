"""One variable, less what is usual for it at the same value of the other.

Under a straight relation this is the projection across it. It also follows a curved one.
"""

import numpy as np

from .._core import Axis, Collection, JointCollection, Meaning
from .._numerics import Array, Mask, projector, quantiles

#: A line of the grid with less of the pooled mass than this holds only the kernel's far tail.
_LEAST_MASS = 1e-7


class Departures:
    """How far the variable ``k`` lies from its median at each value of the other one.

    Readings at one of its point masses are left out, since they would make a false ridge.
    """

    def __init__(self, reference: JointCollection, ordinary: Mask, k: int) -> None:
        """The grids are even, and the ``ordinary`` densities show the usual relation."""
        own, self._k = reference.plane[k], k
        pooled = np.moveaxis(np.tensordot(ordinary / ordinary.sum(), reference.masses, 1), k, 1)
        smooth = ~own.spikes().any(axis=0)
        gaps, cells = own.unit - _centers(pooled * smooth, own)[:, None], len(own.points) - 1
        reach = 0.5 if own.is_circle else 1.0
        gaps = (gaps + 0.5) % 1 - 0.5 if own.is_circle else gaps
        points = own.width * np.linspace(-reach, reach, round(2 * reach * cells) + 1)
        turn = (float(points[0]), float(points[-1])) if own.is_circle else None
        self._axis = Axis(points, meaning=Meaning(turn))
        places = np.moveaxis((gaps + reach) * cells, 1, k)
        counted = np.moveaxis(np.broadcast_to(smooth, gaps.shape), 1, k).reshape(-1, 1)
        self._projector = projector(places, len(points)).multiply(counted).tocsr()

    def of(self, densities: JointCollection) -> Collection:
        """The density of the departures in each joint density."""
        masses = densities.masses.reshape(len(densities), -1) @ self._projector
        shares, own = masses.sum(axis=1), densities.marginals[self._k]
        heights = np.ascontiguousarray(masses / self._axis.weights)
        if self._axis.is_circle:
            heights[:, [0, -1]] = heights[:, [0, -1]].mean(axis=1, keepdims=True)
        heights[shares < _LEAST_MASS] = 1
        facts = {"size": own.fact("size") * shares, "persistence": own.fact("persistence")}
        return Collection.of(self._axis, heights, densities.names, facts)


def _centers(lines: Array, axis: Axis) -> Array:
    """The median of each line of masses, on [0, 1]; on a circle, its mean direction."""
    rows = np.flatnonzero(lines.sum(axis=1) > _LEAST_MASS)
    if not len(rows):
        return np.full(len(lines), 0.5)
    if axis.is_circle:
        centers = np.unwrap(np.angle(lines[rows] @ np.exp(2j * np.pi * axis.unit))) / (2 * np.pi)
    else:
        # Where the median falls in an empty gap, this is the middle of the gap.
        levels = np.array([0.499, 0.501])
        centers = quantiles(
            np.ascontiguousarray(lines[rows] / axis.weights), axis.unit, levels
        ).mean(axis=1)
    return np.interp(np.arange(len(lines)), rows, centers)
