"""Steps 1 and 2 of the model: a sensor's expected readings, and what its residuals show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..._numerics import (
    Array,
    Mask,
    fading_sums,
    least_squares,
    projections,
    running_quantile,
    shifted_correlations,
)
from .. import _constants as const
from .._intake._channel import wrapped
from .._intake._checks import at_zero, is_intermittent
from .._intake._summaries import FEWEST_CELLS, ROUNDING, SPIKE, STEP, cell_means
from .._intake._windows import Integers
from ._calibration import standardize
from ._regression import Fit, Regression
from ._series import N_WEEKEND, Series, Source, design

#: The statistics of a window.
OFFSET, GAIN, CLOCK, MISFIT, ROUGHNESS, SPREAD, SPIKES = range(7)
#: The weights of their z-scores, if positive and if negative. Natural events raise the last four
#: too, and often flatten a window. Tuned.
_WEIGHTS = (1, 1.1, 1.4, 0.6, 0.6, 0.6, 0.6), (1, 0.7, 0, 0, 1, 0, 0)
#: A wrong clock is sought between these shifts, in cells. Tuned.
_SHIFTS = 3, 12
#: What the best shift gains by chance where the curve is sharp, as a log ratio of errors. Tuned.
_BY_CHANCE = 0.2
#: The least standard deviation of the log of a window's roughness or spread. Convention.
_LEAST_LOG_SCALE = 0.06
#: Errors grow in proportion where sources move the curve so many times as far as usual. Tuned.
_STORM = 1.5
#: Log misfits vary widely if a fifth of them lie further than this from their median. Tuned.
_TAME = 0.45
#: The memories of the usual profile, for like days and for the same weekday. Tuned.
_PROFILE_MEMORIES = (15, 60)
#: Half of a z-score's variance is that of the windows within about this distance. Tuned.
_SPELL = 8


class Residuals(NamedTuple):
    """What one regression leaves of a sensor, by window.

    Attributes:
        fit: The regression of the cells.
        z: The z-score of each statistic, weighted.
        estimates: Each statistic as a reason states it: the mean residual, the gain, the lag in
            cells, the leftover's size, and the ratios of roughness, of spread and of spikes.
        sizes: How far each statistic puts the readings off.
    """

    fit: Fit
    z: Array
    estimates: Array
    sizes: Array


def profile(
    source: Source, weights: Array, groupings: Sequence[Integers], past_only: bool
) -> Array:
    """The usual swing of each window: a fading mean over the others of its group.

    With two groupings, the first one's mean counts as three windows in the second one's.
    """
    swings = np.c_[source.cells - source.cells.mean(axis=1, keepdims=True), np.ones(len(weights))]
    result = np.zeros(source.cells.shape)
    for groups, memory, prior in zip(groupings, _PROFILE_MEMORIES, (1e-9, 3), strict=False):
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            every = np.arange(len(rows))
            sums = fading_sums(swings[rows], weights[rows], rows / memory, every, 1e-3, past_only)
            result[rows] = (sums[:, :-1] + prior * result[rows]) / (sums[:, -1:] + prior)
    return result


def residuals_of(
    series: Series,
    time: Array,
    sources: Sequence[Source],
    *,
    past_only: bool,
    alone: Residuals | None = None,
    start: Array | None = None,
) -> Residuals:
    """Regress a sensor on the time and the sources, and describe each window's residuals.

    Args:
        series: The sensor, without its lasting faults.
        time: The predictors of the time.
        sources: Its neighbours and covariates.
        past_only: Expect each window from earlier ones.
        alone: The residuals from the time alone.
        start: The robust weights of a like fit.
    """
    blocks = [
        np.dstack([own.predictors(const.LAGS, const.SPANS), *own.series.profile]) for own in sources
    ]
    predictors, usable = design(np.dstack([time, *series.profile]), blocks, sources)
    responses = [np.cos(series.cells), np.sin(series.cells)] if series.turn else [series.cells]
    models = [
        Regression(y, predictors, series.trusted, usable, past_only=past_only) for y in responses
    ]
    fit = _joined([model.fit(start) for model in models])
    judged = series.trusted & ~at_zero(series.rows)
    scale = _Scale(judged & (fit.weights > 0.1), past_only)
    z = np.full((len(time), SPIKES + 1), np.nan)
    # A window that lacks a source is standardised among the residuals of all windows without it.
    for pattern, rows in models[0].patterns:
        if (rows & judged).any():
            own, everywhere = fit, np.asarray(usable[:, pattern].all(axis=1))
            if (everywhere & ~rows).any():
                own = _joined(
                    [m.solve(fit.weights, [(pattern, everywhere)], const.MEMORY) for m in models]
                )
            z[rows, :ROUGHNESS] = _curve_scores(series, own, alone, scale)[rows]
    logs, z[:, ROUGHNESS:] = _trait_scores(series, sources, time, scale)
    # A gain multiplies the fine detail too, whose errors are not those of the slope.
    z[:, GAIN] = scale.z(z[:, GAIN] + np.nan_to_num(z[:, ROUGHNESS]).clip(-3, 3) / 2)
    z[np.count_nonzero(~np.isnan(series.cells), axis=1) < FEWEST_CELLS, GAIN:ROUGHNESS] = np.nan
    if is_intermittent(series.rows):
        z[:, OFFSET] = _shower_scores(series, fit.expected, _Scale(judged, past_only))
        z[:, GAIN:] = np.nan
    z = _among_nearby(np.where(judged[:, None], z, np.nan), past_only)
    return Residuals(fit, z * np.where(z > 0, *_WEIGHTS), *_described(series, fit, np.exp(logs)))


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

    def steadied(self, values: Array, causes: Array) -> Array:
        """The z-scores, once their log size no longer grows with these centred columns."""
        sizes = np.log(np.minimum(np.abs(self.z(values)), 4) + 0.25)
        known = self.reference & np.isfinite(sizes)
        x = np.c_[np.ones(len(sizes)), causes][known]
        slopes = least_squares(x, sizes[known], ridge=5)
        return self.z(values / np.exp((causes @ slopes[1:]).clip(-1, None)))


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


def _curve_scores(series: Series, fit: Fit, alone: Residuals | None, scale: _Scale) -> Array:
    """The z-scores of the offset, the gain, the lag and the misfit.

    Errors grow with the level and the swing, as those of counts and power do, by as much as the
    record shows. They also grow once the sources move the expected curve unusually far or fast
    from that by time alone: a storm is predicted less closely.
    """
    residuals = wrapped(series.cells - fit.expected, series.turn)
    level, gain, _, leftover, swing, speed = projections(residuals, fit.expected).T
    errors = fit.errors[:, 1]
    if alone is not None:
        moves = wrapped(fit.expected - alone.fit.expected, series.turn)
        sizes = [np.sqrt(np.square(own).mean(axis=1)) for own in (moves, np.diff(moves))]
        ratios = [own / (scale.quantile(own, const.SCALE_LEVEL) + 1e-6) for own in sizes]
        errors = errors * np.fmax(np.fmax(*ratios) / _STORM, 1)
    height = np.tanh(fit.expected.mean(axis=1) / 3) * 3 * (not series.turn)
    causes = [height, np.log(swing + 1e-3), np.log(speed + 1e-3), np.log(leftover / errors + 1e-2)]
    *growth, misfit = (np.nan_to_num(scale.centred(own)) for own in causes)
    # Where misfits vary widely by nature, as in turbidity, a large one excuses the other three.
    usual = scale.quantile(np.abs(misfit), const.SCALE_LEVEL)
    wildness = np.clip((usual - _TAME) / _TAME, 0, 1)
    errors = errors * np.exp(np.nan_to_num(wildness * (misfit - usual).clip(min=0)))
    return np.column_stack(
        [
            scale.steadied(level / errors, np.transpose([*growth, misfit.clip(max=1)])),
            scale.steadied(gain / errors, np.transpose(growth)),
            _clock_scores(fit.expected + residuals, fit.expected, scale) + 0 * scale.z(level),
            scale.z(scale.centred(causes[-1])),
        ]
    )


def _clock_scores(cells: Array, expected: Array, scale: _Scale) -> Array:
    """How much less a shift of the expected curve leaves unexplained than the curve as it is."""
    shifts = np.abs(np.arange(-_SHIFTS[1], _SHIFTS[1] + 1))
    fits = shifted_correlations(cells, expected, _SHIFTS[1]).clip(0, 0.999)
    left = np.log1p(-(fits**2)) / 2
    gains = left[:, _SHIFTS[1]] - left[:, shifts >= _SHIFTS[0]].min(axis=1)
    scores: Array = gains.clip(min=0) / (_BY_CHANCE + scale.quantile(gains, 0.9).clip(min=0))
    return scores


def _trait_scores(
    series: Series, sources: Sequence[Source], time: Array, scale: _Scale
) -> tuple[Array, Array]:
    """The log ratios of roughness, spread and spikes to the expected ones, and their z-scores."""
    # The weekend is the only predictor of time whose mean differs between whole days.
    weekend, logs, z = time[:, :, -N_WEEKEND:][..., :1].mean(axis=1), [], []
    for k, y in enumerate(series.traits.T):
        x = np.column_stack([weekend, *(own.series.traits[:, k] for own in sources)])
        usable = np.column_stack([weekend >= 0, *(own.usable for own in sources)]) & ~np.isnan(x)
        model = Regression(
            y[:, None], np.nan_to_num(x)[:, None], series.trusted, usable, past_only=scale.past_only
        )
        fit = model.fit(start=series.trusted.astype(float))
        logs.append(y - fit.expected[:, 0])
        most = np.abs(logs[k]) / _LEAST_LOG_SCALE
        z.append(scale.z(logs[k] / np.maximum(fit.errors[:, 0], 0.03)).clip(-most, most))
    rows = series.rows
    step = rows[:, STEP] + np.nan_to_num(rows[:, ROUNDING]) + 1e-3 * series.unit
    step = np.fmax(step, scale.quantile(step, 0.5) / 2)  # A calm window makes no wiggle a spike.
    flicker = 2 * np.nan_to_num(scale.quantile(rows[:, ROUNDING], 0.5))  # That of the last digit.
    spikes = scale.centred(np.log1p(np.maximum(rows[:, SPIKE], flicker) / step))
    return np.column_stack([*logs, spikes]), np.column_stack([*z, scale.z(spikes)])


def _shower_scores(series: Series, expected: Array, scale: _Scale) -> Array:
    """Showers have no usual shape, only a total, whose variance grows with it, faster in storms."""
    totals = (cell_means(series.to_readings(own)) for own in (series.cells, expected))
    observed, roots = (np.sqrt(own.clip(min=0) / series.unit) for own in totals)
    storms = roots / (_STORM * scale.quantile(roots, 0.5) + 1e-6)
    return scale.z((observed - roots) / np.fmax(storms, 1))


def _among_nearby(z: Array, past_only: bool) -> Array:
    """The z-scores over their size in the nearby windows, so that a restless spell is no fault."""
    decay, squares = np.exp(-1 / _SPELL), np.nan_to_num(np.minimum(z**2, 6), nan=1) - 1
    before, after = (
        lfilter([0, 1 - decay], [1, -decay], squares[::k], axis=0)[::k] for k in (1, -1)
    )
    scaled: Array = z / np.sqrt(1 + (before if past_only else (before + after) / 2) / 2)
    return scaled


def _described(series: Series, fit: Fit, ratios: Array) -> tuple[Array, Array]:
    """The ``estimates`` and the ``sizes`` of the residuals."""
    residuals = wrapped(series.cells - fit.expected, series.turn)
    level, gain, lag, leftover, swing, speed = projections(residuals, fit.expected).T
    estimates = np.column_stack([level, 1 + gain / swing, -lag / speed, leftover, ratios])
    width = np.exp(series.traits[:, 1]) * (1 - 1 / ratios[:, 1])
    whole = np.sqrt(gain**2 + lag**2 + leftover**2)
    sizes = [level, gain, lag, leftover, whole, width, series.rows[:, SPIKE] / series.unit]
    return estimates, np.abs(np.column_stack(sizes))
