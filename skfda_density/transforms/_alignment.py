"""Sliding densities along their axis until a landmark of each coincides."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from skfda import FDataGrid

from .._core import (
    Collection,
    DensityTransformer,
    Meaning,
    Unrolling,
    aligned_offsets,
    check_features,
    landmarks,
    quoted,
)
from .._numerics import translate


class HorizontalAligner(DensityTransformer[FDataGrid]):
    """Slide densities until a landmark coincides, and cut them to their common support.

    This is the tree's H-CENTR node. The results are rescaled to integrate to 1. Their positions
    and tails are gone, so there is no inverse.

    Densities that lie far from all the others do not narrow the support, and it always covers
    the bulk of a typical density. Beyond its own domain a density counts as zero. Directions
    are first laid out on a line.

    Args:
        feature: The landmark: ``"median"``, ``"mean"``, ``"mode"``, or several to average.

    Attributes:
        center_: Where the landmarks end up: the median of the fitted ones.
        support_: The common support.
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> aligner = HorizontalAligner(feature="mode").fit([[0, 3, 0, 0, 0], [0, 0, 0, 3, 0]])
        >>> aligner.center_, aligner.support_
        (0.5, (0.25, 0.75))
    """

    def __init__(self, *, feature: str | Sequence[str] = ("median", "mode")) -> None:
        self.feature = feature

    def _fit(self, densities: Collection) -> None:
        self._features = check_features("feature", self.feature)
        self._unrolling = Unrolling.of(densities) if densities.axis.is_circle else None
        densities = densities if self._unrolling is None else self._unrolling.apply(densities)
        origins = landmarks(densities, self._features)
        self._offsets = aligned_offsets(densities, origins, len(densities.axis.points))
        points = densities.axis.from_unit(np.median(origins) + self._offsets)
        meaning = Meaning(log=densities.axis.meaning.log)
        self._aligned_axis = replace(
            densities.axis, points=points, domain_range=None, meaning=meaning
        )
        self.center_ = float(np.median(densities.axis.from_unit(origins)))
        self.support_ = (float(points[0]), float(points[-1]))

    def _transform(self, densities: Collection) -> FDataGrid:
        densities = densities if self._unrolling is None else self._unrolling.apply(densities)
        origins = landmarks(densities, self._features)
        # The support ends exactly where a fitted density does. Holding the end values for half
        # a cell keeps the slightest change in that density from turning its end value to zero.
        unit = densities.axis.unit
        grid = np.r_[-unit[1] / 2, unit, 1 + (1 - unit[-2]) / 2]
        held = np.pad(densities.values(), ((0, 0), (1, 1)), mode="edge")
        curves = translate(held, grid, origins, self._offsets)
        if len(rows := np.flatnonzero(~curves.any(axis=1))):
            raise ValueError(
                f"Density {quoted(densities.names, rows[0])} has no mass on the common support. "
                "Align by the mode, or apply UniformMixer first."
            )
        # The other facts are positions, which aligning has changed.
        sizes = {
            name: densities.facts[name] for name in {"size", "bandwidth"} & set(densities.facts)
        }
        return Collection.of(self._aligned_axis, curves, densities.names, sizes).to_fdata()
