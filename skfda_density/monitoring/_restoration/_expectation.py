"""What a sound sensor would have read, as closely as its sources can tell.

The monitor's regression is built to be robust. A made-up reading needs detail, so here it gets more
terms. It finds nothing anew: which windows are sound, and which faults to take off, are the
monitor's findings.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._numerics import Array, Mask, running_quantile
from .. import _constants as const
from .._finding import Finding
from .._findings._corrections import undone
from .._findings._network import MonitorState
from .._intake._channel import wrapped
from .._intake._screening import without
from .._intake._summaries import MEANS, N_PARTS, Summaries, cell_means
from .._intake._windows import Integers
from .._model._regression import Fit, Regression
from .._model._series import Series, Source, completed, design

#: A source's lags and the lengths of its exponential means, in 48ths of a window. Tuned.
_LAGS, _SPANS = (-4, -2, -1, 0, 1, 2, 4, 8), (8, 32, 128, 512)
#: Where a sensor has no readings, a neighbour is excluded from this score on. Tuned.
_FAULTY_IN_GAP = 3.0
#: The number of boosted trees that refine the filling of a gap. Tuned.
_N_TREES = 20


class SoundCells(NamedTuple):
    """A sensor or covariate with its lasting faults taken off, on the network's common windows.

    Attributes:
        series: Its cells in standard units, and the windows that passed the checks.
        scores: The highest score of a finding on each single window, or 0.
        whole: The cells without gaps.
    """

    series: Series
    scores: Array
    whole: Array


class Expectation(NamedTuple):
    """The regression of one sensor, by window and cell, in its standard units.

    Attributes:
        sources: The neighbours and covariates, with the windows in which each was used.
        cells: The expected ones, without the trees.
        trees: What boosted trees add to them.
        scales: The root mean square residual to expect in each window.
        scaled: The residuals of the sound windows over that, and otherwise NaN.
    """

    series: Series
    sources: list[Source]
    cells: Array
    trees: Array
    scales: Array
    scaled: Array


def sound_cells(
    state: MonitorState, findings: Mapping[str, Sequence[Finding]], numbers: Integers
) -> dict[str, SoundCells]:
    """Take these findings off the sensors that have them, in the windows with these numbers."""
    windows = state.windows
    cleaned = {k: without(state.summaries(k), list(own), windows) for k, own in findings.items()}
    edges, result = windows.starts(np.r_[numbers, numbers[-1] + 1]), {}
    for name, own in findings.items():
        summaries = _corrected(name, own, cleaned, state)
        series = Series.of(name, state.channel(name), summaries, windows, numbers)
        # The unfinished window lacks most of its readings, and what it has is as good as any.
        unfinished = ~np.isin(numbers, state.records[name].summaries.numbers)
        series.trusted[unfinished] = ~np.isnan(series.cells[unfinished]).all(axis=1)
        scores = np.zeros(len(numbers))
        for finding in own:
            if not (finding.is_lasting or finding.is_certain or finding.kind == "missing"):
                rows = (edges[:-1] < finding.stop) & (finding.start < edges[1:])
                scores[rows] = np.maximum(scores[rows], finding.score)
        known = pd.DataFrame(state.records[name].expected(numbers)).ffill().bfill().to_numpy()
        expected = wrapped(known - series.centre, series.channel.period) / series.unit
        cells = np.where((scores > _FAULTY_IN_GAP)[:, None], np.nan, series.cells)
        result[name] = SoundCells(series, scores, completed(cells, expected, series.turn))
    return result


def _corrected(
    name: str, findings: Sequence[Finding], cleaned: Mapping[str, Summaries], state: MonitorState
) -> Summaries:
    """A sensor's summaries, with the lasting faults taken off their cells' means."""
    numbers, rows = cleaned[name].numbers, cleaned[name].rows.copy()
    ticks, cells = state.windows.cell_ticks(numbers, N_PARTS), rows[:, MEANS]
    for finding in findings:
        if finding.is_lasting and finding.correction:
            inside = (ticks >= finding.start) & (ticks < finding.stop)
            if (partner := finding.correction.partner) and partner in cleaned:
                other = cleaned[partner].joined(Summaries.empty(numbers))
                cells[inside] = other.rows[np.isin(other.numbers, numbers), MEANS][inside]
            inside &= ~np.isnan(cells)
            cells[inside] = undone(
                finding, ticks[inside], cells[inside], state.channel(name).period
            )
    return Summaries(numbers, rows)


def expectation_of(
    own: SoundCells, others: Sequence[SoundCells], time: Array, *, boost: bool
) -> Expectation:
    """Regress a sensor on the time and the others. To ``boost`` is to add trees, for long gaps."""
    series, sources = own.series, [_source(other, own) for other in others]
    predictors, usable = design(time, [_terms(source, time) for source in sources], sources)
    weights, is_sound = series.trusted / (1 + own.scores**2), series.trusted & (own.scores <= 1)

    def fitted(y: Array) -> Fit:
        model = Regression(y, predictors, series.trusted, usable)
        return model.solve(weights, model.patterns, const.MEMORY)

    if series.turn:
        cosine, sine = fitted(np.cos(series.cells)), fitted(np.sin(series.cells))
        expected, errors = np.arctan2(sine.expected, cosine.expected), cosine.errors + sine.errors
    else:
        expected, _, errors, _ = fitted(series.cells)
    residuals = np.where(is_sound[:, None], wrapped(series.cells - expected, series.turn), np.nan)
    scales = np.hypot(*errors.T)
    ratios = np.sqrt(cell_means(residuals**2)) / scales
    scales *= running_quantile(np.where(ratios > 0, ratios, np.nan), 0.6)
    trees, is_enough = (
        np.zeros(expected.shape),
        np.isfinite(residuals).sum() > const.FEWEST * N_PARTS,
    )
    if boost and sources and is_enough and not series.turn:
        trees = _boosted(sources, expected, residuals)
    return Expectation(series, sources, expected, trees, scales, residuals / scales[:, None])


def _source(other: SoundCells, own: SoundCells) -> Source:
    """A neighbour, less the windows in which it is clearly at fault.

    Its odd windows stay in the fit, which so learns how little they say of the sensor.
    """
    usable: Mask = other.series.trusted & (other.scores <= _FAULTY_IN_GAP)
    is_known = np.count_nonzero(usable & own.series.trusted) > const.FEWEST
    return Source(other.series, other.whole, usable & is_known)


def _terms(source: Source, time: Array) -> Array:
    """More lags and means, and coefficients that change with the first harmonic of the day."""
    slow = source.predictors((0,), _SPANS[:2])
    daily = [slow * wave[..., None] for wave in np.moveaxis(time[..., :2], 2, 0)]
    return np.dstack([source.predictors(_LAGS, _SPANS), *daily])


def _boosted(sources: Sequence[Source], expected: Array, residuals: Array) -> Array:
    """What gradient boosting predicts for all cells, from those with a residual."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    blocks = [own.predictors(const.LAGS, const.SPANS) for own in sources]
    predictors, usable = design(np.empty((*expected.shape, 0)), blocks, sources)
    predictors = np.where(usable[:, None], predictors, np.nan)
    # Trees cannot take differences, so they get each source's distance from the fit.
    features = [predictors - expected[..., None], predictors, expected, *np.indices(expected.shape)]
    rows, known = np.dstack(features).reshape(residuals.size, -1), ~np.isnan(residuals.ravel())
    rows = rows[:, ~np.isnan(rows[known]).all(axis=0)]
    trees = HistGradientBoostingRegressor(
        max_iter=_N_TREES,
        min_samples_leaf=2 * N_PARTS,
        max_bins=32,
        early_stopping=False,
        random_state=0,
    )
    predictions: Array = trees.fit(rows[known], residuals.ravel()[known]).predict(rows)
    return predictions.reshape(residuals.shape)
