"""Making up readings: the expected ones, joined to the known ones at both ends of each gap."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._numerics import Array, Mask, least_squares
from .. import _constants as const
from .._intake._channel import wrapped
from .._intake._checks import LOST_SHARE
from .._intake._summaries import MEANS, N_PARTS
from .._intake._windows import Integers
from ._expectation import Expectation, StoredNetwork, gap_ends
from ._given import GivenReadings
from ._possible import Possible, resting_cells
from ._process import ResidualProcess


class Guesses(NamedTuple):
    """What the errors of a sensor's filled readings are drawn from.

    Attributes:
        rows: Which readings these are.
        scales: The residuals' size at each reading.
        level_errors: The standard error of each reading's level, which a gap's readings share.
        process: The residuals, as known between the guesses.
    """

    rows: Mask
    scales: Array
    level_errors: Array
    process: ResidualProcess
    possible: Possible

    def drawn(self, values: Array, rng: np.random.Generator) -> Array:
        """The values with an error on each guess, of the residuals' distribution and memory."""
        values, rows = values.copy(), self.rows
        gaps = np.cumsum(np.diff(rows, prepend=False) & rows)[rows] - 1
        errors = self.scales[rows] * self.process.draw(rows, rng)
        errors += self.level_errors[rows] * rng.normal(size=gaps.max(initial=0) + 1)[gaps]
        values[rows] = self.possible.nearest(values[rows] + errors)
        return values


