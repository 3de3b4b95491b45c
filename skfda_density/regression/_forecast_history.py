"""A series of densities without its outliers, and its forecasts by each model in each geometry."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_dilation

from .._core import COMMON_SHARE, ArgumentError, Collection, Support
from .._numerics import Array, Indices, Mask, harmonics, least_squares, quantiles
from ._forecast_calendar import Calendar
from ._forecast_models import MODELS, N_ORIGINS, KalmanFilter, curves_in, n_harmonics

#: Errors and bands are measured at these levels.
PERCENTS = np.arange(1, 100) / 100
#: The fewest densities that leave some rolling origins.
FEWEST = 10
#: Older positions are left out, which bounds time and memory.
_MOST_POSITIONS = 5000
#: A running median over so many densities resists seven outliers in a row, such as a long war.
_WINDOW = 15
#: A rolling origin has so many densities before it, and a season.
_WARM_UP = 3
#: A season must have been seen so many times.
_LEAST_TURNS = 1.5
#: A season stays if the error is so many times as large without it. Chance gives a little.
_SEASON_GAIN = 1.03
#: An origin with fewer densities before it, or under half of all, is too early to judge a trend by.
_SETTLED = 10

Candidate = tuple[str, str]


class Trials(NamedTuple):
    """Forecasts to be made from earlier origins, each of a density that was then observed.

    Attributes:
        origins: The last density known to each forecast, as a row among those that are no outliers.
        targets: The density to be forecast, likewise.
        steps: The step after the last density of all that lies as far from the forecasts' origin.
    """

    origins: Indices
    targets: Indices
    steps: Indices


class DensitySeries:
    """The densities in the order of time.

    Attributes:
        densities: Those that are recent enough to be used, outliers included.
        calendar: Their positions.
        support: The bounds of the forecasts.
        periods: The seasons' lengths, in the units of the times.
        outliers: Whether each of the given densities was left out as an outlier.
        lag: The positions from the last density that is no outlier to the last of all.
        observed: The percentiles of the densities that are no outliers.
    """

    periods: tuple[float, ...]
    _filters: dict[str, KalmanFilter]

    def __init__(
        self, given: Collection, calendar: Calendar, periods: Any, threshold: float
    ) -> None:
        given.require(FEWEST, "A forecast")
        recent = np.flatnonzero(calendar.positions > calendar.positions[-1] - _MOST_POSITIONS)
        self.densities, self.calendar = given.take(recent), calendar.take(recent)
        self.densities.require(FEWEST, f"A forecast from the last {_MOST_POSITIONS:,} steps")
        # A trend may have brought the densities to a bound only lately, as with the oldest ages.
        ever, lately = Support.of(self.densities), Support.of(given.take(recent[-FEWEST:]))
        self.support = replace(
            ever, low=max(ever.low, lately.low), high=min(ever.high, lately.high)
        )
        percentiles, positions = ever.quantiles(self.densities, PERCENTS), self.calendar.positions
        curves, steps = given.axis.to_unit(percentiles), positions / calendar.stride
        automatic = periods is None or (isinstance(periods, str) and periods == "auto")
        periods = self.calendar.clock.periods(periods, np.c_[curves.mean(1), curves.std(1)])
        if automatic:  # Earlier, closer times may show a cycle that the latest step passes over.
            periods = tuple(period for period in periods if period >= 2 * calendar.length)
        seasons = _seasons(periods, calendar.length, steps[-1] + 1)
        tied = np.abs(curves - np.median(curves, axis=0)).max(axis=1) < 1e-6
        odd = _outliers(curves - _seasonal_part(curves, steps, seasons), tied, threshold)
        if (~odd).sum() < FEWEST / 2:
            raise ArgumentError(
                f"{odd.sum()} of the {len(odd)} densities are outliers or next to one, which "
                "leaves too few. Add densities, or raise `threshold`.",
                "threshold",
            )
        self.outliers = np.isin(np.arange(len(given)), recent[odd])
        self._sound, self._positions = self.densities.take(~odd), positions[~odd]
        self.observed, self._latest = percentiles[~odd], percentiles[-1]
        self._latest_curves = self._sound.values(slice(-FEWEST, None))
        self._curves: dict[str, tuple[Array, Any]] = {}
        self.lag = int(positions[-1] - self._positions[-1])
        self._use(periods)
        ready = steps[~odd] >= steps[~odd][0] + seasons.max(initial=0) + _WARM_UP
        self._n_origins = int(np.clip(ready.sum(), 2, N_ORIGINS))

    def drop_useless_periods(self, horizon: int) -> None:
        """Drop each season without which the best Wasserstein candidate errs about as little.

        A season that is longer than the span of the origins cannot be judged by them, and stays.
        """
        candidates, trials = [("wasserstein", model) for model in MODELS], self.trials(horizon)
        least = None
        for period in [p for p in self.periods if p <= N_ORIGINS * self.calendar.length]:
            least = least or self.errors(self.rolling(candidates, trials), trials).min()
            before = self.periods, self._filters
            self._use(tuple(other for other in self.periods if other != period))
            error = self.errors(self.rolling(candidates, trials), trials).min()
            if error > _SEASON_GAIN * least:
                self.periods, self._filters = before
            else:
                least = error

    def trials(self, steps: int) -> Trials:
        """All pairs of a rolling origin and a density up to so many steps later.

        If the series ends in outliers, forecasts start from an earlier density, and the steps here
        are as far from their origins.
        """
        rows = np.arange(len(self._positions))[-self._n_origins :]
        leads = self._positions[rows] - self._positions[rows, None]
        ahead = -((self.lag - leads) // self.calendar.stride)
        origins, targets = np.nonzero((ahead > 0) & (ahead <= steps))
        if not len(origins):
            raise ArgumentError(
                "No density lies within the horizon of a recent one, so no forecast can be "
                "validated. Add densities, or use longer windows."
            )
        return Trials(rows[origins], rows[targets], ahead[origins, targets])

    def rolling(self, candidates: list[Candidate], trials: Trials) -> Array:
        """Forecast percentiles, by candidate and trial."""
        leads = self._positions[trials.targets] - self._positions[trials.origins]
        return self._quantiles(candidates, trials.origins, leads, PERCENTS)

    def relevance(self, trials: Trials, half_life: float = np.inf) -> Array:
        """A weight for each trial, which halves every ``half_life`` steps into the past."""
        ages = (self._positions[-1] - self._positions[trials.targets]) / self.calendar.stride
        settled = trials.origins >= min(_SETTLED, len(self._positions) // 2)
        weights: Array = 0.5 ** (ages / half_life) * np.where(settled, 1, 1e-9)
        return weights

    def errors(self, forecasts: Array, trials: Trials, half_life: float = np.inf) -> Array:
        """Each candidate's mean Wasserstein error, with the trials weighted by their relevance."""
        gaps = np.abs(forecasts - self.observed[trials.targets]).mean(axis=-1)
        errors: Array = np.average(gaps, axis=1, weights=self.relevance(trials, half_life))
        return errors

    def forecasts(self, candidates: list[Candidate], leads: Indices, levels: Array) -> Array:
        """Quantiles by candidate, lead and level, for positions after the last density."""
        origins = np.full(len(leads), len(self._positions) - 1)
        return self._quantiles(candidates, origins, self.lag + leads, levels)

    def if_lasting(self, candidates: list[Candidate], leads: Indices) -> Array:
        """As :meth:`forecasts`, for percentiles, if whatever the last few steps brought will last.

        They go on from the last density, outlier or not, with the trend and the seasons as they
        were known before those steps.
        """
        row = max(len(self._positions) - 1 - (0 if self.lag else _WINDOW // 2), 1)
        leads = self.calendar.positions[-1] - self._positions[row] + np.append(0, leads)
        curves = self._quantiles(candidates, np.full(len(leads), row), leads, PERCENTS)
        lasting: Array = self._latest + curves[:, 1:] - curves[:, :1]
        return lasting

    def _use(self, periods: tuple[float, ...]) -> None:
        self.periods, seasons = periods, _seasons(periods, self.calendar.length, np.inf)
        self._filters = {
            name: KalmanFilter(model, seasons, self._positions, self.calendar.stride)
            for name, model in MODELS.items()
        }

    def _quantiles(
        self, candidates: list[Candidate], origins: Indices, leads: Indices, levels: Array
    ) -> Array:
        axis, found = self.support.axis, []
        own = self.observed if levels is PERCENTS else self.support.quantiles(self._sound, levels)
        # A smooth curve is wider than its readings, and forecasts answer for the readings.
        blur = axis.from_unit(quantiles(self._latest_curves, axis.unit, levels)) - own[-FEWEST:]
        for geometry, model in candidates:
            # Quantile functions are forecast directly, so they may leave the grid.
            if geometry != "wasserstein" and geometry not in self._curves:
                self._curves[geometry] = curves_in(geometry, self._sound)
            past, restore = self._curves.get(geometry, (own, None))
            curves = self._filters[model].forecast(past, origins, leads)
            if restore:
                curves = axis.from_unit(quantiles(restore(curves), axis.unit, levels))
                curves -= blur.mean(axis=0)
            found.append(self.support.fold(curves))
        return np.array(found)


def _seasons(periods: tuple[float, ...], length: float, n_steps: float) -> Array:
    """The periods in steps, checked against a history of ``n_steps``."""
    seasons: Array = (np.array(periods) / length).round(6)
    for period, season in zip(periods, seasons, strict=True):
        if season < 2:
            raise ArgumentError(
                f"periods must span two steps or more; got {period:g}, where a step is "
                f"{length:g}. With dates, a number counts days.",
                "periods",
            )
        if n_steps < (needed := int(np.ceil(_LEAST_TURNS * season))):
            raise ValueError(
                f"A season of {season:g} steps needs a history of {needed} steps; got {n_steps:g}."
            )
    return seasons


def _seasonal_part(curves: Array, steps: Array, seasons: Array) -> Array:
    """The waves of a least-squares fit of a line and the seasons."""
    frequencies = [(k + 1) / season for season in seasons for k in range(n_harmonics(season))]
    waves = harmonics(steps, np.array(frequencies))
    design = np.column_stack([np.ones(len(curves)), steps / steps[-1], waves])
    part: Array = waves @ least_squares(design, curves)[2:]
    return part


def _outliers(curves: Array, tied: Mask, threshold: float) -> Mask:
    """Hampel's rule in the Wasserstein distance, with the usual change over half a window as unit.

    An outlier's two neighbours are marked too, since disturbances take time to begin and to end,
    and so is a lone density between two marked ones.
    """
    half = (min(_WINDOW, len(curves)) - 1) // 2
    medians = np.sort(sliding_window_view(curves, 2 * half + 1, axis=0))[..., half]
    distances = np.abs(curves - np.pad(medians, ((half, half), (0, 0)), "edge")).mean(axis=1)
    usual = np.median(np.abs(curves[half:] - curves[:-half]).mean(axis=1))
    # Where most densities are the same, as on dry days, that change is 0. If the others are
    # common, their median distance is the unit.
    if np.mean(~tied) > COMMON_SHARE:
        usual = max(usual, np.median(distances[~tied]))
    marked: Mask = binary_dilation(distances > threshold * max(usual, 1e-9))
    marked[1:-1] |= marked[:-2] & marked[2:]
    return marked
