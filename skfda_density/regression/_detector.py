"""What the detectors of abnormal pairs share: their methods, first filter and reasons."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._core import (
    FEWEST_DENSITIES,
    Collection,
    DensityLike,
    OutlierEstimator,
    check_flag,
    collect_pairs,
    has_grid,
)
from .._numerics import Array, Indices, Mask
from ..outliers import Fence, is_detector, labels, report, scores_from

#: The predictors and the responses.
Pairs = tuple[Collection, Collection]

_FILTERS = ("predictor_score", "response_score")
_FILTER_PHRASES = ("the predictor is an outlier in itself", "the response is an outlier in itself")


class PairFit(Protocol):
    """Regressions in both directions, with fences on their residuals.

    Attributes:
        names: Those of the residuals; the first half are of the forward direction.
        fences: The fences, by name.
        support: Which pairs trained the last round's models.
        found: The training pairs' residuals.
        needs_common_grid: Whether later pairs must be put on the fitted grids.
    """

    names: tuple[str, ...]
    fences: dict[str, Fence]
    support: Mask
    found: Array
    needs_common_grid: bool

    def residuals(self, pairs: Pairs) -> Array:
        """A row per pair, and a column for each of ``names``."""

    def scores(self, residuals: Array) -> Array:
        """Each residual's score, which is above 1 beyond its fence."""

    def surpluses(self, pairs: Pairs) -> Iterator[Array]:
        """For each direction, the span on [0, 1] where each target most exceeds its prediction."""


class PairDetectorBase(OutlierEstimator, ABC):
    """A detector of pairs that a regression in either direction predicts badly."""

    first_filter: Any

    def fit(self, X: DensityLike, y: DensityLike) -> Self:
        """Learn the relation, from pairs that may include abnormal ones.

        Args:
            X: The predictor densities.
            y: The response densities, one per predictor.

        Returns:
            The detector itself.
        """
        self._learn(X, y)
        return self

    def fit_predict(self, X: DensityLike, y: DensityLike) -> Indices:
        """The same as ``fit(X, y).predict(X, y)``.

        Args:
            X: The predictor densities.
            y: The response densities, one per predictor.

        Returns:
            +1 for each normal pair and -1 for each abnormal one.
        """
        return labels(self._screen(X, y)[0])

    def predict(self, X: DensityLike, y: DensityLike) -> Indices:
        """Judge pairs by the fitted models and fences.

        Args:
            X: The predictor densities.
            y: The response densities, one per predictor.

        Returns:
            +1 for each normal pair and -1 for each abnormal one.
        """
        return labels(-self.score_samples(X, y))

    def score_samples(self, X: DensityLike, y: DensityLike) -> Array:
        """Minus the score, so that higher is more normal.

        Args:
            X: The predictor densities.
            y: The response densities, one per predictor.

        Returns:
            A value per pair, below -1 for an abnormal one.
        """
        worst: Array = self._scores(self._evidence(self._collect(X, y))).max(axis=1)
        return -worst

    def decision_function(self, X: DensityLike, y: DensityLike) -> Array:
        """One minus the score, so that the boundary lies at 0.

        Args:
            X: The predictor densities.
            y: The response densities, one per predictor.

        Returns:
            A value per pair, negative for an abnormal one.
        """
        return self.score_samples(X, y) - self.offset_

    def explain(self, X: DensityLike, y: DensityLike, *, times: bool = False) -> pd.DataFrame:
        """Say which pairs are abnormal, and why.

        Args:
            X: The predictor densities.
            y: The response densities, one per predictor.
            times: Index the table by the names as timestamps, durations or numbers, not as text.

        Returns:
            A row per pair: ``outlier``, ``score`` (above 1 is abnormal) and ``reason``; then the
            residuals in both directions, which have no units; and any first filter's scores.
        """
        pairs = self._collect(X, y)
        evidence = self._evidence(pairs)
        scores = self._scores(evidence)
        worst = scores.max(axis=1)
        reasons = self._reasons(pairs, scores, worst > 1) if (worst > 1).any() else ()
        columns = dict(zip(self._fit.names + _FILTERS, evidence.T, strict=False))
        return report(pairs[0].labels(check_flag("times", times)), worst, reasons, columns)

    def _reasons(self, pairs: Pairs, scores: Array, rows: Mask) -> Iterator[str]:
        spans = self._fit.surpluses((pairs[0].take(rows), pairs[1].take(rows)))
        forward, reverse = (
            ["from {} to {}".format(*map(target.axis.format, span)) for span in own]
            for target, own in zip(pairs[::-1], spans, strict=True)
        )
        each_way = len(self._fit.names) // 2
        for own, one, other in zip(scores[rows], forward, reverse, strict=True):
            phrases = (
                *[f"the response has more mass {one} than its predictor implies"] * each_way,
                *[f"the predictor has more mass {other} than its response implies"] * each_way,
                *_FILTER_PHRASES,
            )
            yield "; ".join(dict.fromkeys(phrases[k] for k in np.argsort(-own) if own[k] > 1))

    def _screen(self, X: DensityLike, y: DensityLike) -> tuple[Array, Array]:
        """Fit, and return each pair's score and its residuals, which the fit has at hand."""
        return self._scores(self._learn(X, y)).max(axis=1), self._fit.found

    def _learn(self, X: DensityLike, y: DensityLike) -> Array:
        pairs = collect_pairs(X, y)
        pairs[0].require(FEWEST_DENSITIES, type(self).__name__)
        self._axes = pairs[0].axis, pairs[1].axis
        self._filters = [
            fresh_detector("first_filter", self.first_filter).fit(densities.to_fdata())
            for densities in (pairs if self.first_filter is not None else ())
        ]
        filtered = self._filter_scores(pairs)
        self._fit = self._fit_pairs(pairs, filtered.max(axis=1, initial=0) <= 1)
        self.fences_ = pd.DataFrame(self._fit.fences.values(), list(self._fit.fences))
        self.support_, self.offset_ = self._fit.support, -1.0
        return np.hstack([self._fit.found, filtered])

    @abstractmethod
    def _fit_pairs(self, pairs: Pairs, eligible: Mask) -> PairFit:
        """Fit the regressions and the fences to those pairs that passed the first filter."""

    def _collect(self, X: DensityLike, y: DensityLike) -> Pairs:
        check_is_fitted(self, "offset_")
        free = not self._fit.needs_common_grid and has_grid(X) and has_grid(y)
        return collect_pairs(X, y, (None, None) if free else self._axes)

    def _evidence(self, pairs: Pairs) -> Array:
        return np.hstack([self._fit.residuals(pairs), self._filter_scores(pairs)])

    def _filter_scores(self, pairs: Pairs) -> Array:
        return np.reshape(list(map(scores_from, self._filters, pairs)), (-1, len(pairs[0]))).T

    def _scores(self, evidence: Array) -> Array:
        found, filtered = np.hsplit(evidence, [len(self._fit.names)])
        return np.hstack([self._fit.scores(found), filtered])


def fresh_detector(name: str, detector: Any) -> Any:
    """An unfitted copy of the detector that was given as the argument ``name``."""
    if not is_detector(detector):
        raise ValueError(f"{name} must be a detector with fit and predict; got {detector!r}.")
    return clone(detector)
