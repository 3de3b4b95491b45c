"""Making up readings: the expected ones, joined to the known ones at both ends of each gap."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from ..._numerics import Array, Mask
from .. import _constants as const
from .._intake._channel import wrapped
from .._intake._checks import LOST_SHARE
from .._intake._summaries import N_PARTS
from .._intake._windows import Integers
from ._expectation import Expectation
from ._process import ResidualProcess


class Guesses(NamedTuple):
    """A sensor's readings with some made up, in its units.

    Attributes:
        errors: The standard error of each guess, and NaN at the other readings.
        scales: The residuals' size at each guess, and 0 at the others.
        level_errors: The standard error of each reading's level, which a gap's readings share.
        process: The residuals, as known between the guesses.
    """

    values: Array
    errors: Array
    scales: Array
    level_errors: Array
    process: ResidualProcess | None

    def drawn(self, rng: np.random.Generator) -> Array:
        """A random error for each guess, with the residuals' distribution and memory."""
        errors, filled = np.zeros(len(self.values)), self.scales > 0
        if self.process is not None and filled.any():
            gaps = np.cumsum(np.diff(filled, prepend=False) & filled)[filled] - 1
            errors[filled] = self.scales[filled] * self.process.draw(filled, rng)
            errors[filled] += self.level_errors[filled] * rng.normal(size=gaps[-1] + 1)[gaps]
        return errors


class Filler(NamedTuple):
    """A sensor's expectation at the times of its readings, in its units.

    Attributes:
        times: Those times, which count cells.
        expected: What a sound sensor would have read.
        scales: The residuals' size.
        process: The residuals over that size, if there are enough.
        caution: The factor on the errors. Trees fit their own readings too well, so the band takes
            only half of their gain.
        has_source: Whether a neighbour or a covariate has readings then.
        has_started: Whether the sensor has had a reading by then.
        period: For a direction, a full turn.
    """

    times: Array
    expected: Array
    scales: Array
    process: ResidualProcess | None
    caution: float
    has_source: Mask
    has_started: Mask
    period: float | None

    @classmethod
    def of(cls, fit: Expectation, times: Array, sound: Array, others: Mapping[str, Array]) -> Self:
        """Carry an expectation from cells to readings.

        Args:
            fit: The regression of the cells.
            times: Those of the readings.
            sound: The readings that no finding concerns, and NaN for the others.
            others: The sound readings of the sources at the same times, where there are any.
        """
        series, places = fit.series, times.astype(np.intp) // N_PARTS
        y = wrapped(sound - series.centre, series.channel.period) / series.unit
        trees, scales = _at(times, fit.trees, None), fit.scales[places]
        expected, details = _at(times, fit.cells, series.turn) + trees, _details(fit, times, others)
        expected += _fitted(details, wrapped(y - expected, series.turn))
        scaled = wrapped(y - expected, series.turn) / scales
        before, after = (np.nansum(np.square(own)) for own in (scaled + trees / scales, scaled))
        nowhere = np.zeros(len(fit.scales), dtype=bool)
        started = np.maximum.accumulate(~np.isnan(series.cells.ravel()))
        return cls(
            times,
            series.to_readings(expected),
            scales * series.unit,
            _process(fit, times, scaled),
            (before / after) ** 0.25 if after else 1.0,
            np.any([nowhere, *(own.usable for own in fit.sources)], axis=0)[places],
            started[times.astype(np.intp)] | np.maximum.accumulate(~np.isnan(sound)),
            series.channel.period,
        )

    def filled(self, values: Array, wanted: Mask, expected: Array) -> Guesses:
        """Fill the ``wanted`` readings, around the ``expected`` ones and the known ``values``.

        A reading is filled beside a source or in a gap of about a window, once the sensor exists.
        """
        before, after = _gap_ends(np.isnan(values), self.times)
        is_short = before + after <= N_PARTS * (1 + LOST_SHARE)
        wanted = wanted & (self.has_source | is_short) & self.has_started
        wanted &= ~np.isnan(expected + self.scales) & (self.process is not None)
        values, errors = values.copy(), np.full(len(values), np.nan)
        # The coefficients wander, so their error grows with the distance from a reading.
        distances = np.minimum(before, after).clip(max=const.HISTORY * N_PARTS)
        wander, process = self.scales * np.sqrt(distances / N_PARTS / const.MEMORY), self.process
        if process is not None and wanted.any():
            process = process.given(wrapped(values - expected, self.period) / self.scales)
            means, left = process.kriged(wanted)
            values[wanted] = expected[wanted] + self.scales[wanted] * means
            errors[wanted] = self.caution * np.hypot(self.scales[wanted] * left, wander[wanted])
        return Guesses(values, errors, np.where(wanted, self.scales, 0), wander, process)

    def margins(self, errors: Array, coverage: float) -> Array:
        """How far below and above its value the band of a reading with this error reaches."""
        if self.process is None:
            return np.full((2, len(errors)), np.nan)
        low, high = self.process.quantile(0.5 + np.array([-0.5, 0.5]) * coverage)
        return np.array([min(low, 0) * errors, max(high, 0) * errors])


