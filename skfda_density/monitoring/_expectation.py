"""From expected traits to a whole density."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri
from skfda import FDataGrid

from .._core import LEVELS, Collection, Support
from .._numerics import Array, row_blocks, smooth_densities, squared_distances
from ._outlook import Verdicts
from ._robust import column_quantiles, spread_of
from ._traits import LEVEL, SPREAD, TAILS

#: A shape is the mean of so many sound ones, those with the closest traits.
_NEIGHBORS = 10
_MOST_EXAMPLES = 2000
#: Beyond the percentiles, the tails go on as a normal density's would, down to these levels.
_TAIL = np.array([1e-4, 1e-3, 4e-3])


class Shapes:
    """The sound densities of a history, as a stock of shapes."""

    def __init__(self, values: Array, percentiles: Array, floors: Array) -> None:
        rows = np.flatnonzero(~np.isnan(values[:, : TAILS + 1]).any(axis=1))
        rows = rows[:: -(-len(rows) // _MOST_EXAMPLES)] if len(rows) else np.arange(len(values))
        self._traits = np.nan_to_num(values[rows, : TAILS + 1])
        self._center = column_quantiles(self._traits)
        self._scales = spread_of(self._traits - self._center, floors[: TAILS + 1], 0.9)
        self._shapes = percentiles[rows] - percentiles[rows].mean(axis=1, keepdims=True)

    def medians(self, percentiles: Array, verdicts: Verdicts) -> Array:
        """A row per density: its median, and the expected one."""
        own = percentiles[:, 49] + np.nan_to_num(
            verdicts.values[:, LEVEL] - percentiles.mean(axis=1)
        )
        return np.column_stack([own, self.percentiles(verdicts.judgement.expected)[:, 49]])

    def percentiles(self, expected: Array) -> Array:
        """The percentiles of densities with these traits."""
        wanted = np.where(
            np.isnan(expected[:, : TAILS + 1]), self._center, expected[:, : TAILS + 1]
        )
        known = (self._traits - self._center) / self._scales
        count = min(_NEIGHBORS, len(self._traits))
        result = np.empty((len(wanted), self._shapes.shape[1]))
        for rows in row_blocks(len(wanted), len(known)):
            gaps = squared_distances((wanted[rows] - self._center) / self._scales, known)
            nearest = np.argpartition(gaps, count - 1)[:, :count]
            stretch = np.exp(wanted[rows, SPREAD] - self._traits[nearest, SPREAD].mean(axis=1))
            shapes = self._shapes[nearest].mean(axis=1)
            result[rows] = wanted[rows, LEVEL, None] + stretch[:, None] * shapes
        return result


def densities_from(
    percentiles: Array, masses: Array, like: Collection, support: Support | None = None
) -> FDataGrid:
    """The densities with these percentiles, in the grid's units, and these point masses.

    Their hard bounds are those of ``support``, or else those that ``like`` presses against.
    """
    axis, levels = like.axis, np.r_[_TAIL, LEVELS, 1 - _TAIL[::-1]]
    reach = (ndtri(_TAIL) - ndtri(LEVELS[0])) / (ndtri(LEVELS[0]) - ndtri(LEVELS[2]))
    low = percentiles[:, :1] + reach * (percentiles[:, :1] - percentiles[:, 2:3])
    high = percentiles[:, -1:] + reach[::-1] * (percentiles[:, -1:] - percentiles[:, -3:-2])
    curves = np.hstack([low, percentiles, high])
    if axis.is_circle:
        unit, count = axis.to_unit(curves), len(axis.unit) - 1
        turns = np.r_[axis.unit[:-1] - 1, axis.unit[:-1], axis.unit[:-1] + 1]
        wide = smooth_densities(unit - np.floor(unit[:, [len(levels) // 2]]), levels, turns)
        values = wide.reshape(-1, 3, count).sum(axis=1)[:, np.r_[:count, 0]]
    elif masses.size:
        values = smooth_densities(axis.to_unit(curves), levels, axis.unit)
    else:
        support = Support.of(like) if support is None else replace(support, axis=axis)
        return support.densities(support.fold(curves), levels, like.names)
    if masses.size:
        spikes = axis.spikes() / (axis.spikes() @ axis.weights)[:, None]
        values = values * np.maximum(1 - masses.sum(axis=1, keepdims=True), 0) + masses @ spikes
    return Collection.of(axis, values, like.names).to_fdata()
