"""A sensor's level, gain and lag in each window, against a reference that follows no fault."""

from collections.abc import Sequence

import numpy as np

from ..._numerics import Array, robust_scale, shifted_correlations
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
_FLOORS = {"offset": 1e-3, "spread": 0.01, "factor": 0.01, "clock": 0.05}
#: A shift of half a window must correlate better than none by this share of what is unexplained.
_DOUBT = 0.3


class Reference:
    """One regression over the whole record, of a sensor's :func:`moves` on those of its sources.

    No offset or drift shows in it, and its coefficients are the same before and after a fault.
    """

    def __init__(self, series: Series, sources: Sequence[Source], time: Array) -> None:
        self.series, self._time, self._own = series, time, Source.of(series)
        self.sources = steady(
            [own for own in sources if bool(own.series.turn) == bool(series.turn)], series
        )
        blocks = [own.predictors(const.LAGS, const.SPANS) for own in self.sources]
        predictors, usable = design(time, blocks, self.sources)
        self._owners = np.repeat(np.arange(-1, len(blocks)), [x.shape[2] for x in (time, *blocks)])
        self._steps, self._moves = moves(predictors, 1), moves(self._own.cells) + 0 * series.cells
        self._model = Regression(self._moves, moves(predictors), series.trusted, usable)
        self._weights = self._model.fit(memories=[np.inf]).weights
        self._paths: dict[tuple[tuple[int, ...], float], Array] = {}
        self._tracks: dict[tuple[str, tuple[int, ...]], Track] = {}

    def path(self, without: tuple[int, ...] = (), memory: float = np.inf) -> Array:
        """The expected cells up to a constant, from all sources but these. It has no steps."""
        if self.series.turn:
            others = [own.cells for k, own in enumerate(self.sources) if k not in without]
            return others[0] if others else np.zeros(self.series.cells.shape)
        if (without, memory) not in self._paths:
            kept = ~np.isin(self._owners, without)
            patterns = [(pattern & kept, rows) for pattern, rows in self._model.patterns]
            slopes = self._model.solve(self._weights, patterns, memory).coefficients[:, 1:, None]
            steps = (self._steps @ np.nan_to_num(slopes))[..., 0]
            self._paths[without, memory] = np.cumsum(steps).reshape(steps.shape)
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
        fits = shifted_correlations(cells, self.path(), 0)[:, 0] * self.series.trusted
        inside, outside = fits[fault.rows], np.delete(fits, fault.rows)
        if not (inside.any() and outside.any()):
            return 0.0
        return float(np.median(inside[inside != 0]) / max(np.median(outside[outside != 0]), 0.5))

    def track(self, kind: str, without: tuple[int, ...] = ()) -> Track:
        """The series in which a fault is a step, from all sources but these.

        An ``"offset"`` shows in the mean, a ``"clock"`` in the lag, and a ``"spread"`` in the logs
        of the swing, the moves and the roughness. A ``"factor"`` also shows in the log of the
        mean, if the sensor counts from 0.
        """
        if (kind, without) not in self._tracks:
            self._tracks[kind, without] = self._track(kind, without)
        return self._tracks[kind, without]

    def level(self, cells: Array) -> Track:
        """The track of the mean, for other cells than the sensor's own."""
        track = self.track("offset")
        return track._replace(values=cell_means(cells)[track.rows.astype(np.intp)])

    def _track(self, kind: str, without: tuple[int, ...]) -> Track:
        series, known = self.series, 0 * self.series.cells
        every = [self._own, *(own for k, own in enumerate(self.sources) if k not in without)]
        sound = np.all([own.usable for own in every], axis=0)
        if kind != "offset":
            sound &= np.count_nonzero(known == 0, axis=1) >= FEWEST_CELLS
        # The weekend is the only predictor of time whose mean differs between whole days.
        weekend = self._time[:, :, -N_WEEKEND:][..., :1].mean(axis=1)

        def first_against_rest(columns: Sequence[Array]) -> Track:
            values, predictors = np.where(sound, columns[0], np.nan), [weekend, *columns[1:]]
            return Track.of(values, np.column_stack(predictors), _FLOORS[kind])

        if series.turn:
            return first_against_rest([cell_means(self.residuals(without))])
        if kind == "offset":
            means = [cell_means(own.cells + known) for own in every]
            return first_against_rest(means + [own.cells.std(axis=1) for own in every[1:]])
        if kind == "clock":
            late, fits = lags(self._moves, moves(self.path(without)))
            track = first_against_rest([late])
            # The error of a lag grows as the curves fit less well.
            errors = np.sqrt(fits[track.rows.astype(np.intp)].clip(0.05, 0.99) ** -2.0 - 1)
            scales = (errors / np.median(errors)).clip(min=1) if len(errors) else errors
            return track._replace(scales=scales).without_outliers()
        if kind == "factor":
            if series.bounds[0]:
                return self.track("spread", without)
            levels = first_against_rest([_log_level(own.series) for own in every])
            parts = [self.track("spread", without), levels]
        else:
            curves = [own.cells for own in every] + [self.path(without)] * (len(every) > 1)
            measures = (
                [_log_size(own - cell_means(own + known)[:, None] + known) for own in curves],
                [_log_size(moves(own) + known) for own in curves],
                [own.series.traits[:, 0] for own in every],
            )
            parts = [first_against_rest(columns) for columns in measures]
        return first_against_rest(pooled(parts, len(sound))).without_outliers()


