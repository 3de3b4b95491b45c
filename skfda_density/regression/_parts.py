"""Densities as location, spread and shape, and the sizes of errors in these parts."""

import numpy as np
from scipy.stats import norm

from .._core import Collection, Support, require_same_scale
from .._numerics import LOCATION, MAD_TO_SD, SHAPE, SPREAD, Array, Mask

_TAIL = np.array([1e-4, 3e-4, 1e-3, 2e-3, 4e-3, 7e-3])
#: The levels at which quantiles are predicted: each percent, and more where the tails are steep.
LEVELS = np.concatenate([_TAIL, np.arange(1, 100) / 100, 1 - _TAIL[::-1]])
#: The percents among them. Single readings decide the others, so nothing is measured there.
BULK = slice(len(_TAIL), -len(_TAIL))
# Location and spread are those from 10% to 90%, so that a long tail does not move a narrow peak.
_CORE = (LEVELS >= 0.1) & (LEVELS <= 0.9)
#: Residuals under this share of a density's spread are no evidence, however exact the others.
RESOLUTION = 0.01
# From the median size of each part's residual to its scale. That of the shape is a mean over
# levels already, and varies less.
_MEDIAN_TO_SCALE = np.array([MAD_TO_SD, MAD_TO_SD, 1.0])
# So many equal responses are copies. If the others are under this share, they may be the faults.
_COPIES, _LEAST_OWN_SHARE = 5, 0.25


def parts_of(densities: Collection, support: Support) -> Array:
    """A row of parts for each density's readings, in the units of the fitted ``support``.

    Readings that are all the same, as on a dry day, get the grid's step for their spread.
    """
    require_same_scale(densities.axis, support.axis)
    curves = support.quantiles(densities, LEVELS)
    location, spread = curves[:, _CORE].mean(axis=1), curves[:, _CORE].std(axis=1)
    # On the scale of a normal density's standard deviation.
    spread = np.hypot(spread / norm.ppf(LEVELS[_CORE]).std(), support.axis.step / 2)
    return np.column_stack(
        [location, np.log(spread), (curves - location[:, None]) / spread[:, None]]
    )


def sizes(residuals: Array) -> Array:
    """For each row of differences between parts, the size of each of the three."""
    shape = np.sqrt(np.square(residuals[:, SHAPE][:, BULK]).mean(axis=1))
    return np.column_stack([np.abs(residuals[:, [LOCATION, SPREAD]]), shape])


def per_column(values: Array) -> Array:
    """Repeat a value per part into one per column."""
    return np.repeat(values, [1, 1, len(LEVELS)])


def leading_shapes(shapes: Array, count: int) -> Array:
    """The matrix that takes centred shapes to their scores on their first principal components."""
    bulk = shapes[:, BULK]
    variances, vectors = np.linalg.eigh(bulk.T @ bulk / bulk.size)
    # The shapes have unit variance, so anything smaller is the grid's error, not a difference.
    real = variances[::-1][:count] > 1e-6
    projection = np.zeros((len(LEVELS), count))
    projection[BULK] = vectors[:, ::-1][:, :count] * real / np.sqrt(bulk.shape[1])
    return projection


def error_scales(predicted: Array, known: Array) -> Array:
    """A column with the size of error to expect at each row of parts, up to one factor.

    Wide densities err more: as the root of their spread, which counts as no less than that of the
    ``known`` rows. The result is in the densities' units.
    """
    spreads = np.maximum(predicted[:, [SPREAD]], known[:, SPREAD].min())
    scales: Array = np.exp((spreads + np.median(known[:, SPREAD])) / 2)
    return scales


def standardized_residuals(observed: Array, predicted: Array, sound: Mask) -> Array:
    """Each row's worst residual, in location, spread or shape, in robust standard deviations."""
    found, sound = sizes(observed - predicted), without_copies(observed, sound)
    found[:, [LOCATION]] /= error_scales(predicted, predicted[sound])
    scales = np.maximum(_MEDIAN_TO_SCALE * np.median(found[sound], axis=0), RESOLUTION)
    worst: Array = (found / scales).max(axis=1)
    return worst


def without_copies(parts: Array, rows: Mask) -> Mask:
    """The rows less identical responses, such as dry days, which would shrink the scale to 0."""
    keys = np.column_stack(
        [parts[:, LOCATION] / np.exp(np.median(parts[:, SPREAD])), parts[:, SPREAD]]
    )
    _, which, counts = np.unique(keys.round(4), axis=0, return_inverse=True, return_counts=True)
    own: Mask = rows & (counts[which.ravel()] < _COPIES)
    return own if own.sum() >= max(_LEAST_OWN_SHARE * rows.sum(), 1) else rows
