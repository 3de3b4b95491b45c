"""Steps 1 and 2 of the model: a sensor's expected readings, and what its residuals show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..._numerics import Array, Mask, projections
from .. import _constants as const
from .._intake._channel import wrapped
from .._intake._checks import at_zero, is_intermittent
from .._intake._summaries import FEWEST_CELLS, ROUNDING, SPIKE, STEP, cell_means
from ._calibration import running_quantile, standardize
from ._regression import Fit, Regression, regress
from ._series import N_WEEKEND, Series

#: The statistics of a window. The last is that of a lasting fault.
OFFSET, GAIN, CLOCK, MISFIT, ROUGHNESS, SPREAD, SPIKES, BIAS = range(8)


class Source(NamedTuple):
    """A neighbour or a covariate: its complete cells, and the windows in which it may be used."""

    series: Series
    cells: Array
    usable: Mask

    def predictors(self, lags: Sequence[int], spans: Sequence[int]) -> Array:
        """Its cells at these lags, and their exponential means over these spans."""
        flat, columns, reach = self.cells.ravel(), [], max(map(abs, lags))
        for x in [np.cos(flat), np.sin(flat)] if self.series.turn else [flat]:
            padded = np.pad(x, reach, mode="edge")
            columns += [padded[reach - lag :][: len(x)] for lag in lags]
            decays = np.exp(-1 / np.array(spans))
            columns += [x[0] + lfilter([1 - k], [1, -k], x - x[0]) for k in decays]
        return np.stack(columns, axis=1).reshape(*self.cells.shape, -1)


class Residuals(NamedTuple):
    """What one regression leaves of a sensor, by window.

    Attributes:
        fit: The regression of the cells.
        path: The residuals of the cells, without the steps that changing coefficients cause.
        z: The z-score of each statistic, weighted.
        estimates: Each statistic as a reason states it: the mean residual, the gain, the lag in
            cells, the leftover's size, and the ratios of roughness, of spread and of spikes.
        sizes: How far each statistic puts the readings off.
    """

    fit: Fit
    path: Array
    z: Array
    estimates: Array
    sizes: Array


def residuals_of(
    series: Series,
    time: Array,
    sources: Sequence[Source],
    *,
    past_only: bool,
    alone: Residuals | None = None,
    bias: Array | float = 0.0,
    accepted: Array | float = 0.0,
    start: Array | None = None,
) -> Residuals:
    """Regress a sensor, less its known ``bias``, on the time and the sources.

    The mean residual keeps the bias, but for the part that is ``accepted`` as a new regime. A
    window that lacks a source is standardised among the residuals of all windows without it.
    """
    blocks = [source.predictors(const.LAGS, const.SPANS) for source in sources]
    cells, (predictors, usable) = series.cells - bias, design(time, blocks, sources)
    responses = [np.cos(cells), np.sin(cells)] if series.turn else [cells]
    models = [
        Regression(y, predictors, series.trusted, usable, past_only=past_only) for y in responses
    ]
    fit = _joined([model.fit(start) for model in models])
    judged = series.trusted & ~at_zero(series.rows)
    unbiased = np.all(np.broadcast_to(np.equal(bias, accepted), cells.shape), axis=1)
    scale = _Scale(judged & unbiased & (fit.weights > 0.1), past_only)
    kept = cell_means(np.where(np.isnan(cells), np.nan, np.subtract(bias, accepted)))
    z = np.full((len(time), BIAS), np.nan)
    for pattern, rows in models[0].patterns:
        if (rows & judged).any():
            everywhere = [(pattern, np.asarray(usable[:, pattern].all(axis=1)))]
            own = fit
            if (everywhere[0][1] & ~rows).any():
                own = _joined([m.solve(fit.weights, everywhere, const.MEMORY) for m in models])
            z[rows, :ROUGHNESS] = _z_scores(cells, kept, own, series.turn, alone, scale)[rows]
    e = wrapped(cells - fit.expected, series.turn)
    level, gain, lag, leftover, swing, speed = projections(e, fit.expected).T
    level += kept
    step = series.rows[:, STEP] + np.nan_to_num(series.rows[:, ROUNDING]) + 1e-3 * series.unit
    # A flicker of the last digit is no spike.
    flicker = 2 * scale.quantile(series.rows[:, ROUNDING], 0.5)
    spikes = scale.centred(
        np.log1p(np.maximum(series.rows[:, SPIKE], np.nan_to_num(flicker)) / step)
    )
    rough, spread = (_trait(series, sources, time, k, past_only) for k in range(2))
    z[:, ROUGHNESS:] = np.column_stack([scale.z(own) for own in (rough[1], spread[1], spikes)])
    most = np.abs(np.c_[rough[0], spread[0]]) / const.LEAST_LOG_SCALE
    z[:, ROUGHNESS:SPIKES] = z[:, ROUGHNESS:SPIKES].clip(-most, most)
    z[np.count_nonzero(~np.isnan(cells), axis=1) < FEWEST_CELLS, GAIN:ROUGHNESS] = np.nan
    if is_intermittent(series.rows):
        z[:, OFFSET] = _shower_scores(series, fit.expected, _Scale(judged, past_only))
        z[:, GAIN:] = np.nan
    z = np.where(judged[:, None], z * np.where(z > 0, *const.WEIGHTS), np.nan)
    ratios = np.exp([rough[0], spread[0], spikes])
    estimates = np.column_stack([level, 1 + gain / swing, -lag / speed, leftover, *ratios])
    width = np.exp(series.traits[:, 1]) * (1 - 1 / ratios[1])
    whole = np.sqrt(gain**2 + lag**2 + leftover**2)
    sizes = [level, gain, lag, leftover, whole, width, series.rows[:, SPIKE] / series.unit]
    path = e if series.turn else e + _seams(fit, predictors, time.shape[2])[:, None]
    return Residuals(fit, path, z, estimates, np.abs(np.column_stack(sizes)))


def design(time: Array, blocks: list[Array], sources: Sequence[Source]) -> tuple[Array, Mask]:
    """The predictors of the time and of each source, and the windows in which each is usable."""
    masks = np.column_stack([np.ones(len(time), dtype=bool), *(own.usable for own in sources)])
    sizes = [block.shape[2] for block in (time, *blocks)]
    return np.concatenate([time, *blocks], axis=2), np.repeat(masks, sizes, axis=1)


class _Scale(NamedTuple):
    """Running centres and scales, from the windows that fit."""

    reference: Mask
    past_only: bool

    def quantile(self, values: Array, level: float) -> Array:
        known = np.where(self.reference, values, np.nan)
        return running_quantile(known, level, past_only=self.past_only)

    def centred(self, values: Array) -> Array:
        return values - self.quantile(values, 0.5)

    def z(self, values: Array) -> Array:
        return standardize(values, self.reference, past_only=self.past_only, least=0.03)


def _joined(fits: list[Fit]) -> Fit:
    """One fit as it is; those of a cosine and a sine as that of their direction."""
    if len(fits) == 1:
        return fits[0]
    cosine, sine = fits
    lengths = np.maximum(np.hypot(cosine.expected, sine.expected).mean(axis=1), 0.1)
    return cosine._replace(
        expected=np.unwrap(np.arctan2(sine.expected, cosine.expected)),
        errors=np.hypot(cosine.errors, sine.errors) / lengths[:, None],
        weights=np.minimum(cosine.weights, sine.weights),
    )


def _z_scores(
    y: Array, bias: Array, fit: Fit, turn: float | None, alone: Residuals | None, scale: _Scale
) -> Array:
    """Those of the offset, the gain, the lag and the misfit.

    The error grows with how far or how fast the sources move the expected curve from that by
    time alone, once that is unusual: a storm is predicted less closely.
    """
    found = projections(wrapped(y - fit.expected, turn), fit.expected)
    errors = fit.errors[:, 1]
    found[:, 0] += bias
    if alone is not None:
        moves = wrapped(fit.expected - alone.fit.expected, turn)
        sizes = [np.sqrt(np.square(own).mean(axis=1)) for own in (moves, np.diff(moves))]
        ratios = [own / (scale.quantile(own, const.SCALE_LEVEL) + 1e-6) for own in sizes]
        errors = errors * np.fmax(np.fmax(*ratios) / const.STORM, 1)
    misfit = scale.centred(np.log(found[:, 3] / errors + 1e-2))
    scaled = found[:, :3].T / errors
    return np.column_stack([scale.z(own) for own in (*scaled, misfit)])


def _seams(fit: Fit, predictors: Array, n_time: int) -> Array:
    """The running sum of the expected curve's steps from new coefficients and from weekends."""
    first, weekend = predictors[1:, 0].copy(), slice(max(n_time - N_WEEKEND, 0), n_time)
    first[:, weekend] = predictors[:-1, -1, weekend]
    continued = fit.coefficients[:-1, 0] + np.sum(fit.coefficients[:-1, 1:] * first, axis=1)
    seams: Array = np.r_[0, np.nancumsum(fit.expected[1:, 0] - continued)]
    return seams


