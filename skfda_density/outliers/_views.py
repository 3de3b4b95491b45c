"""Views: ways of turning densities into curves, and curves into numbers.

A view is a frozen, hashable description. Detectors whose views are equal share one computation.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from .._core import LEAST_DENSITY, Axis, Collection, Evening, common_support, landmarks
from .._numerics import (
    Array,
    cell_edges,
    centered_logs,
    column_medians,
    distances,
    log_quantile_densities,
    map_blocks,
    translate,
)

Region = tuple[float, float]

DISTANCES = ("L1", "L2", "sup")
WHOLE: Region = (0.0, 1.0)
#: The choice of grid alone changes a curve on [0, 1] by about this much, which is no evidence.
RESOLUTION = 1e-3


class FittedView(NamedTuple):
    """A view fitted to a collection: column j of its curves stands for ``edges[j : j + 2]``."""

    edges: Array
    curves: Callable[[Collection], Array]

    def weights(self, region: Region) -> Array:
        """How much of each column's cell lies in the region."""
        return cell_weights(self.edges, region)


class Exceedance(NamedTuple):
    """A value beyond its fence."""

    statistic: str
    region: Region
    value: float
    usual: float
    axis: Axis


def cell_weights(edges: Array, region: Region) -> Array:
    """How much of each cell lies in the region."""
    overlaps = np.diff(np.clip(edges, *region))
    return np.where(overlaps > 1e-12, overlaps, 0.0)


@dataclass(frozen=True)
class View(ABC):
    """By default, a view's statistics are distances to the pointwise median (Eq. 6)."""

    two_sided: ClassVar[tuple[str, ...]] = ()

    @property
    @abstractmethod
    def name(self) -> str:
        """The node of the transformation tree."""

    @abstractmethod
    def frame(self, densities: Collection, hull: Region) -> FittedView:
        """Fix the curves, which must cover ``hull``."""

    @abstractmethod
    def describe(self, exceedance: Exceedance) -> str:
        """What it means that a value lies beyond its fence."""

    def reference(self, curves: Array) -> Array:
        """What other curves are compared with."""
        return column_medians(curves)

    def statistics(self, curves: Array, reference: Array, weights: Array) -> dict[str, Array]:
        """Numbers that say how each curve departs from the reference."""
        return dict(zip(DISTANCES, distances(curves, reference, weights).T, strict=True))

    def resolution(self, statistic: str, densities: Collection) -> float:
        """A difference too small to be evidence, since the grid alone can cause it."""
        return RESOLUTION

    def source(self, statistic: str) -> str:
        """The name that a reason gives for its evidence."""
        return self.name

    def label(self, statistic: str, region: Region) -> str:
        """The statistic's column in ``explain``."""
        where = "" if region == WHOLE else f" [{region[0]:g}, {region[1]:g}]"
        return f"{self.name} {statistic}{where}"


@dataclass(frozen=True)
class LQDView(View):
    """Log quantile densities, on those of ``n_points`` even levels that are needed."""

    alpha: float
    normalized: bool
    n_points: int

    @property
    def name(self) -> str:
        return "nLQD" if self.normalized else "LQD"

    def frame(self, densities: Collection, hull: Region) -> FittedView:
        levels = np.linspace(0, 1, self.n_points)
        whole = FittedView(cell_edges(levels), partial(self._curves, levels))
        first, last = np.flatnonzero(whole.weights(hull))[[0, -1]]
        needed = partial(self._curves, levels[first : last + 1])
        return FittedView(whole.edges[first : last + 2], needed)

    def _curves(self, levels: Array, densities: Collection) -> Array:
        return densities.map(
            log_quantile_densities,
            levels,
            self.alpha,
            normalized=self.normalized,
            floor=LEAST_DENSITY,
        )

    def describe(self, exceedance: Exceedance) -> str:
        start, stop = exceedance.region
        return f"odd shape between its {100 * start:g}% and {100 * stop:g}% quantiles"


@dataclass(frozen=True)
class CLRView(View):
    """Centred log-ratios of the aligned densities, on their common support."""

    alpha: float
    features: tuple[str, ...]

    @property
    def name(self) -> str:
        return "CLR"

    def frame(self, densities: Collection, hull: Region) -> FittedView:
        evening = Evening.of(densities)
        densities = evening.apply(densities)
        start, stop = common_support(densities, landmarks(densities, self.features))
        offsets = np.linspace(start, stop, max(len(densities.axis.points), 512))
        edges = cell_edges(np.linspace(0, 1, len(offsets)))
        return FittedView(edges, partial(self._curves, evening, offsets))

    def _curves(self, evening: Evening, offsets: Array, given: Collection) -> Array:
        densities = evening.apply(given)
        origins = landmarks(densities, self.features)

        def of_block(rows: slice) -> Array:
            aligned = translate(densities.raw[rows], densities.axis.unit, origins[rows], offsets)
            # The clr ignores a factor, so mixing need only add its share of the row's mass.
            if not self.alpha:
                return centered_logs(aligned / densities.mass[rows, None], offsets)
            aligned += self.alpha / (1 - self.alpha) * densities.mass[rows, None]
            return centered_logs(aligned, offsets)

        return map_blocks(of_block, len(densities), len(offsets))

    def describe(self, exceedance: Exceedance) -> str:
        return "odd shape once aligned with the others"


@dataclass(frozen=True)
class SlopeView(View):
    """The slope on each cell of the grid, which is exact for the interpolant."""

    @property
    def name(self) -> str:
        return "DIFF"

    def frame(self, densities: Collection, hull: Region) -> FittedView:
        return FittedView(densities.axis.unit, self._curves)

    def _curves(self, densities: Collection) -> Array:
        return densities.slopes()

    def describe(self, exceedance: Exceedance) -> str:
        return "unusual slopes"


@dataclass(frozen=True)
class MedianView(View):
    """The median, in the user's units."""

    two_sided = ("median",)

    @property
    def name(self) -> str:
        return "MED"

    def frame(self, densities: Collection, hull: Region) -> FittedView:
        return FittedView(np.array(WHOLE), self._curves)

    def _curves(self, densities: Collection) -> Array:
        return densities.axis.from_unit(densities.medians)[:, None]

    def statistics(self, curves: Array, reference: Array, weights: Array) -> dict[str, Array]:
        return {"median": curves[:, 0]}

    def resolution(self, statistic: str, densities: Collection) -> float:
        spread = np.median(densities.outline[:, 3] - densities.outline[:, 1])
        return RESOLUTION * float(spread) * densities.axis.width

    def label(self, statistic: str, region: Region) -> str:
        return statistic

    def describe(self, exceedance: Exceedance) -> str:
        axis, side = exceedance.axis, "above" if exceedance.value > exceedance.usual else "below"
        median, usual = map(
            axis.format, axis.to_unit(np.array([exceedance.value, exceedance.usual]))
        )
        return f"median {median} is far {side} the usual {usual}"
