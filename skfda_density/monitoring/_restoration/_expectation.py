"""What a sound sensor would have read in each cell: what the monitor expected, in more detail."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ..._numerics import Array, Mask, running_quantile
from .. import _constants as const
from .._findings._corrections import undone
from .._findings._network import MonitorState
from .._intake._channel import wrapped
from .._intake._screening import without
from .._intake._summaries import MEANS, N_PARTS, cell_means
from .._intake._windows import Integers
from ._given import GivenReadings

#: A neighbour's odd cells say little of a sensor, but are left out only from this score on. Tuned.
_FAULTY_SOURCE = 3.0
#: The number of boosted trees that refine the filling of a gap. Tuned.
_N_TREES = 20
#: A curve's weight is the least error over its own, to this power. Convention.
_SHARPNESS = 6
#: A regression's penalty; and the whole record counts as so many windows, which bridges long gaps.
_RIDGE, _PRIOR_WINDOWS = 1e-4, 0.2
#: A source counts at these lags, and its exponential means over these spans. Tuned.
_LAGS, _SPANS = (0, -2, -1, 1, 2, 6), (6, 24, 128)


class Expectation(NamedTuple):
    """What is expected of one sensor, by window and cell, in its units.

    Attributes:
        cells: The expected ones, with the trees' share.
        trees: What boosted trees have added to the curves.
        scales: The root mean square residual to expect in each window.
        scaled: The residuals of the sound cells over that, and otherwise NaN.
        has_source: Whether a neighbour or a covariate has readings then.
    """

    cells: Array
    trees: Array
    scales: Array
    scaled: Array
    has_source: Mask


@dataclass(frozen=True, eq=False)
class StoredNetwork:
    """The sensors and covariates of a table, with the stored windows around it."""

    state: MonitorState
    given: dict[str, GivenReadings]

    @cached_property
    def numbers(self) -> Integers:
        """The table's windows, and as many stored ones on either side as a fit learns from."""
        ends = np.array([own.ticks[[0, -1]] for own in self.given.values()])
        first, last = self.state.windows.numbers(np.array([ends.min(), ends.max()]))
        stored = np.concatenate([own.summaries.numbers for own in self.state.records.values()])
        low, high = stored.min(initial=first), stored.max(initial=last)
        return np.arange(max(low, first - const.HISTORY), min(high, last + const.HISTORY) + 1)

    @cached_property
    def rows(self) -> dict[str, Array]:
        """Each sensor's summaries of those windows, less stuck runs and impossible readings."""
        state = self.state
        return {
            name: without(state.summaries(name).on(self.numbers), own.faults, state.windows).rows
            for name, own in state.records.items()
        }

    def sources(self, name: str) -> dict[str, Array]:
        """The cells of a sensor's neighbours and of the covariates, less their clear faults."""
        covariates = [other for other in self.state.records if other not in self.state.sensors]
        names = [*self.state.neighbors.get(name, ()), *covariates]
        cells = {other: self.sound_cells(other, _FAULTY_SOURCE) for other in names}
        return {other: own for other, own in cells.items() if np.count_nonzero(~np.isnan(own)) > 1}

    def sound_cells(self, name: str, most: float = 0.0) -> Array:
        """A sensor's cells with lasting faults undone, and NaN in any that scores over ``most``."""
        cells, period = self.rows[name][:, MEANS].flatten(), self.state.channel(name).period
        ticks = self.state.windows.cell_ticks(self.numbers, N_PARTS).ravel()
        for own in self.state.records[name].faults:
            rows = np.arange(*np.searchsorted(ticks, [own.start, own.stop]))
            rows = rows[~np.isnan(cells[rows])]
            if own.is_lasting and own.correction and not own.correction.partner:
                cells[rows] = undone(own, ticks[rows], cells[rows], period)
            elif own.is_lasting or (own.score > most and not (own.is_loss or own.is_certain)):
                cells[rows] = np.nan
        return cells.reshape(-1, N_PARTS)

    def expectation(self, name: str, *, boost: bool) -> Expectation:
        """A sensor's best curves. To ``boost`` is to add trees, which pay in long gaps."""
        period, y = self.state.channel(name).period, self.sound_cells(name)
        terms = [_terms(v, self.state.channel(k).period) for k, v in self.sources(name).items()]
        expected, errors = _best_curves(
            self.state.records[name].curves(self.numbers), y, terms, period
        )
        residuals, trees = wrapped(y - expected, period), 0 * expected
        is_enough = np.isfinite(residuals).sum() > const.FEWEST * N_PARTS
        if boost and terms and is_enough and not period:
            trees = _boosted(np.hstack(terms), expected, residuals)
        has_source = np.any([np.zeros(y.size, bool), *(~np.isnan(x[:, 0]) for x in terms)], axis=0)
        return Expectation(expected + trees, trees, errors, residuals / errors[:, None], has_source)


def gap_ends(gaps: Mask, times: Array) -> tuple[Array, Array]:
    """The time from each value to the nearest one outside the gaps, before and after."""
    before = np.maximum.accumulate(np.where(gaps, -np.inf, times))
    after = np.minimum.accumulate(np.where(gaps, np.inf, times)[::-1])[::-1]
    # Local times run backwards when summer time ends.
    return (times - before).clip(min=0), (after - times).clip(min=0)


