"""Abnormal pairs by the paper's stepwise deletion (Algorithms 1, A.2 and A.3)."""

from collections.abc import Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from .._core import Collection, LQDSpace, changed_settings, check_count, check_number, tracked
from .._numerics import Array, Mask, largest_surpluses, mix, row_blocks, translate
from ..outliers import Fence, check_whisker
from ._density_regressor import DensityRegressor
from ._detector import PairDetectorBase, PairFit, Pairs
from ._mutual import PairOutlierDetector
from ._regressor import KernelModel, KernelSettings, lqd_space

# The LQD's round trip alone leaves residuals of this order.
_RESOLUTION = 2e-3


class RegressionOutlierDetector(PairDetectorBase):
    """Flag pairs of densities that break the others' relation, by the paper's method.

    Each round regresses the responses on the predictors and back, fences two kinds of residual
    in each direction, and deletes the pairs beyond a fence from the training set. The last
    round's models and fences judge all pairs, new ones too. The defaults are the paper's
    (Table 6). :class:`PairOutlierDetector` finds more abnormal pairs, at fewer false alarms.

    Args:
        regressor: With a :class:`DensityRegressor`, a :class:`PairOutlierDetector` of its
            ``threshold`` does the work, and arguments that it does not have are refused.
        alpha: The share of uniform density mixed in for the LQD.
        bayes_alpha: The share mixed in for the Bayes residual.
        lqd_whisker: The upper whisker for LQD residuals, in interquartile ranges.
        bayes_whisker: The same for Bayes residuals.
        max_shift: The Bayes residual ignores an error in the median of up to this share of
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
        regressor: DensityRegressor | None = None,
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
        self.regressor = regressor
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

    def _fit_pairs(self, pairs: Pairs, eligible: Mask) -> PairFit:
        if self.regressor is None:
            return StepwiseFit(self, pairs, eligible)
        if not isinstance(self.regressor, DensityRegressor):
            raise ValueError(
                f"regressor must be a DensityRegressor or None; got {self.regressor!r}."
            )
        other = PairOutlierDetector(
            threshold=self.regressor.threshold, n_rounds=self.n_rounds, progress=self.progress
        )
        own = self.get_params(deep=False).keys() - other.get_params().keys() - {"regressor"}
        if unused := changed_settings(self, sorted(own)):
            raise ValueError(f"{', '.join(unused)} cannot be set together with a regressor.")
        return other._fit_pairs(pairs, eligible)


class Side(NamedTuple):
    """The predictors or the responses, with their LQDs."""

    densities: Collection
    space: LQDSpace
    curves: Array


class StepwiseFit(PairFit):
    """Fences two residuals in each direction, and deletes what lies beyond, round by round."""

    names = ("forward_bayes", "forward_lqd", "reverse_bayes", "reverse_lqd")
    needs_common_grid = True

    def __init__(self, detector: RegressionOutlierDetector, pairs: Pairs, eligible: Mask) -> None:
        settings = KernelSettings(detector, np.count_nonzero(eligible))
        whiskers = [
            check_whisker(k, getattr(detector, k)) for k in ("bayes_whisker", "lqd_whisker")
        ]
        self._alpha = check_number("bayes_alpha", detector.bayes_alpha, 0, 1, ends="()")
        self._max_shift = check_number("max_shift", detector.max_shift, 0, 1, ends="[]")
        self._spaces = [lqd_space(detector, densities) for densities in pairs]
        sides, each, training = self._sides(pairs), [settings, copy(settings)], eligible
        measure = self._spaces[0].domain.weights
        n_rounds = check_count("n_rounds", detector.n_rounds)
        for _ in tracked(range(n_rounds), "Rounds", show=detector.progress):
            self.support = training
            self._models = [
                KernelModel(source.curves, target.curves, training.astype(float), measure, own)
                for source, target, own in zip(sides, sides[::-1], each, strict=True)
            ]
            self.found = self._residuals(sides)
            self.fences = {
                name: Fence.around(column[eligible], whisker, _RESOLUTION)
                for name, column, whisker in zip(
                    self.names, self.found.T, whiskers * 2, strict=True
                )
            }
            training = training & (self.scores(self.found).max(axis=1) <= 1)
            for own, model in zip(each, self._models, strict=True):
                own.penalties = np.array([model.regularization])
            if np.array_equal(training, self.support) or training.sum() < 3:
                break

    def residuals(self, pairs: Pairs) -> Array:
        """A row per pair: its four residuals."""
        return self._residuals(self._sides(pairs))

    def scores(self, residuals: Array) -> Array:
        """Each residual's score."""
        return np.column_stack(list(map(Fence.scores, self.fences.values(), residuals.T)))

    def surpluses(self, pairs: Pairs) -> Iterator[Array]:
        """For each direction, the span on [0, 1] where each target most exceeds its prediction."""
        sides = self._sides(pairs)
        return map(surpluses, self._models, sides, sides[::-1])

    def _sides(self, pairs: Pairs) -> list[Side]:
        both = zip(pairs, self._spaces, strict=True)
        return [Side(each, space, space.embed(each)) for each, space in both]

    def _residuals(self, sides: list[Side]) -> Array:
        directions = zip(self._models, sides, sides[::-1], strict=True)
        return np.hstack([residuals(*each, self._alpha, self._max_shift) for each in directions])


def residuals(
    model: KernelModel, source: Side, target: Side, alpha: float, max_shift: float
) -> Array:
    """A row per pair: the Bayes residual and the LQD residual of predicting the target."""
    # Shifts and mixing need a plain interval: a circle cut open, or a long tail drawn in.
    densities, given, result = target.densities, target.space, np.empty((len(source.curves), 2))
    if given.line:
        densities = densities.on(given.line)
    elif given.evening:
        densities = given.evening.apply(densities)
    space = LQDSpace(densities.axis, given.alpha, given.n_points)
    for rows in row_blocks(*source.curves.shape):
        values = space.restore(model.predict(source.curves[rows]))
        predicted = Collection.of(space.axis, values, ())
        shifts = densities.medians[rows] - predicted.medians
        shifts[np.abs(shifts) > max_shift] = 0
        grid = space.axis.unit
        observed = translate(densities.values(rows), grid, shifts, grid)
        shared = space.axis.weights * (np.abs(grid + shifts[:, None] - 0.5) <= 0.5 + 1e-9)
        ratios = np.log(mix(observed, alpha) / mix(values, alpha))
        ratios -= np.average(ratios, axis=1, weights=shared, keepdims=True)
        result[rows, 0] = np.sqrt((np.square(ratios) * shared).sum(axis=1))
        result[rows, 1] = (
            np.abs(space.embed(predicted) - target.curves[rows]) @ space.domain.weights
        )
    return result


def surpluses(model: KernelModel, source: Side, target: Side) -> Array:
    """The span on [0, 1] where each target density most exceeds its prediction."""
    spans = np.empty((len(source.curves), 2))
    for rows in row_blocks(*source.curves.shape):
        predicted = target.space.restore(model.predict(source.curves[rows]))
        observed = target.densities.values(rows)
        spans[rows] = largest_surpluses(observed, predicted, target.space.axis.unit)
    return spans
