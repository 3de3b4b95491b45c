"""A sensor's summaries on the network's common windows, as the regression takes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.signal import lfilter

from ..._numerics import Array, Mask
from .. import _constants as const
from .._intake import _checks
from .._intake._channel import Channel, wrapped
from .._intake._summaries import (
    CURVATURE,
    ENVELOPE,
    MEANS,
    N_PARTS,
    PERCENTILES,
    ROUNDING,
    Summaries,
)
from .._intake._windows import DAY, HOUR, Integers, Windows

#: So many predictors of the time, the last ones, are the weekend's.
N_WEEKEND = 3


@dataclass(frozen=True, eq=False)
class Series:
    """One sensor or covariate, with a row per window.

    Attributes:
        cells: The mean reading of each cell, less ``centre`` and over ``unit``. Directions are
            in radians.
        traits: The logarithms of the readings' curvature and of their standard deviation.
        trusted: The windows of which the checks leave enough to be judged and learnt from.
        profile: The usual swing of each window, once it is known.
        doubted: The rows of its brief lasting faults, whose corrections no neighbour relies on.
    """

    name: str
    channel: Channel
    rows: Array
    centre: float
    unit: float
    cells: Array
    traits: Array
    trusted: Mask
    profile: tuple[Array, ...] = ()
    doubted: tuple[int, ...] = ()

    @classmethod
    def of(
        cls,
        name: str,
        channel: Channel,
        summaries: Summaries,
        windows: Windows,
        numbers: Integers,
    ) -> Self:
        """Lay a sensor's windows on those with these numbers."""
        wanted, rows = np.isin(summaries.numbers, numbers), Summaries.empty(numbers).rows
        places, trusted = summaries.numbers[wanted] - numbers[0], np.zeros(len(numbers), bool)
        # The checks see the whole record, so that no outage is too long for them.
        visited = channel.visited_shares(windows, summaries.numbers)
        rows[places] = summaries.rows[wanted]
        trusted[places] = _checks.trusted(summaries.rows, visited)[wanted]
        sound = rows[trusted, MEANS][~np.isnan(rows[trusted, MEANS])]
        centre, unit = _centre_and_unit(sound, channel.period)
        cells = wrapped(rows[:, MEANS] - centre, channel.period) / unit
        return cls(name, channel, rows, centre, unit, cells, _traits(rows, unit), trusted)

    @property
    def turn(self) -> float | None:
        """A full turn of the cells, if they are directions."""
        return None if self.channel.period is None else 2 * np.pi

    @property
    def bounds(self) -> tuple[float, float]:
        """The limits, and zero for a sensor that reaches it from above and never passes it."""
        low, high = self.channel.limits
        least = np.fmin.reduce(self.rows[self.trusted, ENVELOPE], axis=None, initial=np.inf)
        return max(low, 0) if 0 <= least < self.unit / 2 else low, high

    @property
    def resolution(self) -> float:
        """The usual step of the readings' last digit in the cells' units, or 0."""
        return _resolution(self.rows) / self.unit

    def to_readings(self, cells: Array) -> Array:
        """Cells in the sensor's units."""
        readings = self.centre + self.unit * cells
        return readings if self.channel.period is None else readings % self.channel.period


class Source(NamedTuple):
    """A neighbour or a covariate: its complete cells, and the windows in which it may be used."""

    series: Series
    cells: Array
    usable: Mask

    @classmethod
    def of(cls, series: Series) -> "Source":
        """The series with straight lines across its gaps."""
        cells = completed(series.cells, np.zeros(series.cells.shape), series.turn)
        return cls(series, cells, series.trusted)

    def predictors(self, lags: Sequence[int], spans: Sequence[int]) -> Array:
        """Its cells at these lags, and their exponential means over these spans."""
        flat, columns, reach = self.cells.ravel(), [], max(map(abs, lags))
        for x in [np.cos(flat), np.sin(flat)] if self.series.turn else [flat]:
            padded = np.pad(x, reach, mode="edge")
            columns += [padded[reach - lag :][: len(x)] for lag in lags]
            decays = np.exp(-1 / np.array(spans))
            columns += [x[0] + lfilter([1 - k], [1, -k], x - x[0]) for k in decays]
        return np.stack(columns, axis=1).reshape(*self.cells.shape, -1)


