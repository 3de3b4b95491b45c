"""The residuals' distribution and memory: what a band and a filled gap rest on."""

from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import lsq_linear
from scipy.signal import lfilter
from scipy.special import ndtr

from ..._numerics import Array, Mask
from .. import _constants as const
from .._intake._summaries import N_PARTS
from .._intake._windows import Integers

#: The time constants of the AR(1) processes whose sum stands for the residuals, in cells.
_TIME_CONSTANTS = np.array([0.05, 1, 4, 16, 64, 256])
#: A gap is conditioned on so many known residuals at each end: the 1st, the 2nd, the 3rd, ...
_RANKS = np.unique(np.geomspace(1, 4 * N_PARTS, 28).astype(int))


class ResidualProcess(NamedTuple):
    """Standardised residuals at the readings' times, as a sum of AR(1) processes.

    Attributes:
        shares: The part of the variance that each has.
        quantiles: Of the residuals, at evenly spaced levels.
    """

    times: Array
    values: Array
    shares: Array
    quantiles: Array

    @classmethod
    def of(cls, times: Array, values: Array) -> Self:
        """Fit the variogram of the known values, by least squares with no negative share."""
        known = ~np.isnan(values)
        t, x = times[known], values[known]
        x = x.clip(*np.quantile(x, [0.002, 0.998]))
        steps = np.unique(np.geomspace(1, len(x) / const.FEWEST + 1, 20).astype(int))
        lags = np.array([np.median((t[k:] - t[:-k])[:: len(t) // 500 + 1]) for k in steps])
        halves = np.array([np.mean(np.square(x[k:] - x[:-k])) / 2 for k in steps]) + 1e-9
        design = -np.expm1(-np.maximum(lags, 1e-3)[:, None] / _TIME_CONSTANTS)
        relative = design * (halves.max() / halves[:, None])
        shares = lsq_linear(relative, np.ones(len(steps)), (0, np.inf), "bvls").x + 1e-6
        quantiles = np.quantile(values[known], np.linspace(0.001, 0.999, 999))
        return cls(times, values, shares / shares.sum(), quantiles)

    def given(self, values: Array) -> Self:
        """The same process, with these known values at its last times."""
        return self._replace(values=np.r_[self.values[: len(self.values) - len(values)], values])

    def kriged(self, wanted: Mask, values: Array | None = None) -> tuple[Array, Array]:
        """The conditional mean at the wanted times, and the share of the deviation that is left."""
        known = np.flatnonzero(~np.isnan(self.values))
        values = self.values if values is None else values
        rows = self._rows(wanted)
        gaps = np.searchsorted(known, rows)
        means, left = np.zeros(len(rows)), np.ones(len(rows))
        step = np.median(np.diff(self.times[known])) if len(known) > 1 else 1
        ranks = np.unique(np.r_[1, 2, 3, np.ceil(_RANKS / max(step, 0.1))]).astype(int)
        for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(gaps)) + 1):
            near = (
                np.r_[gaps[own[:1]] - ranks[::-1], gaps[own[:1]] + ranks - 1] if len(own) else own
            )
            near = known[near[(near >= 0) & (near < len(known))]]
            across = self._correlations(near, rows[own])
            among = self._correlations(near, near) + 1e-6 * np.eye(len(near))
            weights = np.linalg.solve(among, across)
            means[own], left[own] = values[near] @ weights, 1 - np.sum(weights * across, axis=0)
        return means, np.sqrt(left.clip(0, 1))

    def draw(self, wanted: Mask, rng: np.random.Generator) -> Array:
        """Errors about the conditional mean, with the residuals' memory and distribution."""
        step = max(float(np.median(np.diff(self.times))), 1e-3)
        places = np.r_[0, np.cumsum(np.clip(np.rint(np.diff(self.times) / step), 1, 1000))]
        places, path = places.astype(np.intp), np.zeros(len(places))
        for share, decay in zip(self.shares, np.exp(-step / _TIME_CONSTANTS), strict=True):
            shocks = rng.normal(size=places[-1] + 1)
            shocks[1:] *= np.sqrt(1 - decay**2)
            path += np.sqrt(share) * lfilter([1], [1, -decay], shocks)[places]
        means, left = self.kriged(wanted, path)
        return left * self.quantile(
            ndtr((path[self._rows(wanted)] - means) / np.maximum(left, 1e-6))
        )

    def quantile(self, levels: Array) -> Array:
        """Of the residuals."""
        return np.interp(levels, np.linspace(0.001, 0.999, 999), self.quantiles)

    def _rows(self, wanted: Mask) -> Integers:
        """A mask is for the last times. Those before are history."""
        return np.flatnonzero(wanted) + len(self.times) - len(wanted)

    def _correlations(self, one: Integers, other: Integers) -> Array:
        lags = np.abs(self.times[one, None] - self.times[other])
        result: Array = np.exp(-lags[..., None] / _TIME_CONSTANTS) @ self.shares
        return result
