"""Robust summaries of series that stand in columns, with NaN for what is missing."""

import numpy as np
from scipy.special import ndtri

from .._numerics import Array, mirrored_medians

#: In standard deviations. A residual counts for no more than this when fits are compared.
CLIP = 3.0
#: A spread comes from this quantile where the median would not do, since half the rows may tie.
BULK = 0.7


def column_quantiles(values: Array, level: float = 0.5) -> Array:
    """A quantile of each column; NaN for an empty one. NumPy's own is slow with NaN."""
    ordered = np.sort(np.vstack([values, np.full(values.shape[1], np.nan)]), axis=0)
    columns = np.arange(values.shape[1])
    ranks = level * np.maximum(np.count_nonzero(~np.isnan(values), axis=0) - 1, 0)
    low, high = (ordered[side(ranks).astype(int), columns] for side in (np.floor, np.ceil))
    quantiles: Array = low + (high - low) * (ranks % 1)
    return quantiles


def spread_of(residuals: Array, floors: Array | float, level: float = 0.5) -> Array:
    """Each column's standard deviation about 0, from a quantile of its absolute values."""
    spreads: Array = np.fmax(
        column_quantiles(np.abs(residuals), level) / ndtri((1 + level) / 2), floors
    )
    return spreads


def clipped_size(residuals: Array, scales: Array) -> Array:
    """Each column's mean absolute value, in which no row counts for more than a few scales."""
    sizes = np.minimum(np.abs(residuals), CLIP * scales)
    means: Array = np.nansum(sizes, axis=0) / np.maximum(
        np.count_nonzero(~np.isnan(sizes), axis=0), 1
    )
    return means


def lag_correlations(z_scores: Array) -> Array:
    """Each column's correlation with its previous row, in which outliers count for little."""
    clipped = np.nan_to_num(np.clip(z_scores, -CLIP, CLIP))
    products, squares = (clipped[1:] * clipped[:-1]).sum(axis=0), np.square(clipped).sum(axis=0)
    correlations: Array = products / (squares + 1)
    return correlations


def running_medians(values: Array, span: int) -> Array:
    """The median of the ``span`` known rows around each; a missing row takes its neighbours'."""
    result, rows = mirrored_medians(values, span), np.arange(len(values))
    missing = np.isnan(result)
    for column in np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0)):
        known = ~missing[:, column]
        result[:, column] = np.interp(rows, rows[known], result[known, column])
    return result
