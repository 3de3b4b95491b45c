"""Kernel ridge regression with exact leave-one-out residuals, for any kernel and penalty."""

import numpy as np

from ._ridge import Kernel, ridge_spectrum
from ._runtime import Array, row_blocks


class KernelSmoother:
    """Minimises ``sum(w * (y - f)**2) + penalty * |f|**2`` for each column y of the targets.

    Args:
        kernel: Gives the matrix between two sets of points.
        points: A row per observation.
        centers: The points themselves, or fewer for Nyström's approximation.
        targets: A row per observation.
        weights: Positive weights.
    """

    def __init__(
        self, kernel: Kernel, points: Array, centers: Array, targets: Array, weights: Array
    ) -> None:
        self._roots, self._targets = np.sqrt(weights)[:, None], targets
        self._values, self._vectors, self._to_coefficients = ridge_spectrum(
            kernel, points, centers, self._roots
        )
        self._projections = self._vectors.T @ (self._roots * targets)

    def coefficients(self, penalties: Array | float) -> Array:
        """A row per centre, for one penalty or one per column. Infinity gives zeros."""
        return self._to_coefficients @ (self._projections / (self._values[:, None] + penalties))

    def left_out(self, penalty: float) -> Array:
        """Each row's residual from the fit to all other rows."""
        kept = self._values / (self._values + penalty)
        fitted = self._vectors @ (kept[:, None] * self._projections) / self._roots
        blocks = row_blocks(*self._vectors.shape)
        leverages = np.concatenate([np.square(self._vectors[rows]) @ kept for rows in blocks])
        residuals: Array = (self._targets - fitted) / (1 - leverages[:, None])
        return residuals
