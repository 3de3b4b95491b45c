"""From expected traits to a whole density."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri
from skfda import FDataGrid

from ..._core import LEVELS, Collection, Support
from ..._numerics import SHAPE, Array, row_blocks, split_quantiles, squared_distances
from ...outliers import N_SIMILAR
from ._traits import LEVEL, SPREAD, TAILS

#: The densities that are kept, and the rounds of the approach to a hard bound.
_MOST_EXAMPLES, _ROUNDS = 2000, 10
#: Beyond the percentiles, the tails go on as a normal density's would, down to these levels.
_TAIL = np.array([1e-4, 1e-3, 4e-3])


class Shapes:
    """The normal densities of a history, from which an expected one takes its shape.

    Args:
        times: Their times.
        values: Their traits.
        percentiles: Their percentiles.
        bounds: The hard bounds of their axis, which may be infinite.
    """

    def __init__(self, times: Array, values: Array, percentiles: Array, bounds: Array) -> None:
        rows = slice(None, None, -(-len(times) // _MOST_EXAMPLES))
        self._times, self._traits = times[rows], np.nan_to_num(values[rows, : TAILS + 1])
        self._percentiles, self._bounds = percentiles[rows], bounds

    def percentiles(self, times: Array, expected: Array) -> Array:
        """The mean of the nearest shapes of other times, moved to these levels and spreads."""
        traits, expected = self._traits, expected[:, : TAILS + 1]
        wanted = np.where(np.isnan(expected), np.median(traits, axis=0), expected)
        scales, count = traits.std(axis=0) + 1e-6, max(min(N_SIMILAR, len(traits) - 1), 1)
        curves = np.empty((len(wanted), len(LEVELS)))
        stretches = np.empty(len(wanted))
        for rows in row_blocks(len(wanted), len(traits)):
            gaps = squared_distances(wanted[rows] / scales, traits / scales)
            gaps[times[rows, None] == self._times] = np.inf
            nearest = np.argpartition(gaps, count - 1)[:, :count]
            curves[rows] = self._percentiles[nearest].mean(axis=1)
            stretches[rows] = np.exp(wanted[rows, SPREAD] - traits[nearest, SPREAD].mean(axis=1))
        widths = (curves.std(axis=1) * stretches)[:, None]
        # A move is damped near a hard bound, so mass stays there; the rounds restore the mean.
        for _ in range(_ROUNDS if np.isfinite(self._bounds).any() else 1):
            moves = wanted[:, [LEVEL]] + widths * split_quantiles(curves)[:, SHAPE] - curves
            room = np.minimum(curves - self._bounds[0], self._bounds[1] - curves)
            curves += moves * np.tanh(room / np.maximum(widths, np.abs(moves).max(axis=1)[:, None]))
        return curves


def densities_from(curves: Array, masses: Array, like: Collection, support: Support) -> FDataGrid:
    """The densities with these percentiles, in the grid's units, and these point masses."""
    axis, levels = like.axis, np.r_[_TAIL, LEVELS, 1 - _TAIL[::-1]]
    upper = -_lower_tail(-curves[:, ::-1], -support.high)[:, ::-1]
    curves = support.fold(np.hstack([_lower_tail(curves, support.low), curves, upper]))
    if not masses.size:
        return replace(support, axis=axis).densities(curves, levels, like.names, smooth=False)
    spikes = axis.spikes() / (axis.spikes() @ axis.weights)[:, None]
    rest = np.maximum(1 - masses.sum(axis=1, keepdims=True), 0)
    values = rest * support.heights(curves, levels, axis, 0) + masses @ spikes
    return Collection.of(axis, values, like.names).to_fdata()


def _lower_tail(percentiles: Array, bound: float) -> Array:
    """The quantiles at ``_TAIL``. A tail that would cross a hard bound runs evenly up to it."""
    first, third = percentiles[:, [0]], percentiles[:, [2]]
    reach = (ndtri(_TAIL) - ndtri(LEVELS[0])) / (ndtri(LEVELS[0]) - ndtri(LEVELS[2]))
    even = first + (1 - _TAIL / LEVELS[0]) * (bound - first)
    tail: Array = np.maximum(first + reach * (first - third), even)
    return tail