def design(time: Array, blocks: list[Array], sources: Sequence[Source]) -> tuple[Array, Mask]:
    """The predictors of the time and of each source, and the windows in which each is usable."""
    masks = np.column_stack([np.ones(len(time), dtype=bool), *(own.usable for own in sources)])
    sizes = [block.shape[2] for block in (time, *blocks)]
    return np.concatenate([time, *blocks], axis=2), np.repeat(masks, sizes, axis=1)


def time_predictors(windows: Windows, numbers: Integers) -> Array:
    """Harmonics of the day, and a weekend's own level and first harmonic."""
    if windows.length < HOUR:
        return np.empty((len(numbers), N_PARTS, 0))
    days = windows.cell_ticks(numbers, N_PARTS) / DAY
    angles, weekend = 2 * np.pi * days, 1.0 * ((days + 3) % 7 >= 5)  # Day 0 was a Thursday.
    waves = [wave(k * angles) for k in (1, 2) for wave in (np.sin, np.cos)]
    return np.stack([*waves, weekend, weekend * waves[0], weekend * waves[1]], axis=2)


def time_of_week(windows: Windows, numbers: Integers) -> list[Integers]:
    """Two groupings of the windows: by time of day and weekend, and by time of week."""
    if windows.length < HOUR or DAY % windows.length:
        return [0 * numbers]
    days, times = np.divmod(windows.starts(numbers), DAY)
    return [2 * times + ((days + 3) % 7 >= 5), 7 * times + days % 7]


def completed(cells: Array, expected: Array, turn: float | None) -> Array:
    """Cells without gaps: the expected ones, plus the residuals joined by straight lines."""
    base, times = np.nan_to_num(expected).ravel(), np.arange(cells.size)
    residuals = wrapped(cells.ravel() - base, turn)
    known = ~np.isnan(residuals)
    if not known.any():
        return base.reshape(cells.shape)
    residuals = np.unwrap(residuals[known]) if turn else residuals[known]
    return (base + np.interp(times, times[known], residuals)).reshape(cells.shape)


def _centre_and_unit(values: Array, period: float | None) -> tuple[float, float]:
    if period is not None:
        unit = period / (2 * np.pi)
        return float(np.angle(np.exp(1j * values / unit).sum()) * unit), unit
    if not len(values):
        return 0.0, 1.0
    clipped = values.clip(*np.quantile(values, [0.005, 0.995]))
    return float(clipped.mean()), float(clipped.std() or values.std() or 1)


def _resolution(rows: Array) -> float:
    steps = rows[~np.isnan(rows[:, ROUNDING]), ROUNDING]
    return float(np.median(steps)) if len(steps) else 0.0


def _traits(rows: Array, unit: float) -> Array:
    """Each logging interval has its own usual curvature. Rounding sets the least that shows."""
    least = 1e-4 * unit + 0.1 * _resolution(rows)
    traits: Array = np.log(
        (np.c_[rows[:, CURVATURE], rows[:, PERCENTILES].std(axis=1)] + least) / unit
    )
    traits[_checks.at_zero(rows)] = np.nan
    changes = _checks.interval_changes(rows)
    labels = np.round(np.log2(_checks.intervals(rows)) * 2) if changes.any() else 0 * traits[:, 0]
    for label in np.unique(labels[~np.isnan(labels)]):
        own = (labels == label) & ~np.isnan(traits[:, 0])
        traits[own, 0] -= np.median(traits[own, 0]) if own.sum() >= const.FEWEST else np.nan
    traits[changes | np.roll(changes, -1), 0] = np.nan
    return traits