def _terms(cells: Array, period: float | None) -> Array:
    """A source's standardised cells with short gaps bridged, at lags and as exponential means."""
    known, times = ~np.isnan(cells.ravel()), np.arange(cells.size, dtype=float)
    axes = _on_axes(cells.ravel()[known], period).T
    whole = np.column_stack([np.interp(times, times[known], _standard(own)) for own in axes])
    lagged = [whole[(np.arange(cells.size) - lag).clip(0, cells.size - 1)] for lag in _LAGS]
    x = np.hstack([*lagged, *(pd.DataFrame(whole).ewm(span).mean() for span in _SPANS)])
    return np.where(np.add(*gap_ends(~known, times))[:, None] <= N_PARTS / 2, x, np.nan)


def _on_axes(values: Array, period: float | None) -> Array:
    """Values as a column, or directions as their cosines and sines."""
    if not period:
        return values[:, None]
    return np.column_stack([wave(2 * np.pi * values / period) for wave in (np.cos, np.sin)])


def _standard(values: Array) -> Array:
    centred: Array = (values - np.nanmean(values)) / (np.nanstd(values) or 1)
    return centred


def _best_curves(
    stored: Array, y: Array, terms: list[Array], period: float | None
) -> tuple[Array, Array]:
    """The expected cells of each window, and their typical error.

    They are a weighted mean of the monitor's curve and of regressions on each source and on all.
    These also serve where the monitor has no curve, as in the unfinished window, or had less to go
    on, as when it judged a window before the neighbours' readings came.

    Args:
        stored: By window, the monitor's expected cells and the ends of their band.
        y: The sensor's sound cells.
        terms: Those of each source.
        period: For a direction, a full turn.
    """
    widths = np.fmax.reduce(stored[:, 2] - stored[:, 1], axis=1)
    designs = [np.empty((y.size, 0)), *terms, *([np.hstack(terms)] if len(terms) > 1 else [])]
    curves = np.array([stored[:, 0], *(_regressed(y, x, period) for x in designs)])
    # The monitor's errors follow its band, and a regression has one wherever it has a curve.
    sizes = [np.where(widths > 0, widths, np.nan), *(1 + 0 * cell_means(k) for k in curves[1:])]
    errors = np.array([*map(_typical, wrapped(y - curves, period), sizes)])
    errors[1, ~np.isnan(errors[0])] = np.nan  # From the time alone, the monitor does as well.
    least, base = np.fmin.reduce(errors), np.fmax.reduce(curves)
    weights = np.nan_to_num(least / errors)[..., None] ** _SHARPNESS * ~np.isnan(curves)
    moves = np.nansum(weights * wrapped(curves - base, period), axis=0)
    return base + moves / weights.sum(axis=0).clip(min=1e-300), least


def _typical(residuals: Array, sizes: Array) -> Array:
    """By window, the root mean square to expect of residuals that grow with these ``sizes``."""
    ratios = np.sqrt(cell_means(residuals**2)) / sizes
    return sizes * running_quantile(np.where(ratios > 0, ratios, np.nan), 0.6)


def _regressed(y: Array, x: Array, period: float | None) -> Array:
    """Each window's cells by ridge regression on ``x`` and the time, in the windows around it."""
    angles = 2 * np.pi * np.arange(y.size) / N_PARTS
    x = np.column_stack([np.ones(y.size), np.cos(angles), np.sin(angles), x])
    rows, size = np.hstack([x, _on_axes(y.ravel(), period)]), x.shape[1]
    known = ~np.isnan(rows).any(axis=1, keepdims=True)
    if np.count_nonzero(known) < const.FEWEST * size:
        return np.nan * y
    rows, decay = np.where(known, rows, 0).reshape(*y.shape, -1), np.exp(-1 / const.MEMORY)
    grams = rows[..., :size].mT @ rows
    before, after = (lfilter([0, decay], [1, -decay], own, axis=0) for own in (grams, grams[::-1]))
    sums = before + after[::-1] + (grams.sum(axis=0) - grams) * _PRIOR_WINDOWS / len(y)
    ridge = _RIDGE * sums[:, :1, :1] * np.diag(np.arange(size) > 0) + 1e-9 * np.eye(size)
    fitted = x.reshape(*y.shape, -1) @ np.linalg.solve(sums[..., :size] + ridge, sums[..., size:])
    if period:
        fitted = np.arctan2(fitted[..., 1], fitted[..., 0]) * period / (2 * np.pi)
    return np.reshape(fitted, y.shape)


def _boosted(x: Array, expected: Array, residuals: Array) -> Array:
    """What gradient boosting on the sources ``x`` predicts for all cells' residuals."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    level = _standard(expected).reshape(-1, 1)
    # Trees cannot take differences, so they get each source's distance from the fit.
    rows = np.hstack(
        [
            x - level,
            x[:, :: len(_LAGS + _SPANS)],
            level,
            np.indices(expected.shape).reshape(2, -1).T,
        ]
    )
    known = ~np.isnan(residuals.ravel())
    rows = rows[:, ~np.isnan(rows[known]).all(axis=0)]
    trees = HistGradientBoostingRegressor(
        max_iter=_N_TREES,
        min_samples_leaf=2 * N_PARTS,
        max_bins=32,
        early_stopping=False,
        random_state=0,
    )
    unit = np.nanstd(residuals) or 1
    trees.fit(rows[known], (residuals.ravel()[known] / unit).clip(-3, 3))
    predictions: Array = unit * trees.predict(rows)
    return predictions.reshape(residuals.shape)
