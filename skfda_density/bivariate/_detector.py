"""Outliers among joint densities."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core import (
    FEWEST_DENSITIES,
    ArgumentError,
    Collection,
    DensityLike,
    JointCollection,
    check_positive,
    collect_joint,
    is_joint,
    tracked,
)
from .._numerics import Array, Indices, shuffled_by_content
from ..outliers import BaseDetector, DensityOutlierDetector, reasons_from, scores_from
from ._reasons import JointReasonWriter
from ._relation import ConditionalResiduals, Dependence, moments_of

#: Enough to hold similar densities for any other, in about 65 MB.
_MOST_EXAMPLES = 500
#: The four views of one variable have forty tests in all, and the dependence three.
#: With their threshold so much higher, all five flag about 0.4% of Gaussian groups.
_MANY_TRAITS = 1.125
_VIEWS = ("first", "second", "first_given_second", "second_given_first", "dependence")


class _JointEvidence(NamedTuple):
    """``lines`` are the four densities of one variable, and ``scores`` has a column per view."""

    densities: JointCollection
    lines: list[Collection]
    scores: Array
    z_scores: Array
    correlations: Array


class JointOutlierDetector(BaseDetector[JointCollection, _JointEvidence]):
    """Find the joint densities in which the first variable, the second or their relation is odd.

    A joint density is seen in five views, and its score is the highest of theirs. Four are
    densities of one variable, which ``DensityOutlierDetector`` judges: the two marginals, and
    each variable less its usual value at the same value of the other. The latter are projections
    across the usual relation, and follow it where it bends. The fifth view is the dependence
    alone: the rank correlation, whether extremes coincide, and the copula's pattern as a whole.
    Flags depend on neither variable's units, nor on their order.

    ``explain`` adds ``odd``, which is ``"first"``, ``"second"``, ``"both"``, ``"relation"`` or
    ``"nothing"``; each view's score; the rank ``correlation``; and ``first_from``, ``first_to``,
    ``second_from`` and ``second_to``: the rectangle in which the density most exceeds the normal
    ones with similar marginals. ``surplus`` is the share of the mass by which it does. A reason
    names the rectangle if only the relation is odd and that share is over 1%.

    Args:
        threshold: The sensitivity, in standard deviations. Lower flags more; the ranking stays.
        progress: Show a progress bar.

    Attributes:
        offset_: -1, which is subtracted from ``score_samples`` in ``decision_function``.

    Examples:
        >>> from skfda_density.bivariate import estimate_joint_densities
        >>> from skfda_density.datasets import make_paired_readings
        >>> readings, y = make_paired_readings(fault="ring", correlation=0, random_state=0)
        >>> J = estimate_joint_densities(readings)
        >>> JointOutlierDetector().fit(J).explain(J)["odd"][y == -1].tolist()
        ['relation', 'relation', 'relation', 'relation', 'relation']
    """

    def __init__(self, *, threshold: float = 3.5, progress: bool = False) -> None:
        self.threshold = threshold
        self.progress = progress

    def _learn(self, X: DensityLike) -> _JointEvidence:
        self._threshold = check_positive("threshold", self.threshold)
        densities = collect_joint(X)
        densities.require(FEWEST_DENSITIES, type(self).__name__)
        self._given, self._plane = densities.plane, densities.regular_plane
        self._widths = [np.median(each.fact("bandwidth")) for each in densities.marginals]
        densities = densities.on(self._plane)
        self._usual_size = float(np.median(densities.fact("size", 0)))

        # The ranking must not depend on the threshold, so what is learned does not either.
        usual = DensityOutlierDetector().threshold / (_MANY_TRAITS * self._threshold)
        self._detectors = self._fitted(densities.marginals, "Marginals")
        alone = zip(self._detectors, densities.marginals, strict=True)
        worst = np.maximum(*(scores_from(*each) for each in alone))
        ordinary = np.flatnonzero(worst <= max(usual, np.median(worst)))
        pooled = densities.pooled(ordinary, clipped=False)
        self._residuals = [ConditionalResiduals(self._plane, pooled, k) for k in (0, 1)]
        residuals = [each.standardized(densities) for each in self._residuals]
        self._detectors += self._fitted(residuals, "Relation")
        moments = moments_of(densities)
        self._dependence = Dependence(densities, *moments)

        evidence = self._evidence_of(densities, residuals, moments)
        scores = self._score(evidence)
        normal = np.flatnonzero(scores <= max(1, np.median(scores)))
        content = sum(each.outline[normal] for each in densities.marginals)
        examples = densities.take(normal[shuffled_by_content(np.asarray(content))[:_MOST_EXAMPLES]])
        in_units = [each.in_units(examples) for each in self._residuals]
        self._wording = JointReasonWriter(examples, in_units, evidence.correlations[normal])
        self.offset_ = -1.0
        return evidence

    def _fitted(self, lines: Iterable[Collection], label: str) -> list[DensityOutlierDetector]:
        return [
            DensityOutlierDetector(threshold=_MANY_TRAITS * self._threshold).fit(line.to_fdata())
            for line in tracked(lines, label, show=self.progress)
        ]

    def _collect(self, X: DensityLike) -> JointCollection:
        check_is_fitted(self, "offset_")
        # A bare array lies on the grid that the user gave, which may have been uneven.
        densities = collect_joint(X, None if is_joint(X) else self._given)
        self._given.require_order(tuple(axis.argument_name for axis in densities.plane))
        for own, axis, fitted in zip(densities.marginals, self._given, self._widths, strict=True):
            if not own.axis.matches(axis) and (np.abs(own.fact("bandwidth") - fitted) > 0).any():
                raise ArgumentError(
                    "These densities have another grid and kernel than the fitted ones, and would "
                    "be flagged for that. Pass the fitted ones to estimate_joint_densities as "
                    "`like`.",
                    "like",
                )
        return densities.on(self._plane)

    def _evidence(self, densities: JointCollection) -> _JointEvidence:
        residuals = [each.standardized(densities) for each in self._residuals]
        return self._evidence_of(densities, residuals, moments_of(densities))

    def _evidence_of(
        self, densities: JointCollection, residuals: list[Collection], moments: tuple[Array, Array]
    ) -> _JointEvidence:
        lines = [*densities.marginals, *residuals]
        z_scores = self._dependence.z_scores(*moments)
        scores = [scores_from(*each) for each in zip(self._detectors, lines, strict=True)]
        scores.append(np.abs(z_scores).max(axis=1) / self._threshold)
        known = densities.fact("correlation")
        correlations = np.where(np.isnan(known), moments[0][:, 0, 0], known)
        return _JointEvidence(densities, lines, np.column_stack(scores), z_scores, correlations)

    def _score(self, evidence: _JointEvidence) -> Array:
        scores: Array = evidence.scores.max(axis=1)
        return scores

    def _reasons(self, evidence: _JointEvidence, rows: Indices) -> Iterable[str]:
        first, second = (each.fact("least") == each.fact("greatest") for each in evidence.lines[:2])
        stuck = first | second
        for row in rows:
            scores = evidence.scores[row]
            parts = [
                self._wording.variable(k, reason)
                for k in np.argsort(-scores[:2])
                for reason in reasons_from(self._detectors[k], evidence.lines[k].take(row[None]))
            ]
            signed = evidence.z_scores[row] / self._threshold
            clauses = [self._wording.dependence(signed, evidence.correlations[row])]
            if not parts:
                clauses.append(self._residual_clause(evidence, row))
                surplus = self._wording.surpluses(evidence.densities.take(row[None]))[0]
                parts = [self._wording.relation(clauses, surplus)]
            elif scores[-1] > 1 and not stuck[row]:
                # An outlying marginal implies outlying residuals, so only the copula is described.
                parts.append(self._wording.relation(clauses, None))
            yield ". ".join(parts)

    def _residual_clause(self, evidence: _JointEvidence, row: np.intp) -> str:
        k, own = int(evidence.scores[row, 2:4].argmax()), np.array([row])
        if evidence.scores[row, 2 + k] <= 1:
            return ""
        detector = self._detectors[2 + k]
        z_scores = detector.explain(evidence.lines[2 + k].take(own).to_fdata()).iloc[0]
        in_units = self._residuals[k].in_units(evidence.densities.take(own))
        return self._wording.residual(k, in_units, z_scores, detector.threshold)

    def _columns(self, evidence: _JointEvidence) -> Mapping[str, Any]:
        corners = self._wording.surpluses(evidence.densities)
        ends = {
            f"{variable}_{end}": self._plane[k].to_readings(corners[:, 2 * k + side])
            for k, variable in enumerate(_VIEWS[:2])
            for side, end in enumerate(("from", "to"))
        }
        scores = dict(zip(_VIEWS, evidence.scores.T, strict=True))
        first, second = evidence.scores[:, :2].T > 1
        cases = [first & second, first, second, self._score(evidence) > 1]
        odd = np.select(cases, ["both", "first", "second", "relation"], "nothing")
        ends["surplus"] = corners[:, 4] - corners[:, 5]
        return {"odd": odd, **scores, "correlation": evidence.correlations, **ends}
