"""The weights that damp outliers in the robust regression (Eq. A-18 to A-23)."""

import numpy as np

from .._core import BayesSpace, Collection, LQDSpace, choose_alpha
from .._numerics import Array, Mask, column_medians, distances, median_and_mad


def density_weights(densities: Collection, outliers: Mask, decay: float) -> Array:
    """Eq. A-18: outliers weigh less, the further their LQD and clr lie from the median curves."""
    weights = np.where(outliers, 0.0 if decay == np.inf else 1.0, 1.0)
    if weights[outliers].any():
        bayes = BayesSpace(densities.axis, choose_alpha("auto", densities))
        for order, space in enumerate([LQDSpace(densities.axis, 1e-10), bayes]):
            curves = space.embed(densities)
            gaps = distances(curves, column_medians(curves), space.domain.weights)[:, order]
            weights *= _damped(gaps, outliers, decay)
    return weights


def residual_weights(residuals: Array, outliers: Mask, decay: float) -> Array:
    """Eq. A-20 and A-21, from one direction's two columns of residuals."""
    scaled = (residuals - residuals.min(axis=0)) / np.maximum(np.ptp(residuals, axis=0), 1e-12)
    return _damped(scaled.mean(axis=1), outliers, decay)


def _damped(values: Array, outliers: Mask, decay: float) -> Array:
    center, spread = median_and_mad(values[:, None])
    factors = (1 + np.abs(values - center) / np.maximum(spread, 1e-9)) ** -decay
    return np.where(outliers, 0.0 if decay == np.inf else factors, 1.0)
