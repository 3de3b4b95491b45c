"""The recommended detector."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import Collection, DensityLike, Detector, check_positive, tracked
from .._numerics import (
    Array,
    Indices,
    largest_surpluses,
    row_blocks,
    shuffled_by_content,
    squared_distances,
)
from ._bulk import Bulk
from ._conformal import Calibration
from ._traits import Profiles
from ._wording import TRAITS, excesses, in_words

_MOST_EXAMPLES = 500
_NEIGHBORS = 10


@dataclass
class _Findings:
    densities: Collection
    percentiles: Array
    z_scores: Array
    surpluses: Array | None = None


class DensityOutlierDetector(Detector[_Findings]):
    """The recommended detector: it needs no tuning, and bears noise and many outliers.

    It measures nine traits of each density, such as its position, width, tails and shape. The
    bulk of the collection starts from the most central two thirds, and grows by the densities
    that are ordinary in every trait. A density is an outlier if one of its traits lies more than
    ``threshold`` standard deviations from the bulk. Up to a third of the densities may be
    outliers.

    ``explain`` adds each trait's z-score, and ``surplus_from`` and ``surplus_to``: the interval
    on which the density most exceeds the normal ones that are closest to it.

    Args:
        threshold: The sensitivity, in standard deviations. Lower flags more; the ranking stays.
        progress: Show a progress bar.

    Examples:
        >>> from skfda_density.datasets import make_beta_pareto
        >>> X, y = make_beta_pareto(n_outliers=25, random_state=0)
        >>> np.array_equal(DensityOutlierDetector().fit_predict(X), y)
        True
    """

    def __init__(self, *, threshold: float = 3.25, progress: bool = False) -> None:
        self.threshold = threshold
        self.progress = progress

    def p_values(self, X: DensityLike, *, trim: bool = False) -> Array:
        """Conformal p-values of new densities, against the fitted ones.

        An alarm at ``p <= a`` goes off for about the share ``a`` of normal densities, or fewer.
        This assumes that new normal densities are exchangeable with the fitted ones: the same
        process, with no drift or season between them, and as many readings behind each. The
        method is five-fold cross-conformal, for which the proven bound is about twice ``a``.
        With n fitted densities, no p-value is below 1 / (n + 1).

        Args:
            X: Densities that were not in the fit.
            trim: Leave the fitted outliers out of the comparison. Otherwise a new density has to
                outdo them too, which costs power. With ``trim``, false alarms rise by the share
                of normal densities that the detector flags.
        """
        profiles = Profiles.of(self._collect(X))
        return self._calibration.p_values(profiles, self._normal | (not trim))

    def _fit(self, densities: Collection) -> _Findings:
        self._threshold = check_positive("threshold", self.threshold)
        profiles = Profiles.of(densities)
        self._bulk = Bulk(profiles)
        findings = _Findings(densities, profiles.percentiles, self._bulk.z_scores(profiles))
        self._normal = self._score(findings) <= 1
        shuffled = shuffled_by_content(profiles.percentiles)
        self._calibration = Calibration(profiles, shuffled, progress=self.progress)
        examples = shuffled[self._bulk.members[shuffled]][:_MOST_EXAMPLES]
        self._examples = densities.values(examples), profiles.percentiles[examples]
        return findings

    def _evidence(self, densities: Collection) -> _Findings:
        profiles = Profiles.of(densities)
        return _Findings(densities, profiles.percentiles, self._bulk.z_scores(profiles))

    def _score(self, evidence: _Findings) -> Array:
        scores: Array = excesses(evidence.z_scores).max(axis=1) / self._threshold
        return scores

    def _reasons(self, evidence: _Findings, rows: Indices) -> Iterable[str]:
        for z_scores, span in zip(
            evidence.z_scores[rows], self._surpluses(evidence)[rows], strict=True
        ):
            start, stop = map(self._axis.format, span)
            yield f"{in_words(z_scores, self._threshold)}; extra mass from {start} to {stop}"

    def _surpluses(self, evidence: _Findings) -> Array:
        if evidence.surpluses is None:
            values, percentiles = self._examples
            count = min(_NEIGHBORS, len(values))
            evidence.surpluses = np.empty((len(evidence.densities), 2))
            blocks = row_blocks(len(evidence.densities), count * values.shape[1])
            for rows in tracked(blocks, "Reasons", show=self.progress):
                gaps = squared_distances(evidence.percentiles[rows], percentiles)
                usual = values[np.argpartition(gaps, count - 1)[:, :count]].mean(axis=1)
                own = evidence.densities.values(rows)
                evidence.surpluses[rows] = largest_surpluses(own, usual, self._axis.unit)
        return evidence.surpluses

    def _columns(self, evidence: _Findings) -> Mapping[str, Any]:
        start, stop = self._axis.from_unit(self._surpluses(evidence)).T
        traits = {trait.name: z for trait, z in zip(TRAITS, evidence.z_scores.T, strict=True)}
        return {**traits, "surplus_from": start, "surplus_to": stop}
