"""Multiple detection: many runs vote, once the unstable ones are dropped."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from .._core import Collection, check_share, tracked
from .._numerics import Array, Indices
from ._detector import Detector, is_detector, scores_from
from ._qf_fdo import QFFDOOutlierDetector
from ._rules import Fence, Measurements, RuleDetector, RuleSet, check_whisker
from ._tree import TreeDistanceOutlierDetector

_ALPHAS = [1e-10, 1e-6, 1e-2]
_REGIONS = [(0.001, 0.999), (0.1, 0.9), (0.2, 0.8)]
_WHISKERS = [(2.0, 3.0), (2.5, 3.5), (3.5, 4.5)]

#: The paper's Table 5: 243 runs of Tree-Distance and 36 of QF-FDO.
PAPER_GRIDS = (
    (
        TreeDistanceOutlierDetector(),
        {
            "lqd_alpha": _ALPHAS,
            "lqd_regions": _REGIONS,
            "lqd_whiskers": _WHISKERS,
            "clr_whiskers": [2.0, 2.5, 3.5],
            "diff_whiskers": _WHISKERS,
        },
    ),
    (
        QFFDOOutlierDetector(),
        {"alpha": _ALPHAS, "region": _REGIONS, "vo_whisker": [1.5, 2.0, 2.5, 3.0]},
    ),
)
_SEVERITIES = ("none", "mild", "moderate", "heavy")


def _runs(detectors: Any) -> Iterator[tuple[Any, Mapping[str, Any]]]:
    """An unfitted detector and its settings, for each combination in each detector's grid."""
    if not isinstance(detectors, list | tuple) or not detectors:
        raise ValueError(
            "detectors must be a list of detectors or of (detector, grid) pairs; "
            f"got {detectors!r}."
        )
    for entry in detectors:
        paired = isinstance(entry, tuple | list) and len(entry) == 2
        detector, grid = entry if paired else (entry, {})
        if not is_detector(detector):
            raise ValueError(
                f"{detector!r} is no detector with fit and predict. Pass a list of instances, or "
                "of (instance, grid) pairs."
            )
        defaults = detector.get_params(deep=False)
        for settings in ParameterGrid(grid):
            # Cloning would take longer than a rule detector's whole share of the work.
            if isinstance(detector, RuleDetector) and settings.keys() <= defaults.keys():
                yield type(detector)(**defaults | settings), settings
            else:
                yield clone(detector).set_params(**settings), settings


class _Votes(NamedTuple):
    measured: Measurements
    scores: Array  # A row per run.


