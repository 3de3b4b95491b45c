"""What a sound sensor would have read in each cell: what the monitor expected, refined for gaps."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._numerics import Array, Mask, least_squares, running_quantile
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
#: The trees see each source at these lags, and its exponential means over these spans. Tuned.
_LAGS, _SPANS = (-2, -1, 0, 1, 2, 6), (6, 24, 128)


class Expectation(NamedTuple):
    """What is expected of one sensor, by window and cell, in its units.

    Attributes:
        cells: The expected ones, with the trees' share.
        trees: What boosted trees have added to the monitor's curves.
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
        """The monitor's curves. To ``boost`` is to add trees, which pay in long gaps."""
        period, sources = self.state.channel(name).period, self.sources(name)
        x = np.empty((len(self.numbers) * N_PARTS, 0))
        x = np.hstack([x, *(_terms(v, self.state.channel(k).period) for k, v in sources.items())])
        expected, lower, upper = self.state.records[name].curves(self.numbers).transpose(1, 0, 2)
        expected, errors = _carried_on(expected, x.reshape(*expected.shape, -1), period)
        residuals, trees = wrapped(self.sound_cells(name) - expected, period), 0 * expected
        widths = np.fmax.reduce(upper - lower, axis=1)
        scales = pd.Series(widths).where(widths > 0).ffill().bfill().to_numpy()
        ratios = np.sqrt(cell_means(residuals**2)) / scales
        scales = np.hypot(
            scales * running_quantile(np.where(ratios > 0, ratios, np.nan), 0.6), errors
        )
        is_enough = np.isfinite(residuals).sum() > const.FEWEST * N_PARTS
        if boost and sources and is_enough and not period:
            trees = _boosted(x, expected, residuals)
        has_source = np.isfinite(x).sum(axis=1) > 0
        return Expectation(expected + trees, trees, scales, residuals / scales[:, None], has_source)


def gap_ends(gaps: Mask, times: Array) -> tuple[Array, Array]:
    """The time from each value to the nearest one outside the gaps, before and after."""
    before = np.maximum.accumulate(np.where(gaps, -np.inf, times))
    after = np.minimum.accumulate(np.where(gaps, np.inf, times)[::-1])[::-1]
    return times - before, after - times


def _terms(cells: Array, period: float | None) -> Array:
    """A source in standard units, or a direction's cosine and sine, with short gaps bridged."""
    known, times = ~np.isnan(cells.ravel()), np.arange(cells.size, dtype=float)
    values = cells.ravel()[known]
    terms = [wave(2 * np.pi * values / period) for wave in (np.cos, np.sin)] if period else [values]
    x = np.column_stack([np.interp(times, times[known], _standard(own)) for own in terms])
    return np.where(np.add(*gap_ends(~known, times))[:, None] <= N_PARTS / 2, x, np.nan)


def _standard(values: Array) -> Array:
    centred: Array = (values - np.nanmean(values)) / (np.nanstd(values) or 1)
    return centred


def _carried_on(expected: Array, x: Array, period: float | None) -> tuple[Array, Array]:
    """Curves for the windows that the monitor has not judged, such as the unfinished one.

    Each is the nearest curve, moved by as much as the sources ``x`` have moved since.

    Returns:
        All curves; and by window, the standard error that this adds.
    """
    known = np.flatnonzero(~np.isnan(expected).any(axis=1))
    if len(known) in (0, 1, len(expected)):
        return expected, np.zeros(len(expected))
    nearest = known[(np.searchsorted(known, np.arange(len(expected)), "right") - 1).clip(min=0)]
    moves = wrapped(np.diff(expected[known], axis=0), period).ravel()
    steps = np.nan_to_num(np.diff(x[known], axis=0)).reshape(len(moves), x.shape[2])
    slopes = least_squares(steps, moves, ridge=1e-4 * len(moves) + 1)
    errors = np.std(moves - steps @ slopes) * (nearest != np.arange(len(nearest)))
    return expected[nearest] + np.nan_to_num(x - x[nearest]) @ slopes, errors


def _boosted(x: Array, expected: Array, residuals: Array) -> Array:
    """What gradient boosting on the sources ``x`` predicts for all cells' residuals."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    table, level = pd.DataFrame(x), _standard(expected).reshape(-1, 1)
    terms = np.hstack([*map(table.shift, _LAGS), *(table.ewm(span).mean() for span in _SPANS)])
    # Trees cannot take differences, so they get each source's distance from the fit.
    rows = np.hstack([terms - level, x, level, np.indices(expected.shape).reshape(2, -1).T])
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
