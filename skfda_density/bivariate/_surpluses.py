"""Where each joint density most exceeds the normal ones whose marginals are closest to its own."""

import numpy as np

from .._core import JointCollection
from .._numerics import Array, cell_edges, largest_rectangles, map_blocks, nearest_rows
from ..outliers import N_SIMILAR

#: A point counts as a surplus where it has this many times the mass that the others have there.
_RATIO = 2
#: A penalty per point, as a share of the density's largest mass. It excludes empty regions.
_PENALTY = 0.01


class NormalSurfaces:
    """Some normal joint densities."""

    def __init__(self, densities: JointCollection) -> None:
        self._masses, outlines = densities.masses(), _outlines(densities)
        # In units of each variable's usual spread, which do not depend on its domain.
        spreads = np.median(outlines[..., -1] - outlines[..., 0], axis=0)[:, None]
        self._units, self._outlines = spreads, (outlines / spreads).reshape(len(densities), -1)

    def surpluses(self, densities: JointCollection) -> Array:
        """A row per density: a rectangle on the unit square, its mass there, and the others'."""
        outlines = (_outlines(densities) / self._units).reshape(len(densities), -1)
        edges = [cell_edges(axis.unit) for axis in densities.plane]

        def of_block(rows: slice) -> Array:
            nearest = nearest_rows(outlines[rows], self._outlines, N_SIMILAR)
            own, similar = densities.unclipped(rows), self._masses[nearest].mean(axis=1)
            gains = own - _RATIO * similar - _PENALTY * own.max(axis=(1, 2), keepdims=True)
            found = []
            for i, corners in enumerate(largest_rectangles(gains).astype(int)):
                top, bottom, left, right = corners + np.array([0, 1, 0, 1])
                shares = (each[i, top:bottom, left:right].sum() for each in (own, similar))
                found.append([*edges[0][[top, bottom]], *edges[1][[left, right]], *shares])
            return np.array(found)

        return map_blocks(of_block, len(densities), densities.raw[0].size)


def _outlines(densities: JointCollection) -> Array:
    return np.stack([marginal.outline for marginal in densities.marginals], axis=1)
