"""Simultaneous bands for quantile functions, by cross-conformal calibration."""

from typing import NamedTuple

import numpy as np

from .._numerics import Array, Indices
from ._blend import thinned
from ._familiarity import Familiarity
from ._features import Variable
from ._misfit import RESOLUTION, Noise
from ._parts import BULK, join
from ._relation import Relation

_FOLDS = 5
# A date counts as familiar so many times further from the training rows than they lie apart.
_DATE_REACH = 3.0


class _Calibration(NamedTuple):
    """Errors on held-out rows. A score is the least multiple of the outline that covers a row."""

    noise: Noise
    outline: Array
    scores: Array

    def half_widths(self, predicted: Array, coverage: float) -> Array:
        rank = int(np.ceil(coverage * (len(self.scores) + 1) - 1e-9))
        if rank > len(self.scores):
            needed = np.ceil(coverage / (1 - coverage) - 1e-6)
            raise ValueError(
                f"A band of coverage {coverage:g} needs {needed:.0f} calibration rows; there are "
                f"{len(self.scores)}. Ask for less coverage."
            )
        widths: Array = self.scores[max(rank, 1) - 1] * self.noise(predicted) * self.outline
        return widths


class Band:
    """Calibrated twice: on scattered rows for familiar ones, and on stretches for the others.

    Rows that the fit set aside are calibrated on too, since new rows will include their like.
    """

    def __init__(self, relation: Relation, dates: Array | None) -> None:
        self._model = relation.model
        rows = thinned(np.arange(len(relation.parts)))
        mixed = np.random.default_rng(0).permutation(rows)
        self._near = _calibrate(relation, rows, np.array_split(mixed, _FOLDS))
        self._far = _calibrate(relation, rows, np.array_split(rows, _FOLDS))
        self._dates = None if dates is None else Familiarity(dates[:, None])

    def half_widths(
        self, variables: list[Variable], predicted: Array, dates: Array | None, coverage: float
    ) -> Array:
        """How far the band reaches from each row's predicted quantiles, at the bulk's levels."""
        share = self._model.familiarity(variables)
        if self._dates is not None and dates is not None:
            share = np.minimum(share, self._dates.shares(dates[:, None], _DATE_REACH))
        near, far = (each.half_widths(predicted, coverage) for each in (self._near, self._far))
        # Half of the familiarity is enough: rows like the training ones should get the first.
        widths: Array = near + np.maximum(1 - 2 * share, 0) * np.maximum(far - near, 0)
        return widths


def _calibrate(relation: Relation, rows: Indices, folds: list[Indices]) -> _Calibration:
    each = []
    for held in folds:
        others = np.setdiff1d(rows, held)
        enough = np.count_nonzero(relation.weights[others]) > 1
        model = relation.fit(others, relation.far) if enough else relation.model
        each.append(model.predict(relation.at(held)))
    predicted, observed = np.vstack(each), relation.parts[np.concatenate(folds)]
    noise = Noise(observed - predicted, predicted)
    errors = np.abs(join(observed) - join(predicted))[:, BULK] / noise(predicted)
    outline = np.maximum(errors.mean(axis=0), RESOLUTION)
    return _Calibration(noise, outline, np.sort((errors / outline).max(axis=1)))
