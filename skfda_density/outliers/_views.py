"""Views: ways of turning densities into curves, and curves into numbers.

A view is a frozen, hashable description. Detectors whose views are equal share one computation.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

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
    mix,
    translate,
)

Region = tuple[float, float]
#: The edges of the cells that a view's columns stand for, and the function that gives its curves.
Frame = tuple[Array, Callable[[Collection], Array]]

DISTANCES = ("L1", "L2", "sup")
WHOLE: Region = (0.0, 1.0)
#: The choice of grid alone changes a curve on [0, 1] by about this much, which is no evidence.
RESOLUTION = 1e-3


class Measure(NamedTuple):
    """One number per density: a statistic of a view's curves within a region of their axis."""

    view: "View"
    statistic: str
    region: Region

    @property
    def label(self) -> str:
        """Its column in ``explain``."""
        where = "" if self.region == WHOLE else " [{:g}, {:g}]".format(*self.region)
        return f"{self.view.name} " * (self.statistic in DISTANCES) + self.statistic + where


def cell_weights(edges: Array, region: Region) -> Array:
    """How much of each cell lies in the region."""
    overlaps = np.diff(np.clip(edges, *region))
    return np.where(overlaps > 1e-12, overlaps, 0.0)


class View(ABC):
    """By default, a view's statistics are distances to the pointwise median (Eq. 6)."""

    @property
    def name(self) -> str:
        """Its node in the transformation tree, or nothing if it is no part of that."""
        return ""

    @abstractmethod
    def frame(self, densities: Collection, hull: Region) -> Frame:
        """Fix the curves, which must cover ``hull``."""

    @abstractmethod
    def describe(self, measure: Measure, value: float, usual: float, axis: Axis) -> str:
        """What it means that the value of a measure lies beyond its fence."""

    def reference(self, curves: Array) -> Array:
        """What other curves are compared with."""
        return column_medians(curves)

    def statistics(self, curves: Array, reference: Array, weights: Array) -> dict[str, Array]:
        """Numbers that say how each curve departs from the reference."""
        return dict(zip(DISTANCES, distances(curves, reference, weights).T, strict=True))

    def resolution(self, statistic: str, densities: Collection) -> float:
        """A difference too small to be evidence, since the grid alone can cause it."""
        return RESOLUTION


@dataclass(frozen=True)
class LQDView(View):
    """Log quantile densities, on those of ``n_points`` even levels that are needed."""

    alpha: float
    normalized: bool
    n_points: int

    @property
    def name(self) -> str:
        return "nLQD" if self.normalized else "LQD"

    def frame(self, densities: Collection, hull: Region) -> Frame:
        edges = cell_edges(levels := np.linspace(0, 1, self.n_points))
        first, last = np.flatnonzero(cell_weights(edges, hull))[[0, -1]]
        return edges[first : last + 2], partial(self._curves, levels[first : last + 1])

    def _curves(self, levels: Array, densities: Collection) -> Array:
        transform = partial(log_quantile_densities, normalized=self.normalized, floor=LEAST_DENSITY)
        return densities.map(transform, levels, self.alpha)

    def describe(self, measure: Measure, value: float, usual: float, axis: Axis) -> str:
        start, stop = measure.region
        return f"odd shape between its {100 * start:g}% and {100 * stop:g}% quantiles"


@dataclass(frozen=True)
class CLRView(View):
    """Centred log-ratios of the aligned densities, on their common support."""

    alpha: float
    features: tuple[str, ...]
    name = "CLR"

    def frame(self, densities: Collection, hull: Region) -> Frame:
        evening = Evening.of(densities)
        densities = evening.apply(densities)
        start, stop = common_support(densities, landmarks(densities, self.features))
        offsets = np.linspace(start, stop, max(len(densities.axis.points), 512))
        return cell_edges(np.linspace(0, 1, len(offsets))), partial(self._curves, evening, offsets)

    def _curves(self, evening: Evening, offsets: Array, given: Collection) -> Array:
        densities = evening.apply(given)
        origins = landmarks(densities, self.features)

        def of_block(rows: slice) -> Array:
            aligned = translate(densities.values(rows), densities.axis.unit, origins[rows], offsets)
            return centered_logs(mix(aligned, self.alpha), offsets)

        return map_blocks(of_block, len(densities), len(offsets))

    def describe(self, measure: Measure, value: float, usual: float, axis: Axis) -> str:
        return "odd shape once aligned with the others"


@dataclass(frozen=True)
class SlopeView(View):
    """The slope on each cell of the grid, which is exact for the interpolant."""

    name = "DIFF"

    def frame(self, densities: Collection, hull: Region) -> Frame:
        return densities.axis.unit, Collection.slopes

    def describe(self, measure: Measure, value: float, usual: float, axis: Axis) -> str:
        return "unusual slopes"


@dataclass(frozen=True)
class MedianView(View):
    """The median, in the user's units."""

    name = "MED"

    def frame(self, densities: Collection, hull: Region) -> Frame:
        return np.array(WHOLE), self._curves

    def _curves(self, densities: Collection) -> Array:
        return densities.axis.from_unit(densities.medians)[:, None]

    def statistics(self, curves: Array, reference: Array, weights: Array) -> dict[str, Array]:
        return {"median": curves[:, 0]}

    def resolution(self, statistic: str, densities: Collection) -> float:
        spread = np.median(densities.outline[:, 3] - densities.outline[:, 1])
        return RESOLUTION * float(spread) * densities.axis.width

    def describe(self, measure: Measure, value: float, usual: float, axis: Axis) -> str:
        own, others = map(axis.format, axis.to_unit(np.array([value, usual])))
        return f"median {own} is far {'above' if value > usual else 'below'} the usual {others}"