class MultipleOutlierDetector(Detector[_Votes]):
    """Run many detections, drop the unstable ones, and count how often each density is flagged.

    A run is unstable if it flags far more of the fitted densities than the other runs do.
    ``explain`` gives each density's ``frequency``, the share of stable runs that flag it, and
    its ``severity``: ``"none"`` if it is no outlier, then ``"mild"`` up to a frequency of 1/3,
    ``"moderate"`` up to 2/3, and ``"heavy"``.

    Runs of Tree-Distance and QF-FDO share their transforms, which are computed once.

    Args:
        detectors: A list of detectors, or of ``(detector, grid)`` pairs with a grid as for
            ``GridSearchCV``. The default is the 279 settings of the paper's Table 5.
        min_frequency: A density is an outlier if its frequency is above this. The default lies
            just over QF-FDO's share of the runs, so that its false alarms do not pass when its
            instability goes unnoticed.
        count_whisker: The upper whisker for the number of outliers per run, in interquartile
            ranges. The range counts as 1 at least.
        progress: Show a progress bar.

    Attributes:
        runs_: A row per run: its ``detector``, ``settings``, ``n_outliers`` and ``stable``.
        count_threshold_: The number of outliers above which a run is unstable.
        offset_: -1, the value of ``score_samples`` at the boundary.

    Examples:
        >>> from skfda_density.datasets import make_beta_pareto
        >>> from skfda_density.outliers import QFFDOOutlierDetector
        >>> X, y = make_beta_pareto(random_state=0)
        >>> len(MultipleOutlierDetector().fit(X).runs_)
        279
        >>> grids = [(QFFDOOutlierDetector(), {"vo_whisker": [1.5, 3.0]})]
        >>> MultipleOutlierDetector(detectors=grids).fit(X).runs_["settings"].tolist()
        [{'vo_whisker': 1.5}, {'vo_whisker': 3.0}]

    References:
        Lei, Chen and Li (2023), sections 2.3 and 4.2.
    """

    def __init__(
        self,
        *,
        detectors: Sequence[Any] | None = None,
        min_frequency: float = 0.15,
        count_whisker: float = 2.5,
        progress: bool = False,
    ) -> None:
        self.detectors = detectors
        self.min_frequency = min_frequency
        self.count_whisker = count_whisker
        self.progress = progress

    def _fit(self, densities: Collection) -> _Votes:
        least = check_share("min_frequency", self.min_frequency)
        whisker = check_whisker("count_whisker", self.count_whisker)
        runs = list(_runs(PAPER_GRIDS if self.detectors is None else self.detectors))
        self._others = {k: d for k, (d, _) in enumerate(runs) if not isinstance(d, RuleDetector)}
        rules = {k: d._rules() for k, (d, _) in enumerate(runs) if k not in self._others}
        self._rule_set = RuleSet((r for own in rules.values() for r in own), progress=self.progress)
        rows = {rule: row for row, rule in enumerate(self._rule_set.rules)}
        self._rule_rows = {k: [rows[rule] for rule in own] for k, own in rules.items()}
        for detector in tracked(self._others.values(), "Runs", show=self.progress):
            detector.fit(densities.to_fdata())
        votes = self._votes(self._rule_set.fit(densities), densities)

        counts = (votes.scores > 1).sum(axis=1)
        self.count_threshold_ = Fence.around(counts, whisker, 1.0).upper
        self._stable = counts <= self.count_threshold_
        self._needed = int(least * self._stable.sum() + 1e-9) + 1
        self.runs_ = pd.DataFrame(
            {
                "detector": [type(detector).__name__ for detector, _ in runs],
                "settings": [settings for _, settings in runs],
                "n_outliers": counts,
                "stable": self._stable,
            }
        )
        return votes

    def _evidence(self, densities: Collection) -> _Votes:
        return self._votes(self._rule_set.measure(densities), densities)

    def _votes(self, measured: Measurements, densities: Collection) -> _Votes:
        by_rule = self._rule_set.scores(measured)
        scores = np.empty((len(self._rule_rows) + len(self._others), len(densities)))
        for run, rows in self._rule_rows.items():
            scores[run] = by_rule[rows].max(axis=0)
        for run, detector in self._others.items():
            scores[run] = scores_from(detector, densities)
        return _Votes(measured, scores)

    def _score(self, evidence: _Votes) -> Array:
        stable = evidence.scores[self._stable]
        # Less than one vote, to order the densities that have equally many.
        tiebreak = 0.5 + np.arctan(stable.mean(axis=0)) / 4
        scores: Array = ((stable > 1).sum(axis=0) + tiebreak) / self._needed
        return scores

    def _reasons(self, evidence: _Votes, rows: Indices) -> Iterable[str]:
        by_rule = self._rule_set.scores(evidence.measured).reshape(-1, evidence.scores.shape[1])
        counted = np.zeros(len(by_rule), dtype=bool)
        for run, own in self._rule_rows.items():
            counted[own] |= self._stable[run]
        for row in rows:
            votes = evidence.scores[self._stable, row] > 1
            phrases = self._rule_set.describe(evidence.measured, row, by_rule[:, row] * counted)
            tally = f"flagged in {votes.sum()} of {len(votes)} stable runs"
            yield "; ".join([tally, *phrases[:2]])

    def _columns(self, evidence: _Votes) -> Mapping[str, Any]:
        counts, total = (evidence.scores[self._stable] > 1).sum(axis=0), self._stable.sum()
        grades = np.where(counts >= self._needed, -(-3 * counts // total), 0)
        severity = pd.Categorical.from_codes(grades, pd.Index(_SEVERITIES), ordered=True)
        return {"frequency": counts / total, "severity": severity}
