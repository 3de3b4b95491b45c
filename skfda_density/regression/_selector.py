"""Stability selection of the predictors of a Fréchet regression."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import chi2
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from .._core import (
    DensityLike,
    Estimator,
    PredictorLike,
    Support,
    check_count,
    check_positive,
    pair_predictors,
)
from .._numerics import Array, Indices, Mask
from ._dependence import NoiseModel, RowDependence, group_codes, times_of
from ._frechet import design_of
from ._projections import basis_of, beyond
from ._responses import Responses

# The search sees so many L-moments: level, spread, skewness and weight of the tails.
_N_MOMENTS = 4
# With fewer, half of the rows cannot show an effect on these.
_FEWEST_ROWS = 12


class FrechetSelector(SelectorMixin, Estimator):  # type: ignore[misc]
    """Choose the predictors on which densities depend, by stability selection.

    The rows are split in two at random, many times. In each half a stepwise search adds and drops
    predictors of the global Fréchet model, by their evidence of an effect on the first four
    L-moments. The moments are standardised, so a change of spread shows under a noisy level. A
    predictor is selected if most halves choose it.

    R's fastfrechet searches the halves with a penalty on the Wasserstein error instead. Tests of
    the selected predictors on the same rows overstate their evidence.

    Args:
        false_selections: The expected number of selected predictors that have no effect. By
            default it is 0.25, and 50 / n beyond n = 200 rows, since more rows can afford it.
        n_splits: The number of splits.
        random_state: A seed, or None for new splits each time.

    Attributes:
        frequencies_: For each predictor, the share of the halves that chose it.
        n_features_in_: The number of predictors.
        feature_names_in_: Their names, if they are all text.

    Examples:
        >>> from skfda_density.densities import estimate_densities
        >>> rng = np.random.default_rng(0)
        >>> P = rng.normal(size=(100, 30))
        >>> F = estimate_densities(rng.normal(P[:, [3]], np.exp(P[:, [7]] / 4), (100, 50)))
        >>> FrechetSelector().fit(P, F).get_support(indices=True).tolist()
        [3, 7]

    References:
        Shah and Samworth (2013), "Variable selection with error control: another look at
        stability selection". Coulter, Aurora, Punjabi and Gaynanova (2024), arXiv:2403.00922.
    """

    def __init__(
        self,
        *,
        false_selections: float | None = None,
        n_splits: int = 50,
        random_state: int | None = 0,
    ) -> None:
        self.false_selections = false_selections
        self.n_splits = n_splits
        self.random_state = random_state

    def fit(self, X: PredictorLike, y: DensityLike, *, groups: ArrayLike | None = None) -> Self:
        """Count how often each predictor is chosen.

        Args:
            X: A matrix of numbers, or a table of numbers, categories and times. It may have more
                columns than rows.
            y: A response density per row.
            groups: The subject or cluster of each row. Evidence is discounted for the dependence
                within groups, or else in time.

        Returns:
            The selector itself.
        """
        count = check_count("n_splits", self.n_splits)
        if self.random_state is not None:
            check_count("random_state", self.random_state, 0)
        table, responses = pair_predictors(X, y, matrix="numbers")
        responses.require(_FEWEST_ROWS, type(self).__name__)
        allowed = self.false_selections
        allowed = min(0.25, 50 / len(table)) if allowed is None else allowed
        allowed = check_positive("false_selections", allowed)
        observed = Responses.of(responses, Support.of(responses))
        moments, design = observed.moments[:, :_N_MOMENTS], design_of(table, self)
        needed = chi2.isf(min(allowed / design.shape[1], 0.5), moments.shape[1])

        first = _stepwise(design, moments, np.full(design.shape[1], needed))
        basis = basis_of(np.column_stack([np.ones(len(design)), design[:, first]]))
        dependence = RowDependence.of(group_codes(groups, table), times_of(table), basis, moments)
        inflation = _design_effects(design, moments, basis, dependence, observed.sizes)
        # A half has half of the whole sample's evidence, and adds the noise of the split.
        thresholds = (needed * inflation + moments.shape[1]) / 2

        widths = [max(len(column.categories), 1) for column in table.columns]
        owners, rng = (
            np.repeat(np.arange(len(widths)), widths),
            np.random.default_rng(self.random_state),
        )
        self.frequencies_ = np.zeros(len(widths))
        for _ in range(count):
            for half in np.array_split(rng.permutation(len(design)), 2):
                self.frequencies_[owners[_stepwise(design[half], moments[half], thresholds)]] += 1
        self.frequencies_ /= 2 * count
        self._names, self.n_features_in_ = [column.name for column in table.columns], len(widths)
        if all(isinstance(name, str) for name in self._names):
            self.feature_names_in_ = np.array(self._names, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def transform(self, X: PredictorLike) -> Any:
        """Keep the selected predictors.

        Args:
            X: Predictors, with the columns that ``fit`` had.

        Returns:
            A matrix for a matrix. A table stays a DataFrame, with the names that match its rows.
        """
        if isinstance(X, pd.DataFrame | Mapping):
            return pd.DataFrame(X)[[self._names[k] for k in self.get_support(indices=True)]]
        return super().transform(X)

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self.frequencies_ > 0.5


def _stepwise(design: Array, moments: Array, thresholds: Array) -> Indices:
    """Add the column with the most evidence over its threshold until none has any; then prune.

    The evidence is Bartlett's statistic, which is chi-squared for a column without effect.
    """
    design, moments = design - design[0], moments - moments.mean(axis=0)
    design -= design.mean(axis=0)
    lengths = np.einsum("ij,ij->j", design, design) + 1e-300
    # What is left of a moment may be rounding error, so each has a floor under its variance.
    floor = np.eye(moments.shape[1]) * (1e-10 * np.square(moments).sum() + 1e-300)

    def evidence(held: list[int], columns: slice | list[int]) -> Array:
        basis, tried = basis_of(design[:, held]), design[:, columns]
        residuals = beyond(moments, basis)
        products = np.hstack([residuals, basis]).T @ tried
        crosses, left = (
            products[: len(floor)],
            lengths[columns] - np.square(products[len(floor) :]).sum(0),
        )
        explained = (crosses * np.linalg.solve(residuals.T @ residuals + floor, crosses)).sum(0)
        shares = np.minimum(explained / np.maximum(left, 1e-9 * lengths[columns]), 1 - 1e-15)
        freedom = len(design) - len(held) - len(floor) / 2 - 2
        ratios: Array = -freedom * np.log1p(-shares) / thresholds[columns]
        return ratios

    chosen: list[int] = []
    while len(chosen) < len(design) // 3 and (found := evidence(chosen, slice(None))).max() > 1:
        chosen.append(int(found.argmax()))
    for column in chosen[:-1]:
        if evidence([other for other in chosen if other != column], [column])[0] < 1:
            chosen.remove(column)
    return np.array(chosen, dtype=int)


def _design_effects(
    design: Array, moments: Array, basis: Array, dependence: RowDependence, sizes: Array
) -> Array:
    """The factor by which dependent or unequal rows inflate each column's evidence."""
    models, effects = [NoiseModel.of_means(1 / sizes)], np.ones(design.shape[1])
    if dependence.groups is not None:
        models.append(NoiseModel.of_groups(dependence.groups))
    if dependence.order is not None:
        models.append(NoiseModel.of_series(dependence.order))
    for model in models:
        squares = np.square(model.rotate(design - design.mean(axis=0))) + 1e-300
        variances = np.array([model.fit(basis, each[:, None]).variances for each in moments.T])
        ratios = variances @ squares / np.outer(variances.mean(axis=1), squares.sum(axis=0))
        effects *= np.maximum(ratios.max(axis=0), 1)
    return effects