def pooled(tracks: Sequence[Track], end: int) -> list[Array]:
    """By window, the mean values of tracks that measure one change, and what is explained of them.

    The weights fall with the fourth power of each track's noise from week to week.
    """
    sums, total = np.zeros((2, end)), 1e-300
    for track in (own for own in tracks if len(own.rows) > max(len(k.rows) for k in tracks) * 0.8):
        weight = (robust_scale(track.residuals[7:] - track.residuals[:-7]) + track.floor) ** -4
        own = np.full((2, end), np.nan)
        own[:, track.rows.astype(np.intp)] = track.values, track.explained
        sums, total = sums + weight * own, total + weight
    return list(sums / total)


def moves(cells: Array, stride: int = 2) -> Array:
    """Each cell less that so many before it, also across windows. Further axes are kept."""
    flat = cells.reshape(cells.shape[0] * cells.shape[1], *cells.shape[2:])
    result = np.zeros(flat.shape)
    result[stride:] = flat[stride:] - flat[:-stride]
    return result.reshape(cells.shape)


def lags(cells: Array, expected: Array) -> tuple[Array, Array]:
    """By how many cells each window is late, and its correlation with the curve shifted by that.

    The lag is the shift that fits best. The worse that fits, the more a long one is doubted.
    """
    half, rows = N_PARTS // 2, np.arange(len(cells))
    fits = shifted_correlations(cells, expected, half)
    doubts = np.abs(np.linspace(-_DOUBT, _DOUBT, N_PARTS + 1)) * (1.1 - fits.max(axis=1))[:, None]
    best = np.argmax(fits - doubts, axis=1).clip(1, N_PARTS - 1)
    left, top, right = (fits[rows, best + k] for k in (-1, 0, 1))
    # The top of the parabola through the best shift and its two neighbours.
    fractions = (right - left) / np.maximum(2 * (2 * top - left - right), 1e-9)
    return np.where(top > 0, half - best - fractions.clip(-1, 1), np.nan), top


def _log_size(cells: Array) -> Array:
    logs: Array = np.log(cell_means(np.abs(cells)) + _FLOORS["offset"])
    return logs


def _log_level(series: Series) -> Array:
    """Each window's mean, as a log if the sensor counts from 0."""
    means = cell_means(series.cells)
    return means if series.bounds[0] else np.log((means + series.centre / series.unit).clip(0.02))


def steady(sources: list[Source], series: Series) -> list[Source]:
    """The sources that are seldom absent, in all and of late; failing that, the least absent."""
    rows = np.flatnonzero(series.trusted)
    latest = rows[-3 * const.FEWEST :]
    shares = [min(own.usable[rows].mean(), own.usable[latest].mean()) for own in sources]
    least = min(1 - LOST_SHARE, max(shares, default=0))
    return [own for own, share in zip(sources, shares, strict=True) if share >= least and share]