@dataclass(frozen=True, eq=False)
class Filler:
    """What a network says of one sensor at the times of its readings, worked out when needed."""

    given: GivenReadings
    network: StoredNetwork

    @property
    def period(self) -> float | None:
        """For a direction, a full turn."""
        return self.given.channel.period

    @property
    def cell(self) -> float:
        """The length of a cell, in microseconds."""
        return self.network.state.windows.length / N_PARTS

    @cached_property
    def times(self) -> Array:
        """The readings' times, in cells since the network's first window."""
        start = self.network.state.windows.starts(self.network.numbers[:1])
        return (self.given.ticks - start) / self.cell + 1e-6

    @cached_property
    def expected(self) -> Array:
        """What a sound sensor would have read, with what the sources show within a cell."""
        expected = self._at(self._fit.cells, self.period)
        residuals, details = wrapped(self._sound - expected, self.period), self._details()
        if details.size and (known := ~np.isnan(residuals)).any():
            # Far outlying rows are no part of the fit.
            sizes = np.abs(details).sum(axis=1)
            known &= sizes <= np.quantile(sizes[known], 0.99)
            ridge = 1e-9 * len(known)
            expected += details @ least_squares(details[known], residuals[known], ridge=ridge)
        return expected if self.period is None else expected % self.period

    @cached_property
    def scales(self) -> Array:
        """The size of the residuals."""
        return self._fit.scales[self._cells // N_PARTS]

    @cached_property
    def possible(self) -> Possible:
        """What a made-up reading must respect."""
        return Possible.of(
            self.network.rows[self.given.name], self.given.usable, self.given.channel
        )

    @cached_property
    def resting(self) -> Array:
        """For each reading, the value at which the sensor rests then, or NaN."""
        name, rows = self.given.name, self.network.rows
        is_sound = ~np.isnan(self.network.sound_cells(name)).all(axis=1, keepdims=True)
        others = [rows[other] for other in self.network.sources(name)]
        return resting_cells(np.where(is_sound, rows[name], np.nan), others).ravel()[self._cells]

    def readings_of(self, name: str) -> Array:
        """Another sensor's usable readings at the same times, or NaN."""
        other = self.network.given.get(name)
        return other.at(self.given.ticks, other.usable) if other else np.nan * self.times

    def filled(
        self, values: Array, wanted: Mask, expected: Array
    ) -> tuple[Array, Array, Guesses | None]:
        """Fill the ``wanted`` readings that are NaN, around the ``expected`` and the known ones.

        A reading is filled beside a source or in a gap of about a window, once the sensor exists.

        Returns:
            The readings, the standard error of each as a made-up one, and what to draw from.
        """
        before, after = gap_ends(np.isnan(values), self.times)
        is_short = before + after <= N_PARTS * (1 + LOST_SHARE)
        first = np.isnan(self.network.rows[self.given.name][:, MEANS]).argmin()
        wanted = wanted & np.isnan(values) & ~np.isnan(expected + self.scales)
        wanted &= (self._fit.has_source[self._cells] | is_short) & (self._cells >= first)
        if not wanted.any() or self._process is None:
            return values, self.scales, None
        values, errors = values.copy(), self.scales.copy()
        # The coefficients wander, so their error grows with the distance from a reading.
        distances = np.minimum(before, after).clip(max=const.HISTORY * N_PARTS)
        wander = self.scales * np.sqrt(distances / N_PARTS / const.MEMORY)
        process = self._process.given(wrapped(values - expected, self.period) / self.scales)
        means, left = process.kriged(wanted)
        values[wanted] = expected[wanted] + self.scales[wanted] * means
        errors[wanted] = self._caution() * np.hypot(self.scales[wanted] * left, wander[wanted])
        return values, errors, Guesses(wanted, self.scales, wander, process, self.possible)

    def margins(self, errors: Array, coverage: float) -> Array:
        """How far below and above its value the band of a reading with this error reaches."""
        if self._process is None:
            return np.full((2, len(errors)), np.nan)
        low, high = self._process.quantile(0.5 + np.array([-0.5, 0.5]) * coverage)
        return np.array([min(low, 0) * errors, max(high, 0) * errors])

    @cached_property
    def _cells(self) -> Integers:
        return self.times.astype(np.intp)

    @cached_property
    def _sound(self) -> Array:
        """A meter's cells are its increments, which its readings cannot be compared with."""
        return np.nan * self.times if self.given.channel.is_meter else self.given.sound

    @cached_property
    def _fit(self) -> Expectation:
        losses = (own for own in self.given.faults if own.is_loss and own.failed_share > LOST_SHARE)
        has_long_gap = any(own.overlaps(*self.given.ticks[[0, -1]]) for own in losses)
        return self.network.expectation(self.given.name, boost=has_long_gap)

    @cached_property
    def _scaled(self) -> Array:
        return wrapped(self._sound - self.expected, self.period) / self.scales

    @cached_property
    def _process(self) -> ResidualProcess | None:
        """That of the table's residuals. A short table adds the stored cells before it."""
        times, scaled, stored = self.times, self._scaled, self._fit.scaled.ravel()
        if np.count_nonzero(~np.isnan(scaled)) < const.FEWEST * N_PARTS:
            earlier = np.flatnonzero(~np.isnan(stored[: self._cells[0]]))
            times, scaled = np.r_[earlier, times], np.r_[stored[earlier], scaled]
        is_enough = np.count_nonzero(~np.isnan(scaled)) >= const.FEWEST**2
        return ResidualProcess.of(times, scaled) if is_enough else None

    def _caution(self) -> float:
        """Trees fit their own readings too well, so the band takes only half of their gain."""
        plain = self._scaled + self._at(self._fit.trees, None) / self.scales
        before, after = np.nansum(np.square([plain, self._scaled]), axis=1)
        return float(before / after) ** 0.25 if after else 1.0

    def _at(self, cells: Array, period: float | None) -> Array:
        """A curve at the readings' times. A cell's mean stands at the mean time of its readings."""
        counts = np.bincount(self._cells, minlength=cells.size)
        centres = np.bincount(self._cells, self.times, cells.size)[counts > 0] / counts[counts > 0]
        curve = cells.ravel()[counts > 0]
        if period:
            curve[~np.isnan(curve)] = np.unwrap(curve[~np.isnan(curve)], period=period)
        return np.interp(self.times, centres, curve)

    def _details(self) -> Array:
        """What the sources' readings at the same times show beyond their cells, as gusts do."""
        details = [np.empty((len(self.times), 0))]
        for name, cells in self.network.sources(self.given.name).items():
            if (other := self.network.given.get(name)) and not other.channel.is_meter:
                period, readings = other.channel.period, other.at(self.given.ticks, other.sound)
                unit = period or np.nanstd(cells) or 1
                details.append(wrapped(readings - self._at(cells, period), period) / unit)
        return np.nan_to_num(np.column_stack(details))
