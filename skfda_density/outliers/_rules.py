"""Rules: a view, a statistic on a region, and a fence. A detector can be just a list of them."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._core import Collection, check_number, tracked
from .._numerics import Array, Indices, quartiles
from ._detector import Detector
from ._views import Frame, Measure, Region, View, cell_weights

#: The statistics that are fenced on both sides. The others are distances or variances.
_TWO_SIDED = ("median", "MO")

Measurements = dict[Measure, Array]


class Fence(NamedTuple):
    """The limits of the normal values, and their median."""

    lower: float
    center: float
    upper: float

    @classmethod
    def around(
        cls, values: Array, whisker: float, resolution: float, *, two_sided: bool = False
    ) -> Self:
        """Limits ``whisker`` interquartile ranges beyond the quartiles.

        The range counts as ``resolution`` at least, so that ties do not make outliers.
        """
        lower, center, upper = quartiles(values)
        reach = whisker * max(upper - lower, resolution)
        return cls(lower - reach if two_sided else -np.inf, center, upper + reach)

    def scores(self, values: Array) -> Array:
        """0 at the median and 1 on a limit."""
        gaps = values - self.center
        above = gaps / (self.upper - self.center)
        if self.lower == -np.inf:
            return above
        return np.maximum(above, gaps / (self.lower - self.center))


def check_whisker(name: str, value: object) -> float:
    """Return a length of whisker; infinity switches its fence off."""
    return check_number(name, value, 0, np.inf, ends="(]")


class Rule(NamedTuple):
    """A measure, and the length of the whisker beyond which it marks an outlier."""

    measure: Measure
    whisker: float


class RuleSet:
    """Rules fitted to a collection. Each view is computed once, and only one is held at a time."""

    def __init__(self, rules: Iterable[Rule], *, progress: bool = False) -> None:
        self.rules = list(dict.fromkeys(rules))
        self.progress = progress
        self.fences: list[Fence] = []
        self._fitted: dict[View, tuple[Frame, Array]] = {}
        self._regions: dict[View, set[Region]] = defaultdict(set)
        for (view, _, region), _ in self.rules:
            self._regions[view].add(region)

    def fit(self, densities: Collection) -> Measurements:
        """Freeze the references and the fences, and return the densities' measures."""
        self._axis = densities.axis
        measured = self.measure(densities)
        for measure, whisker in self.rules:
            view, statistic, _ = measure
            resolution, both = view.resolution(statistic, densities), statistic in _TWO_SIDED
            self.fences.append(Fence.around(measured[measure], whisker, resolution, two_sided=both))
        return measured

    def measure(self, densities: Collection) -> Measurements:
        """All measures of the densities. The first call fixes the references."""
        measured: Measurements = {}
        for view in tracked(self._regions, "Views", show=self.progress):
            measured |= self._measure(view, densities)
        return measured

    def scores(self, measured: Measurements) -> Array:
        """A row per rule and a column per density."""
        pairs = zip(self.rules, self.fences, strict=True)
        return np.array([fence.scores(measured[rule.measure]) for rule, fence in pairs])

    def describe(self, measured: Measurements, row: int, scores: Array) -> list[str]:
        """A phrase for each node in which a density's ``scores`` break a rule, worst first."""
        phrases: dict[str, str] = {}
        for k in np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > 1)]:
            view, statistic, _ = measure = self.rules[k].measure
            figures = measured[measure][row], self.fences[k].center, self._axis
            phrases.setdefault(view.name or statistic, view.describe(measure, *figures))
        return [f"{phrase} ({node})" for node, phrase in phrases.items()]

    def _measure(self, view: View, densities: Collection) -> Measurements:
        regions = self._regions[view]
        if view in self._fitted:
            (edges, transform), reference = self._fitted[view]
            curves = transform(densities)
        else:
            edges, transform = view.frame(densities, (min(regions)[0], max(r[1] for r in regions)))
            reference = view.reference(curves := transform(densities))
            self._fitted[view] = (edges, transform), reference
        measured: Measurements = {}
        for region in regions:
            found = view.statistics(curves, reference, cell_weights(edges, region))
            measured |= {Measure(view, name, region): values for name, values in found.items()}
        return measured


class RuleDetector(Detector[Measurements]):
    """A detector that flags whatever breaks one of its rules."""

    progress: bool

    @abstractmethod
    def _rules(self) -> Sequence[Rule]:
        """Check the settings, and state them as rules."""

    def _fit(self, densities: Collection) -> Measurements:
        self._rule_set = RuleSet(self._rules(), progress=self.progress)
        measured = self._rule_set.fit(densities)
        names = [rule.measure.label for rule in self._rule_set.rules]
        self.fences_ = pd.DataFrame(np.array(self._rule_set.fences), names, list(Fence._fields))
        return measured

    def _evidence(self, densities: Collection) -> Measurements:
        return self._rule_set.measure(densities)

    def _score(self, evidence: Measurements) -> Array:
        worst: Array = self._rule_set.scores(evidence).max(axis=0)
        return worst

    def _reasons(self, evidence: Measurements, rows: Indices) -> Iterable[str]:
        scores = self._rule_set.scores(evidence)
        return ("; ".join(self._rule_set.describe(evidence, row, scores[:, row])) for row in rows)

    def _columns(self, evidence: Measurements) -> Mapping[str, Any]:
        return {measure.label: evidence[measure] for measure, _ in self._rule_set.rules}