def cell_times(ticks: Integers, start: int, length: int) -> Array:
    """Times as numbers of cells since the ``start``, for windows of this ``length``."""
    return (ticks - start) / length * N_PARTS + 1e-6


def _at(times: Array, cells: Array, turn: float | None) -> Array:
    """A curve at the readings' times. A cell's mean stands at the mean time of its readings."""
    places = times.astype(np.intp)
    counts = np.bincount(places, minlength=cells.size)
    centres = np.bincount(places, times, cells.size) / np.maximum(counts, 1)
    curve = cells.ravel()[counts > 0]
    if turn:
        curve[~np.isnan(curve)] = np.unwrap(curve[~np.isnan(curve)])
    return np.interp(times, centres[counts > 0], curve)


def _details(fit: Expectation, times: Array, others: Mapping[str, Array]) -> Array:
    """What the sources' readings at the same times show beyond their cells, as gusts do."""
    details, places = np.zeros((len(times), len(fit.sources))), times.astype(np.intp) // N_PARTS
    for k, (series, _, usable) in enumerate(fit.sources):
        if series.name in others:
            x = (
                np.where(usable[places], others[series.name], np.nan) - series.centre
            ) / series.unit
            details[:, k] = wrapped(x - _at(times, series.cells, series.turn), series.turn)
    return np.nan_to_num(details)


def _fitted(x: Array, y: Array) -> Array:
    """The least squares fit to the known values. Far outlying rows are no part of it."""
    known = ~np.isnan(y)
    if not (x.size and known.any()):
        return np.zeros(len(y))
    sizes = np.abs(x).sum(axis=1)
    known &= sizes <= np.quantile(sizes[known], 0.99)
    gram = x[known].T @ x[known] + 1e-9 * len(y) * np.eye(x.shape[1])
    fitted: Array = x @ np.linalg.solve(gram, x[known].T @ y[known])
    return fitted


def _gap_ends(gaps: Mask, times: Array) -> tuple[Array, Array]:
    """The time from each reading to the nearest one outside the gaps, before and after."""
    before = np.maximum.accumulate(np.where(gaps, -np.inf, times))
    after = np.minimum.accumulate(np.where(gaps, np.inf, times)[::-1])[::-1]
    return times - before, after - times


def _process(fit: Expectation, times: Array, scaled: Array) -> ResidualProcess | None:
    """That of the table's residuals. A short table adds the stored cells before it."""
    if np.count_nonzero(~np.isnan(scaled)) < const.FEWEST * N_PARTS:
        earlier = np.flatnonzero(~np.isnan(fit.scaled.ravel()[: int(times[0])]))
        times, scaled = np.r_[earlier, times], np.r_[fit.scaled.ravel()[earlier], scaled]
    enough = np.count_nonzero(~np.isnan(scaled)) >= const.FEWEST**2
    return ResidualProcess.of(times, scaled) if enough else None
