"""Tree-Distance: distances to the median curve in each node of the transformation tree."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._core import (
    MOST_LEVELS,
    Collection,
    as_tuple,
    check_choice,
    check_count,
    check_features,
    check_interval,
    check_share,
    warn_ignored,
)
from ._rules import Measurements, Rule, RuleDetector, check_whisker
from ._views import DISTANCES, WHOLE, CLRView, LQDView, Measure, MedianView, Region, SlopeView, View

#: The nodes, and how the names of their arguments start.
_NODES = {
    "nLQD": ("lqd_", "n_points"),
    "LQD": ("lqd_", "n_points"),
    "CLR": ("clr_", "alignment"),
    "DIFF": ("diff_",),
    "MED": ("median_",),
}

Regions = Region | Sequence[Region]
Words = str | Sequence[str]
Whiskers = float | Sequence[float]


class TreeDistanceOutlierDetector(RuleDetector):
    """Flag densities that lie far from the others in any node of the transformation tree.

    In a node of curves, a density is an outlier if its distance to the pointwise median
    exceeds the upper quartile of all distances by a whisker's worth of interquartile ranges.
    Medians are fenced on both sides. The defaults are the paper's (Table A-2).

    ``explain`` adds a score per node, where above 1 means that the node flags the density,
    then the distances (on axes rescaled to [0, 1]) and the median (in the readings' units).

    Args:
        nodes: Any of ``"nLQD"``, ``"CLR"``, ``"DIFF"``, ``"MED"`` and the unnormalised ``"LQD"``.
        lqd_alpha: The share of uniform density mixed in before the LQD.
        lqd_regions: One or more intervals of probability on which LQDs are compared.
        lqd_distances: Any of ``"L1"``, ``"L2"`` and ``"sup"``.
        lqd_whiskers: A whisker per distance, or one for all.
        clr_alpha: The share of uniform density mixed in before the clr.
        clr_distances: As for the LQD.
        clr_whiskers: As for the LQD.
        alignment: The landmark for the CLR node, as in ``HorizontalAligner``.
        diff_regions: Where slopes are compared, as shares of the domain.
        diff_distances: As for the LQD.
        diff_whiskers: As for the LQD.
        median_whisker: The whisker for the medians.
        n_points: The number of levels of the LQD, up to a million.
        progress: Show a progress bar.

    Attributes:
        fences_: The ``lower`` fence, ``center`` and ``upper`` fence of each distance.
        offset_: -1, the value of ``score_samples`` at the boundary.

    Examples:
        >>> from skfda_density.datasets import make_beta_pareto
        >>> X, y = make_beta_pareto(n_outliers=3, random_state=0)
        >>> np.array_equal(TreeDistanceOutlierDetector().fit_predict(X), y)
        True

    References:
        Lei, Chen and Li (2023), sections 2.2 and A.3.2.
    """

    def __init__(
        self,
        *,
        nodes: Words = ("nLQD", "CLR", "DIFF", "MED"),
        lqd_alpha: float = 1e-10,
        lqd_regions: Regions = ((0.2, 0.8), (0.4, 0.6)),
        lqd_distances: Words = ("L1", "sup"),
        lqd_whiskers: Whiskers = (2.5, 3.5),
        clr_alpha: float = 0.1,
        clr_distances: Words = "L2",
        clr_whiskers: Whiskers = 2.5,
        alignment: Words = ("median", "mode"),
        diff_regions: Regions = (0.0, 1.0),
        diff_distances: Words = ("L1", "sup"),
        diff_whiskers: Whiskers = (2.5, 3.5),
        median_whisker: float = 1.5,
        n_points: int = 1001,
        progress: bool = False,
    ) -> None:
        self.nodes = nodes
        self.lqd_alpha = lqd_alpha
        self.lqd_regions = lqd_regions
        self.lqd_distances = lqd_distances
        self.lqd_whiskers = lqd_whiskers
        self.clr_alpha = clr_alpha
        self.clr_distances = clr_distances
        self.clr_whiskers = clr_whiskers
        self.alignment = alignment
        self.diff_regions = diff_regions
        self.diff_distances = diff_distances
        self.diff_whiskers = diff_whiskers
        self.median_whisker = median_whisker
        self.n_points = n_points
        self.progress = progress

    def _rules(self) -> list[Rule]:
        nodes = [check_choice("nodes", node, _NODES) for node in as_tuple(self.nodes)]
        used = {prefix for node in nodes for prefix in _NODES[node]}
        if unused := tuple({prefix for own in _NODES.values() for prefix in own} - used):
            names = [name for name in self.get_params() if name.startswith(unused)]
            warn_ignored(self, names, f"With nodes={self.nodes!r}")
        return [rule for node in nodes for rule in self._rules_of(node)]

    def _rules_of(self, node: str) -> list[Rule]:
        if node == "MED":
            whisker = check_whisker("median_whisker", self.median_whisker)
            return [Rule(Measure(MedianView(), "median", WHOLE), whisker)]
        if node == "DIFF":
            return self._distance_rules("diff", SlopeView(), self.diff_regions)
        if node == "CLR":
            alpha = check_share("clr_alpha", self.clr_alpha)
            aligned = CLRView(alpha, check_features("alignment", self.alignment))
            return self._distance_rules("clr", aligned, WHOLE)
        alpha = check_share("lqd_alpha", self.lqd_alpha)
        view = LQDView(
            alpha, node == "nLQD", check_count("n_points", self.n_points, 3, MOST_LEVELS)
        )
        return self._distance_rules("lqd", view, self.lqd_regions)

    def _distance_rules(self, prefix: str, view: View, regions: Any) -> list[Rule]:
        distances = as_tuple(getattr(self, f"{prefix}_distances"))
        whiskers = as_tuple(getattr(self, f"{prefix}_whiskers"))
        if len(whiskers) not in (1, len(distances)):
            raise ValueError(
                f"{prefix}_whiskers has {len(whiskers)} values for {len(distances)} "
                f"{prefix}_distances. Give one for each, or one for all."
            )
        several = hasattr(as_tuple(regions)[0], "__len__")
        return [
            Rule(
                Measure(
                    view,
                    check_choice(f"{prefix}_distances", distance, DISTANCES),
                    check_interval(f"{prefix}_regions", region, 0, 1),
                ),
                check_whisker(f"{prefix}_whiskers", whiskers[k % len(whiskers)]),
            )
            for region in (regions if several else [regions])
            for k, distance in enumerate(distances)
        ]

    def _columns(self, evidence: Measurements) -> Mapping[str, Any]:
        scores = self._rule_set.scores(evidence)
        nodes = [rule.measure.view.name for rule in self._rule_set.rules]
        by_node = {node: scores[np.array(nodes) == node].max(axis=0) for node in nodes}
        columns = {**by_node, **super()._columns(evidence)}
        if self._axis.meaning.log and "median" in columns:
            columns["median"] = 10 ** columns["median"]
        return columns

    def _fit(self, densities: Collection) -> Measurements:
        measured = super()._fit(densities)
        if self._axis.meaning.log and "median" in self.fences_.index:
            self.fences_.loc["median"] = 10 ** self.fences_.loc["median"]
        return measured
