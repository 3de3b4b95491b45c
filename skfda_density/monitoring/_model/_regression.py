"""The robust regression whose coefficients move slowly in time.

For window w, with rows z = (1, x, y) and the mean Gram matrix G_v of each window v::

    A_w = sum over v != w of (exp(-|t_v - t_w| / MEMORY) + PRIOR_WINDOWS / n) r_v G_v

The coefficients of w solve the ridge normal equations of A_w, so no window is part of its own fit.
The weights r_v = 1 / (1 + (e_v / (HALF_WEIGHT s_v))^4) come from iteration, where e_v is the root
mean square residual of v and s_v its running median. The first round ignores the distance in time,
so that a lasting fault loses its weight before the local fit can follow it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics import Array, Mask, fading_sums, robust_weights, running_quantile, solve_moments
from .. import _constants as const

#: The whole record counts as so many windows, which bridges gaps. Tuned.
_PRIOR_WINDOWS = 0.2
#: The ridge penalty, as a share of each predictor's local variance. Tuned.
_RIDGE = 1e-3


class Fit(NamedTuple):
    """A row per window, with NaN where too few others could be learnt from.

    Attributes:
        expected: The fitted values.
        coefficients: The intercept, and then one per predictor.
        errors: The standard errors of prediction, of the window's mean and of its swing about it:
            the fit's residual deviations, times the root of 1 plus the window's leverage.
        weights: The robust weights.
    """

    expected: Array
    coefficients: Array
    errors: Array
    weights: Array


class Regression:
    """The Gram matrices of one series and its predictors, and the fits that they give.

    Args:
        y: The values by window and cell, with NaN for none. A window may be a single cell.
        predictors: Finite values by window, cell and predictor, of about unit size.
        trusted: The windows to learn from.
        usable: By window and predictor, whether it may be used. A window is expected from its
            usable predictors, by a fit to the windows that have all of those.
        times: The windows' times, in order and in units of the usual step.
        past_only: Learn from earlier windows alone.
        prior: The whole record counts as so many windows.
        least: No window loses half its weight for a residual under this.

    Attributes:
        patterns: Each distinct row of ``usable``, with the windows that have it.
    """

    def __init__(
        self,
        y: Array,
        predictors: Array,
        trusted: Mask,
        usable: Mask | None = None,
        *,
        times: Array | None = None,
        past_only: bool = False,
        prior: float = _PRIOR_WINDOWS,
        least: float = 1e-9,
    ) -> None:
        known, (count, _, size) = ~np.isnan(y), predictors.shape
        self._y, self._predictors, self._past_only = y, predictors, past_only
        self._prior, self._least = prior, least
        self._times = np.arange(count, dtype=float) if times is None else times
        self._usable = np.ones((count, size), dtype=bool) if usable is None else usable
        self._trusted, self._counts = trusted & known.any(axis=1), known.sum(axis=1).clip(min=1)
        rows = np.concatenate([np.ones((*y.shape, 1)), predictors, y[..., None]], axis=2)
        rows[~known] = 0
        grams = rows.transpose(0, 2, 1) @ rows / self._counts[:, None, None]
        self._means, (i, j) = np.ascontiguousarray(grams[:, 0]), np.tril_indices(size + 2)
        products = self._means[:, i] * self._means[:, j]
        self._moments = np.ascontiguousarray(np.hstack([grams[:, i, j] - products, products]))
        # A window without values is still predicted, at the leverage of all its cells.
        empty = ~known.any(axis=1)
        self._means[empty, 1:-1] = predictors[empty].mean(axis=1)
        keys = np.ascontiguousarray(np.packbits(np.c_[self._usable, np.ones(count, bool)], axis=1))
        _, firsts, groups = np.unique(keys.view(f"V{keys.shape[1]}")[:, 0], True, True)
        self.patterns = [(self._usable[row], groups == k) for k, row in enumerate(firsts)]

    def fit(self, start: Array | None = None, memories: Sequence[float] = ()) -> Fit:
        """Iterate the weights. Those of a like fit, as a ``start``, spare the first rounds."""
        weights, y = self._trusted.astype(np.float64) if start is None else start, self._y
        # A constant window, such as a dry day, says nothing of the residuals' usual size.
        varies = (y.shape[1] == 1) | (np.fmax.reduce(y, axis=1) > np.fmin.reduce(y, axis=1))
        for memory in memories or (np.inf, const.MEMORY, const.MEMORY)[0 if start is None else 1 :]:
            fit = self.solve(weights, self.patterns, memory)
            sizes = np.sqrt(np.nansum(np.square(y - fit.expected), axis=1) / self._counts)
            counted = np.where(varies & self._trusted & (sizes > 0), sizes, np.nan)
            usual = running_quantile(counted, 0.5, past_only=self._past_only)
            half = np.fmax(const.HALF_WEIGHT * usual, self._least)
            weights = self._trusted * robust_weights(
                np.nan_to_num(sizes * ~np.isnan(usual)), half, 4
            )
        return fit._replace(weights=weights)

    def solve(self, weights: Array, patterns: Sequence[tuple[Mask, Mask]], memory: float) -> Fit:
        """One weighted fit, for each pattern of predictors in the windows that go with it."""
        count, size = self._usable.shape
        coefficients, errors = np.full((count, size + 1), np.nan), np.full((count, 2), np.nan)
        for pattern, wanted in patterns:
            have = self._trusted & self._usable[:, pattern].all(axis=1)
            others = (np.cumsum(have) if self._past_only else have.sum()) - have
            own = np.flatnonzero(wanted & (others >= const.FEWEST - 1))
            prior, times = self._prior / max(float(weights @ have), 1), self._times / memory
            sums = fading_sums(self._moments, weights * have, times, own, prior, self._past_only)
            columns = np.flatnonzero(np.concatenate([[True], pattern, [True]]))
            found = solve_moments(sums, self._means[own], columns, _RIDGE)
            coefficients[own] = 0
            coefficients[own[:, None], columns[:-1]] = found[:, :-3]
            errors[own] = np.sqrt(np.maximum(found[:, -3:-1], 1e-12) * (1 + found[:, -1:]))
        expected = (self._predictors @ coefficients[:, 1:, None])[..., 0] + coefficients[:, :1]
        return Fit(expected, coefficients, errors, weights)
