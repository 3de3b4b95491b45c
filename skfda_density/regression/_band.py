"""Simultaneous prediction bands for quantile functions, by conformal calibration."""

from functools import partial

import numpy as np

from .._core import Support
from .._numerics import Array, Indices, join_quantiles
from ._additive import AdditiveModel, Relation, thinned
from ._features import Variable
from ._parts import BULK, RESOLUTION, error_scales

_FOLDS = 5
# This share of the rows of random folds count as near the training rows.
_NEAR_SHARE = 0.9


class ShortHistoryError(ValueError):
    """There are too few held-out errors for a band of the wanted coverage."""


def conformal_quantile(scores: Array, weights: Array, coverage: float, shortfall: str) -> float:
    """Of n known scores, the weighted quantile at coverage (1 + 1 / n), with n the effective size.

    Under equal weights, a new, exchangeable score exceeds it with a probability of at most
    1 - coverage. If there are too few scores, the error's message ends in ``shortfall``, filled
    with the number needed and the number given.
    """
    if len(scores) < (needed := max(int(np.ceil(coverage / (1 - coverage) - 1e-6)), 1)):
        raise ShortHistoryError(
            f"A band of coverage {coverage:g} needs {shortfall.format(needed, len(scores))}"
        )
    level = np.clip(coverage * (1 + weights @ weights / weights.sum() ** 2) - 1e-9, 0, 1)
    return float(np.quantile(scores, level, weights=weights, method="inverted_cdf"))


def band_edges(center: Array, half_widths: Array, support: Support) -> Array:
    """The lower and the upper edge, made non-decreasing and kept within the support.

    Quantile functions are both, so these tighter edges contain the same ones.
    """
    lower = np.maximum.accumulate(center - half_widths, axis=1)
    upper = np.minimum.accumulate((center + half_widths)[:, ::-1], axis=1)[:, ::-1]
    edges: Array = np.clip([lower, upper], support.low, support.high)
    return edges


class PredictionBand:
    """The half width at level p is c * scale(predicted spread) * profile(p) * d**b.

    The profile is the mean absolute error at each level, and c the conformal quantile of the
    largest scaled error, both on random folds. So the band has its coverage for rows that are
    exchangeable with the training rows; those set aside count too.

    The distance d is 1 for rows as near the training rows as those of the folds, in the
    predictors and in time, and grows in proportion beyond. Its exponent b, from 0 to 1, is the
    least with which the band has its coverage in rolling-origin validation.
    """

    def __init__(self, relation: Relation) -> None:
        self._model, rows = relation.model, thinned(np.arange(len(relation.parts)))
        folds = np.array_split(np.random.default_rng(0).permutation(rows), _FOLDS)
        splits = [(np.setdiff1d(rows, fold), fold) for fold in folds]
        observed, predicted, distances = _held_out(relation, splits)
        self._near = np.quantile(distances, _NEAR_SHARE, axis=0)
        self._scale = partial(error_scales, known=predicted)
        self._profile = np.maximum(self._errors(observed, predicted).mean(axis=0), RESOLUTION)
        self._scores = self._largest(observed, predicted)

        origins = np.arange(2, _FOLDS) * len(rows) // _FOLDS
        splits = [(rows[:origin], rows[origin:]) for origin in origins]
        observed, predicted, distances = _held_out(relation, splits)
        far = self._factors(distances) > 1
        self._far_scores = self._largest(observed, predicted)[far]
        self._far_factors = self._factors(distances)[far]

    def half_widths(self, variables: list[Variable], predicted: Array, coverage: float) -> Array:
        """How far the band reaches from each row's predicted quantiles, at each percent."""
        shortfall = "{} calibration rows; there are {}. Ask for less coverage."
        weights = np.ones(len(self._scores))
        multiple = 1e-100 + conformal_quantile(self._scores, weights, coverage, shortfall)
        needs = np.log(np.maximum(self._far_scores / multiple, 1)) / np.log(self._far_factors)
        exponent = min(np.quantile(needs, coverage), 1) if len(needs) else 0
        growth = self._factors(_distances(self._model, variables))[:, None] ** exponent
        widths: Array = multiple * self._scale(predicted) * self._profile * growth
        return widths

    def _errors(self, observed: Array, predicted: Array) -> Array:
        gaps = np.abs(join_quantiles(observed) - join_quantiles(predicted))
        errors: Array = gaps[:, BULK] / self._scale(predicted)
        return errors

    def _largest(self, observed: Array, predicted: Array) -> Array:
        scores: Array = (self._errors(observed, predicted) / self._profile).max(axis=1)
        return scores

    def _factors(self, distances: Array) -> Array:
        factors: Array = (distances / self._near).max(axis=1, initial=1)
        return factors


def _distances(model: AdditiveModel, variables: list[Variable]) -> Array:
    return np.maximum(np.column_stack([model.isolation(variables), model.time_gaps(variables)]), 1)


def _held_out(relation: Relation, splits: list[tuple[Indices, Indices]]) -> list[Array]:
    """The responses, predictions and distances of the second rows, in fits to the first."""
    found = []
    for seen, held in splits:
        enough = np.count_nonzero(relation.weights[seen]) > 1
        model, variables = relation.fit(seen) if enough else relation.model, relation.at(held)
        found.append((relation.parts[held], model.predict(variables), _distances(model, variables)))
    return [np.vstack(each) for each in zip(*found, strict=True)]
