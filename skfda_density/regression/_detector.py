"""Abnormal pairs: those that a regression in either direction predicts badly."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core import (
    FEWEST_DENSITIES,
    Collection,
    DensityLike,
    Fence,
    OutlierEstimator,
    check_count,
    check_number,
    check_whisker,
    collect_pairs,
    labels,
    report,
    scores_from,
    tracked,
)
from .._numerics import Array, Indices, Mask
from ._checks import check_settings, fresh_detector, lqd_space
from ._model import Model
from ._residuals import Side, residuals, surpluses

_RESIDUALS = ("forward_bayes", "forward_lqd", "reverse_bayes", "reverse_lqd")
_FILTERS = ("predictor_score", "response_score")
_FILTER_PHRASES = ("the predictor is an outlier in itself", "the response is an outlier in itself")
# The LQD's round trip alone leaves residuals of this order.
_RESOLUTION = 2e-3


class RegressionOutlierDetector(OutlierEstimator):
    """Flag pairs of densities that break the relation which the other pairs follow.

    Each round regresses the responses on the predictors and back, fences two kinds of residual
    in each direction, and deletes the pairs beyond a fence from the training set. The last
    round's models and fences judge all pairs, new ones too. The defaults are the paper's
    (Table 6).

    For fewer false alarms, set ``n_components="auto", max_shift=0, bayes_whisker=2.5``.

    Args:
        alpha: The share of uniform density mixed in for the LQD.
        bayes_alpha: The share mixed in for the Bayes residual.
        lqd_whisker: The upper whisker for LQD residuals, in interquartile ranges.
        bayes_whisker: The same for Bayes residuals.
        max_shift: The Bayes residual forgives an error in the median of up to this share of
            the domain.
        n_components: As in :class:`LQDRKHSRegressor`.
        regularization: As in :class:`LQDRKHSRegressor`. It is chosen in the first round.
        min_regularization: The least value that ``"gcv"`` may choose.
        n_rounds: The number of rounds.
        first_filter: A detector for single collections. Pairs with a density that it flags are
            outliers, and take no part in the regressions or the fences.
        n_landmarks: As in :class:`LQDRKHSRegressor`.
        n_points: The number of levels of the LQD.
        progress: Show a progress bar.

    Attributes:
        fences_: The ``lower`` fence, ``center`` and ``upper`` fence of each residual.
        support_: Which pairs trained the last round's models.
        offset_: -1, the value of ``score_samples`` at the boundary.

    Examples:
        >>> from skfda_density.datasets import make_beta_pairs
        >>> G, F, y = make_beta_pairs(n_outliers=(1, 2), random_state=0)
        >>> RegressionOutlierDetector().fit_predict(G, F)[y == -1]
        array([-1, -1, -1])

    References:
        Lei, Chen and Li (2023), section 2.4 and Algorithms 1, 2, A.2 and A.3.
    """

    def __init__(
        self,
        *,
        alpha: float = 0.3,
        bayes_alpha: float = 0.1,
        lqd_whisker: float = 1.5,
        bayes_whisker: float = 1.5,
        max_shift: float = 0.15,
        n_components: int | str = 5,
        regularization: float | str = "gcv",
        min_regularization: float = 0.01,
        n_rounds: int = 4,
        first_filter: Any = None,
        n_landmarks: int | str | None = "auto",
        n_points: int = 1001,
        progress: bool = False,
    ) -> None:
        self.alpha = alpha
        self.bayes_alpha = bayes_alpha
        self.lqd_whisker = lqd_whisker
        self.bayes_whisker = bayes_whisker
        self.max_shift = max_shift
        self.n_components = n_components
        self.regularization = regularization
        self.min_regularization = min_regularization
        self.n_rounds = n_rounds
        self.first_filter = first_filter
        self.n_landmarks = n_landmarks
        self.n_points = n_points
        self.progress = progress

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

    def explain(self, X: DensityLike, y: DensityLike) -> pd.DataFrame:
        """Say which pairs are abnormal, and why.

        Args:
            X: The predictor densities.
            y: The response densities, one per predictor.

        Returns:
            A row per pair: ``outlier``, ``score`` (above 1 is abnormal) and ``reason``; then the
            four residuals, on axes rescaled to [0, 1], and any first filter's scores.
        """
        pairs = self._collect(X, y)
        evidence = self._evidence(pairs)
        scores = self._scores(evidence)
        worst = scores.max(axis=1)
        reasons = self._reasons(pairs, scores, worst > 1) if (worst > 1).any() else ()
        columns = dict(zip(_RESIDUALS + _FILTERS, evidence.T, strict=False))
        return report(pairs[0].index, worst, reasons, columns)

    def _reasons(
        self, pairs: tuple[Collection, Collection], scores: Array, rows: Mask
    ) -> Iterator[str]:
        predictors, responses = self._sides((pairs[0].take(rows), pairs[1].take(rows)))
        forward = surpluses(self._models[0], predictors, responses)
        reverse = surpluses(self._models[1], responses, predictors)
        for own, one, other in zip(scores[rows], forward, reverse, strict=True):
            phrases = (
                *[f"the response has more mass {one} than its predictor implies"] * 2,
                *[f"the predictor has more mass {other} than its response implies"] * 2,
                *_FILTER_PHRASES,
            )
            yield "; ".join(dict.fromkeys(phrases[k] for k in np.argsort(-own) if own[k] > 1))

    def _screen(self, X: DensityLike, y: DensityLike) -> tuple[Array, Array]:
        """Fit, and return each pair's score and its four residuals, which the fit has at hand."""
        evidence = self._learn(X, y)
        return self._scores(evidence).max(axis=1), evidence[:, : len(_RESIDUALS)]

    def _learn(self, X: DensityLike, y: DensityLike) -> Array:
        pairs = collect_pairs(X, y)
        pairs[0].require(FEWEST_DENSITIES, type(self).__name__)
        check_settings(self, len(pairs[0]))
        self._spaces = [lqd_space(self, densities) for densities in pairs]
        self._residual_settings = (
            check_number("bayes_alpha", self.bayes_alpha, 0, 1, ends="()"),
            check_number("max_shift", self.max_shift, 0, 1, ends="[]"),
        )
        self._filters = [
            fresh_detector("first_filter", self.first_filter).fit(densities.to_fdata())
            for densities in (pairs if self.first_filter is not None else ())
        ]
        filtered = self._filter_scores(pairs)
        found = self._delete_stepwise(self._sides(pairs), filtered.max(axis=1, initial=0) <= 1)
        self.fences_ = pd.DataFrame(self._fences, list(_RESIDUALS))
        self.offset_ = -1.0
        return np.hstack([found, filtered])

    def _delete_stepwise(self, sides: list[Side], eligible: Mask) -> Array:
        """Algorithm 1. Returns the last round's residuals."""
        whiskers = [check_whisker(k, getattr(self, k)) for k in ("bayes_whisker", "lqd_whisker")]
        settings = [check_settings(self, np.count_nonzero(eligible))] * 2
        measure, training = sides[0].space.domain.weights, eligible
        for _ in tracked(
            range(check_count("n_rounds", self.n_rounds)), "Rounds", show=self.progress
        ):
            self.support_ = training
            self._models = [
                Model(source.curves, target.curves, training.astype(float), measure, own)
                for source, target, own in zip(sides, sides[::-1], settings, strict=True)
            ]
            found = self._residuals(sides)
            self._fences = [
                Fence.around(column[eligible], whisker, _RESOLUTION)
                for column, whisker in zip(found.T, whiskers * 2, strict=True)
            ]
            training = training & (self._scores(found).max(axis=1) <= 1)
            settings = [replace(settings[0], regularization=m.regularization) for m in self._models]
            if np.array_equal(training, self.support_) or training.sum() < 3:
                break
        return found

    def _collect(self, X: DensityLike, y: DensityLike) -> tuple[Collection, Collection]:
        check_is_fitted(self, "offset_")
        return collect_pairs(X, y, (self._spaces[0].axis, self._spaces[1].axis))

    def _sides(self, pairs: tuple[Collection, Collection]) -> list[Side]:
        return list(map(Side.of, pairs, self._spaces))

    def _evidence(self, pairs: tuple[Collection, Collection]) -> Array:
        return np.hstack([self._residuals(self._sides(pairs)), self._filter_scores(pairs)])

    def _residuals(self, sides: list[Side]) -> Array:
        directions = zip(self._models, sides, sides[::-1], strict=True)
        return np.hstack([residuals(*each, *self._residual_settings) for each in directions])

    def _filter_scores(self, pairs: tuple[Collection, Collection]) -> Array:
        return np.reshape(list(map(scores_from, self._filters, pairs)), (-1, len(pairs[0]))).T

    def _scores(self, evidence: Array) -> Array:
        fenced = [
            fence.scores(column) for fence, column in zip(self._fences, evidence.T, strict=False)
        ]
        return np.column_stack([*fenced, evidence[:, len(fenced) :]])
