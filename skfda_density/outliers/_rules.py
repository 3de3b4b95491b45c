"""Rules: a view, a statistic on a region, and a fence. A detector can be just a list of them."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core import Collection, tracked
from .._numerics import Array, Indices
from ._detector import Detector
from ._fences import Fence
from ._views import Exceedance, FittedView, Region, View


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