def _shower_scores(series: Series, expected: Array, scale: _Scale) -> Array:
    """Showers have no usual shape, only a total, whose variance grows with it, faster in storms."""
    totals = (cell_means(series.to_readings(own)) for own in (series.cells, expected))
    observed, roots = (np.sqrt(own.clip(min=0) / series.unit) for own in totals)
    storms = roots / (const.STORM * scale.quantile(roots, 0.5) + 1e-6)
    return scale.z((observed - roots) / np.fmax(storms, 1))


def _trait(
    series: Series, sources: Sequence[Source], time: Array, trait: int, past_only: bool
) -> tuple[Array, Array]:
    """A trait's residual from those of the sources, and the same over its standard error."""
    # The weekend is the only predictor of time whose mean differs between whole days.
    weekend = time[:, :, -N_WEEKEND:][..., :1].mean(axis=1)
    predictors = np.column_stack([weekend, *(own.series.traits[:, trait] for own in sources)])
    usable = np.column_stack([weekend >= 0, *(own.usable for own in sources)]) & ~np.isnan(
        predictors
    )
    y, cells = series.traits[:, [trait]], np.nan_to_num(predictors)[:, None]
    start = series.trusted.astype(np.float64)
    fit = regress(y, cells, series.trusted, usable, past_only=past_only, start=start)
    residuals = (y - fit.expected)[:, 0]
    return residuals, residuals / np.maximum(fit.errors[:, 0], 0.03)
