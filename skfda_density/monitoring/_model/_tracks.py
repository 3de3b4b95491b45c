"""A sensor's level, gain and lag in each window, against a reference that follows no fault."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from ..._numerics import Array
from .. import _constants as const
from .._intake._channel import wrapped
from .._intake._checks import LOST_SHARE
from .._intake._summaries import FEWEST_CELLS, N_PARTS, cell_means
from ._evidence import Track
from ._fault import Fault, undone
from ._regression import Regression
from ._series import N_WEEKEND, Series, Source, design

#: The least noise of a window's level in standard deviations, of its log gain, and of its lag in
#: cells. Convention.
_FLOORS = {"offset": 1e-3, "spread": 0.01, "clock": 0.05}
#: A shift of half a window must correlate better than none by this share of what is unexplained.
_DOUBT = 0.3


class Reference:
    """One regression over the whole record, of the swings about each window's mean.

    No offset or drift moves it, and its coefficients are the same before and after a fault.
    """

    def __init__(self, series: Series, sources: Sequence[Source], time: Array) -> None:
        self.series, self._n_time, self._time = series, time.shape[2], time
        self.sources = _steady(
            [own for own in sources if bool(own.series.turn) == bool(series.turn)], series
        )
        blocks = [own.predictors(const.LAGS, const.SPANS) for own in self.sources]
        self._predictors, self._usable = design(time, blocks, self.sources)
        known = 1.0 * ~np.isnan(series.cells)[:, None]
        means = known @ self._predictors / known.sum(axis=2, keepdims=True).clip(min=1)
        swings = series.cells - cell_means(series.cells)[:, None]
        self._model = Regression(swings, self._predictors - means, series.trusted, self._usable)
        self._weights = self._model.fit(memories=[np.inf]).weights
        self._paths: dict[tuple[tuple[int, ...], float], Array] = {}

    def path(self, without: tuple[int, ...] = (), memory: float = np.inf) -> Array:
        """The expected cells up to a constant, from all sources but these. It has no steps."""
        if self.series.turn:
            others = [own.cells for k, own in enumerate(self.sources) if k not in without]
            return others[0] if others else np.zeros(self.series.cells.shape)
        if (without, memory) not in self._paths:
            owners = (np.arange(self._usable.shape[1]) - self._n_time) // len(
                const.LAGS + const.SPANS
            )
            kept = ~np.isin(owners, without)
            patterns = [(pattern & kept, rows) for pattern, rows in self._model.patterns]
            slopes = np.nan_to_num(self._model.solve(self._weights, patterns, memory).coefficients)[
                :, 1:
            ]
            curves = (self._predictors @ slopes[..., None])[..., 0]
            before, weekend = (
                self._predictors[:-1, -1].copy(),
                slice(max(self._n_time - N_WEEKEND, 0), self._n_time),
            )
            before[:, weekend] = self._predictors[1:, 0, weekend]
            seams = np.sum(before * slopes[1:], axis=1) - curves[:-1, -1]
            self._paths[without, memory] = curves - np.r_[0, np.cumsum(seams)][:, None]
        return self._paths[without, memory]

    def residuals(self, without: tuple[int, ...] = ()) -> Array:
        """The cells less the :meth:`path`. Directions lie within half a turn of their mean."""
        residuals = self.series.cells - self.path(without, const.MEMORY)
        if not self.series.turn:
            return residuals
        return wrapped(residuals - np.angle(np.nansum(np.exp(1j * residuals))), self.series.turn)

    def likeness(self, fault: Fault) -> float:
        """The median correlation with the path during an undone fault, over that elsewhere."""
        cells = undone(self.series.cells, [fault])
        fits = np.where(self.series.trusted, _correlations(cells, self.path())[:, N_PARTS // 2], 0)
        inside, outside = fits[fault.rows], np.delete(fits, fault.rows)
        if not (inside.any() and outside.any()):
            return 0.0
        return float(np.median(inside[inside != 0]) / max(np.median(outside[outside != 0]), 0.5))

    def track(self, kind: str, without: tuple[int, ...] = (), cells: Array | None = None) -> Track:
        """The series in which a fault of this kind is a step, from all sources but these."""
        cells = self.series.cells if cells is None else cells
        sources = [own for k, own in enumerate(self.sources) if k not in without]
        others = [np.where(np.isnan(cells), np.nan, own.cells) for own in sources]
        sound = np.all([self.series.trusted, *(own.usable for own in sources)], axis=0)
        # The weekend is the only predictor of time whose mean differs between whole days.
        columns = list(self._time[:, :, -N_WEEKEND:][..., :1].mean(axis=1).T)
        if self.series.turn:
            values = cell_means(self.residuals(without))
        elif kind == "offset":
            values, columns = cell_means(cells), columns + [cell_means(own) for own in others]
        elif kind == "spread":
            path = np.where(np.isnan(cells), np.nan, self.path(without))
            values, *spreads = (_log_spreads(own) for own in (cells, path, *others))
            columns += spreads if sources else []
        else:
            values = lags(cells, self.path(without))
        if kind != "offset":
            sound &= np.count_nonzero(~np.isnan(cells), axis=1) >= FEWEST_CELLS
        predictors = np.reshape(columns, (-1, len(values))).T
        track = Track.of(np.where(sound, values, np.nan), predictors, _FLOORS[kind])
        track = _less_weekdays(track)
        return track if kind == "offset" else track.without_outliers()


def _less_weekdays(track: Track) -> Track:
    """The series less its cycle of seven windows, if it has enough turns to show one."""
    if len(track.rows) < 7 * const.FEWEST:
        return track
    gaps, days = track.residuals - median_filter(track.residuals, 15), track.rows.astype(int) % 7
    cycle = np.array([np.median(gaps[days == day]) if day in days else 0 for day in range(7)])
    return track._replace(values=track.values - cycle[days])


def _correlations(cells: Array, expected: Array) -> Array:
    """Of each window with the expected curve, shifted from half a window later to half earlier."""
    half, known = N_PARTS // 2, 1.0 * ~np.isnan(cells)[..., None]
    padded = np.pad(np.nan_to_num(expected).ravel(), half, mode="edge")
    spans = sliding_window_view(padded, 2 * N_PARTS)[::N_PARTS]
    shifted = np.ascontiguousarray(sliding_window_view(spans - spans[:, [half]], N_PARTS, axis=1))
    swings = np.nan_to_num(cells - cell_means(cells)[:, None])
    squares = shifted**2 @ known - (shifted @ known) ** 2 / known.sum(axis=1, keepdims=True).clip(1)
    norms = np.sqrt(squares[..., 0].clip(0) * np.sum(swings**2, axis=1, keepdims=True))
    fits: Array = (shifted @ swings[..., None])[..., 0] / (norms + 1e-12)
    return fits


def lags(cells: Array, expected: Array) -> Array:
    """By how many cells each window is late: the shift of the expected curve that fits it best.

    The worse the best shift fits, the more a long one is doubted.
    """
    fits, half, rows = _correlations(cells, expected), N_PARTS // 2, np.arange(len(cells))
    doubts = np.abs(np.linspace(-_DOUBT, _DOUBT, N_PARTS + 1)) * (1.1 - fits.max(axis=1))[:, None]
    best = np.argmax(fits - doubts, axis=1).clip(1, N_PARTS - 1)
    left, top, right = (fits[rows, best + k] for k in (-1, 0, 1))
    # The top of the parabola through the best shift and its two neighbours.
    fractions = (right - left) / np.maximum(2 * (2 * top - left - right), 1e-9)
    return np.where(top > 0, half - best - fractions.clip(-1, 1), np.nan)


def _log_spreads(cells: Array) -> Array:
    spreads = np.sqrt(cell_means(np.square(cells - cell_means(cells)[:, None])))
    logs: Array = np.log(spreads + _FLOORS["offset"])
    return logs


def _steady(sources: list[Source], series: Series) -> list[Source]:
    """The sources that are seldom absent, in all and of late; failing that, the least absent."""
    rows = np.flatnonzero(series.trusted)
    latest = rows[-3 * const.FEWEST :]
    shares = [min(own.usable[rows].mean(), own.usable[latest].mean()) for own in sources]
    least = min(1 - LOST_SHARE, max(shares, default=0))
    return [own for own, share in zip(sources, shares, strict=True) if share >= least and share]
