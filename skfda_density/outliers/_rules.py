"""Rules: a view, a statistic on a region, and a fence. A detector can be just a list of them.

A view turns densities into curves, and curves into numbers. It is a frozen, hashable description,
so detectors whose views are equal share one computation.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from .._core import Axis, Collection, tracked
from .._numerics import Array, Indices, column_medians, distances
from ._detector import Detector
from ._fences import Fence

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


class Measure(NamedTuple):
    """One number per density."""

    view: View
    statistic: str
    region: Region

    @property
    def label(self) -> str:
        """Its column in ``explain``."""
        return self.view.label(self.statistic, self.region)


class Rule(NamedTuple):
    """A measure, and the length of the whisker beyond which it marks an outlier."""

    measure: Measure
    whisker: float


Measured = dict[Measure, Array]


class RuleSet:
    """Rules fitted to a collection. Each view is computed once, and only one is held at a time."""

    def __init__(self, rules: Iterable[Rule], *, progress: bool = False) -> None:
        self.rules = list(dict.fromkeys(rules))
        self.progress = progress
        self.fences: list[Fence] = []
        self._fitted: dict[View, tuple[FittedView, Array]] = {}
        self._regions: dict[View, set[Region]] = defaultdict(set)
        for (view, _, region), _ in self.rules:
            self._regions[view].add(region)

    def fit(self, densities: Collection) -> Measured:
        """Freeze the references and the fences, and return the densities' measures."""
        self._axis = densities.axis
        measured = self.measure(densities)
        for measure, whisker in self.rules:
            view, statistic, _ = measure
            resolution, both = view.resolution(statistic, densities), statistic in view.two_sided
            self.fences.append(Fence.around(measured[measure], whisker, resolution, two_sided=both))
        return measured

    def measure(self, densities: Collection) -> Measured:
        """All measures of the densities. The first call fixes the references."""
        measured: Measured = {}
        for view in tracked(self._regions, "Views", show=self.progress):
            measured |= self._measure(view, densities)
        return measured

    def scores(self, measured: Measured) -> Array:
        """A row per rule and a column per density."""
        pairs = zip(self.rules, self.fences, strict=True)
        return np.array([fence.scores(measured[rule.measure]) for rule, fence in pairs])

    def describe(self, measured: Measured, row: int, scores: Array) -> list[str]:
        """A phrase for each node in which a density's ``scores`` break a rule, worst first."""
        phrases: dict[str, str] = {}
        for k in np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > 1)]:
            view, statistic, region = measure = self.rules[k].measure
            node = view.source(statistic)
            if node not in phrases:
                value, usual = measured[measure][row], self.fences[k].center
                phrases[node] = view.describe(
                    Exceedance(statistic, region, value, usual, self._axis)
                )
        return [f"{phrase} ({node})" for node, phrase in phrases.items()]

    def _measure(self, view: View, densities: Collection) -> Measured:
        regions = self._regions[view]
        if view in self._fitted:
            frame, reference = self._fitted[view]
            curves = frame.curves(densities)
        else:
            frame = view.frame(densities, (min(regions)[0], max(stop for _, stop in regions)))
            curves = frame.curves(densities)
            reference = view.reference(curves)
            self._fitted[view] = frame, reference
        return {
            Measure(view, statistic, region): values
            for region in regions
            for statistic, values in view.statistics(
                curves, reference, frame.weights(region)
            ).items()
        }


class RuleDetector(Detector[Measured]):
    """A detector that flags whatever breaks one of its rules."""

    progress: bool

    @abstractmethod
    def _rules(self) -> Sequence[Rule]:
        """Check the settings, and state them as rules."""

    def _fit(self, densities: Collection) -> Measured:
        self._rule_set = RuleSet(self._rules(), progress=self.progress)
        measured = self._rule_set.fit(densities)
        names = [rule.measure.label for rule in self._rule_set.rules]
        self.fences_ = pd.DataFrame(np.array(self._rule_set.fences), names, list(Fence._fields))
        return measured

    def _evidence(self, densities: Collection) -> Measured:
        return self._rule_set.measure(densities)

    def _score(self, evidence: Measured) -> Array:
        worst: Array = self._rule_set.scores(evidence).max(axis=0)
        return worst

    def _reasons(self, evidence: Measured, rows: Indices) -> Iterable[str]:
        scores = self._rule_set.scores(evidence)
        return ("; ".join(self._rule_set.describe(evidence, row, scores[:, row])) for row in rows)

    def _columns(self, evidence: Measured) -> Mapping[str, Any]:
        return {measure.label: evidence[measure] for measure, _ in self._rule_set.rules}
