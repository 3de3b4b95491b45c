"""The residuals' scale, distribution and memory: what a band and a filled gap rest on."""

from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import nnls
from scipy.signal import lfilter
from scipy.special import ndtr

from ..._numerics import Array, Mask
from .. import _constants as const
from .._intake._channel import wrapped
from .._intake._summaries import N_PARTS, cell_means
from .._intake._windows import Integers
from .._model._bias import total_bias
from .._model._calibration import running_quantile
from .._model._network import SensorFit
from .._model._regression import Fit, Regression
from .._model._statistics import Source, design

#: The time constants of the AR(1) processes whose sum stands for the residuals, in cells.
_TIME_CONSTANTS = np.array([0.05, 1, 4, 16, 64, 256])
#: A gap is conditioned on so many known residuals at each end: the 1st, the 2nd, the 3rd, ...
_RANKS = np.unique(np.geomspace(1, 4 * N_PARTS, 28).astype(int))


class ResidualScale(NamedTuple):
    """A sensor's residuals, as ``scales`` times a stationary process.

    Attributes:
        expected: The expected cells, with any new regime.
        scales: The root mean square residual to expect in each window.
        scaled: The residuals of the sound windows over that, and otherwise NaN.
    """

    expected: Array
    scales: Array
    scaled: Array

    @classmethod
    def of(cls, found: SensorFit, fit: Fit) -> Self:
        """From a regression of the sensor less its biases."""
        series = found.series
        regimes = [bias for bias in found.biases if bias.kind == "regime"]
        expected = fit.expected + total_bias(regimes, len(fit.expected))
        residuals = wrapped(series.cells - expected, series.turn)
        sound = found.sound
        scales = np.hypot(*fit.errors.T)
        ratios = np.sqrt(cell_means(residuals**2)) / scales
        scales = scales * running_quantile(np.where(sound & (ratios > 0), ratios, np.nan), 0.6)
        return cls(expected, scales, np.where(sound[:, None], residuals / scales[:, None], np.nan))

    def band(self, coverage: float) -> Array:
        """By window, the central interval of the residuals."""
        known, tail = self.scaled[~np.isnan(self.scaled)], (1 - coverage) / 2
        ends = np.quantile(known, [tail, 1 - tail]) if len(known) else np.full(2, np.nan)
        return self.scales[:, None] * ends


def finer_fit(found: SensorFit, time: Array, *, boost: bool) -> tuple[Fit, Array]:
    """The regression with more terms; and, to ``boost`` it, what trees predict of its residuals.

    A neighbour is excluded only where the sensor has no sound readings. Its odd windows elsewhere
    stay in the fit, which so learns how little they say of the sensor.
    """
    series, sound, sources = found.series, found.sound, []
    nothing = np.zeros(series.cells.shape)
    if series.turn or not found.sources:
        return found.residuals.fit, nothing
    for other, cells, usable in found.sources:
        odd = sound & other.trusted & ~usable & usable.any()
        cells = np.where(odd[:, None] & ~np.isnan(other.cells), other.cells, cells)
        sources.append(Source(other, cells, usable | odd))
    predictors, usable = design(time, [_terms(own, time) for own in sources], sources)
    cells = series.cells - total_bias(found.biases, len(time))
    model = Regression(cells, predictors, series.trusted, usable)
    fit = model.solve(found.residuals.fit.weights**0.25, model.patterns, const.MEMORY)
    residuals = np.where(sound[:, None], cells - fit.expected, np.nan)
    if not boost or np.count_nonzero(~np.isnan(residuals)) < const.FEWEST * N_PARTS:
        return fit, nothing
    # Trees cannot take differences, so they get each source's distance from the fit.
    blocks, expected = [own.predictors(const.LAGS, const.SPANS) for own in sources], fit.expected
    predictors, usable = design(time[..., :0], blocks, sources)
    predictors = np.where(usable[:, None], predictors, np.nan)
    features = [predictors - expected[..., None], predictors, expected, *np.indices(cells.shape)]
    return fit, _boosted(np.dstack(features), residuals)


def _terms(source: Source, time: Array) -> Array:
    """More lags and means, and coefficients that change with the first harmonic of the day."""
    slow = source.predictors((0,), const.FILL_SPANS[:2])
    daily = [slow * wave[..., None] for wave in np.moveaxis(time[..., :2], 2, 0)]
    return np.dstack([source.predictors(const.FILL_LAGS, const.FILL_SPANS), *daily])


def _boosted(features: Array, residuals: Array) -> Array:
    """What gradient boosting predicts for all cells, from those with a residual."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    rows, known = features.reshape(residuals.size, -1), ~np.isnan(residuals.ravel())
    rows = rows[:, ~np.isnan(rows[known]).all(axis=0)]
    trees = HistGradientBoostingRegressor(
        max_iter=const.N_TREES,
        min_samples_leaf=2 * N_PARTS,
        max_bins=32,
        early_stopping=False,
        random_state=0,
    )
    predictions: Array = trees.fit(rows[known], residuals.ravel()[known]).predict(rows)
    return predictions.reshape(residuals.shape)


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
        shares = nnls(design / halves[:, None], np.ones(len(steps)))[0] + 1e-6 * halves.max()
        quantiles = np.quantile(values[known], np.linspace(0.001, 0.999, 999))
        return cls(times, values, shares / shares.sum(), quantiles)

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
