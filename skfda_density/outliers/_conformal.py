"""Cross-conformal p-values."""

import numpy as np

from .._core import tracked
from .._numerics import Array, Indices, Mask
from ._bulk import Bulk
from ._traits import Profiles

_FOLDS = 5
# More densities than this would hardly change a fold's bulk, only slow the fit.
_MOST_FITTED = 1000


class Calibration:
    """The departure of each reference density from a bulk that was fitted without it."""

    def __init__(self, profiles: Profiles, shuffled: Indices, *, progress: bool) -> None:
        self._folds: list[tuple[Bulk, Indices, Array]] = []
        for fold in tracked(range(_FOLDS), "Calibration", show=progress):
            held = np.arange(len(shuffled)) % _FOLDS == fold
            bulk = Bulk(profiles.take(shuffled[~held][:_MOST_FITTED]))
            rows = shuffled[held]
            self._folds.append((bulk, rows, bulk.departures(profiles.take(rows))))

    def p_values(self, profiles: Profiles, counted: Mask) -> Array:
        """The share of the counted reference densities, and the new one, that depart as far."""
        further = np.ones(len(profiles))
        for bulk, rows, departures in self._folds:
            known = np.sort(departures[counted[rows]])
            # A tie up to rounding counts against the alarm.
            further += len(known) - np.searchsorted(known, bulk.departures(profiles) - 1e-9)
        return further / (1 + np.count_nonzero(counted))
