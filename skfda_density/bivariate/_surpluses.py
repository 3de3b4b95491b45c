"""Where each joint density most exceeds the normal ones whose marginals are closest to its own."""

import numpy as np

from .._core import JointCollection
from .._numerics import Array, cell_edges, largest_rectangles, map_blocks, squared_distances

#: Enough to average their noise away, and few enough to come from the same season.
_NEIGHBORS = 10
#: A point counts as a surplus where it has this many times the mass that the others have there.
_RATIO = 2
#: The price of a point, as a share of the density's highest. It keeps empty ground out.
_PRICE = 0.01


class Examples:
    """Some normal joint densities."""

    def __init__(self, densities: JointCollection) -> None:
        self._masses, outlines = densities.masses, _outlines(densities)
        # In units of each variable's usual spread, which owe nothing to its domain.
        spreads = np.median(outlines[..., -1] - outlines[..., 0], axis=0)[:, None]
        self._units, self._outlines = spreads, (outlines / spreads).reshape(len(densities), -1)

    def surpluses(self, densities: JointCollection) -> Array:
        """A row per density: a rectangle on the unit square, its mass there, and the others'."""
        outlines = (_outlines(densities) / self._units).reshape(len(densities), -1)
        count = min(_NEIGHBORS, len(self._masses))
        edges = [cell_edges(axis.unit) for axis in densities.plane]

        def of_block(rows: slice) -> Array:
            gaps, own = squared_distances(outlines[rows], self._outlines), densities.unpiled[rows]
            similar = self._masses[np.argpartition(gaps, count - 1)[:, :count]].mean(axis=1)
            gains = own - _RATIO * similar - _PRICE * own.max(axis=(1, 2), keepdims=True)
            found = []
            for i, corners in enumerate(largest_rectangles(gains).astype(int)):
                top, bottom, left, right = corners + np.array([0, 1, 0, 1])
                shares = (each[i, top:bottom, left:right].sum() for each in (own, similar))
                found.append([*edges[0][[top, bottom]], *edges[1][[left, right]], *shares])
            return np.array(found)

        return map_blocks(of_block, len(densities), densities.masses[0].size)


def _outlines(densities: JointCollection) -> Array:
    return np.stack([marginal.outline for marginal in densities.marginals], axis=1)
