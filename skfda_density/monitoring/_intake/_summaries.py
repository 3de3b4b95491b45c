"""What is kept of a window's readings. The layout of a summary is part of the state's format."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ..._core import LEVELS
from ..._numerics import Array, Mask, envelopes, order_statistics, sorted_statistics
from ._channel import Channel, wrapped
from ._windows import HOUR, Integers, Windows

#: A window is cut into so many equal cells, of which the mean and the extremes are kept.
N_PARTS = 48
#: With fewer cells than this, a window has a mean but no course in time.
FEWEST_CELLS = 5

# The columns. FIRST and LAST are the times of the outer readings, as shares of the window.
SIZE, N_CODES, CODE, FIRST, LAST, ROUGHNESS, STEP, SPIKE, RUN, ROUNDING = range(10)
PERCENTILES = slice(ROUNDING + 1, ROUNDING + 1 + len(LEVELS))
ENVELOPE = slice(PERCENTILES.stop, PERCENTILES.stop + 2 * N_PARTS)
# Format 1 ends here. INTERVAL is the time between readings as a share of the window, if it is even.
LAST_VALUE, CURVATURE, INTERVAL = range(ENVELOPE.stop, ENVELOPE.stop + 3)
N_BEYOND, N_VISITED, N_REPEATS = range(INTERVAL + 1, INTERVAL + 4)
MEANS = slice(N_REPEATS + 1, N_REPEATS + 1 + N_PARTS)
# Format 2 ends here. These are the times of the outer codes or readings beyond the limits.
FIRST_LOST, LAST_LOST, WIDTH = range(MEANS.stop, MEANS.stop + 3)
MEDIAN = PERCENTILES.start + len(LEVELS) // 2
_COUNTS = [SIZE, N_CODES, N_BEYOND, N_VISITED]


class Raw(NamedTuple):
    """Readings of one sensor with their times, in order."""

    ticks: Integers
    values: Array

    @classmethod
    def of(cls, ticks: Integers, values: Array) -> Self:
        """Sort readings, and drop the missing ones."""
        if np.isnan(values).any():
            ticks, values = ticks[~np.isnan(values)], values[~np.isnan(values)]
        if (ticks[1:] < ticks[:-1]).any():
            order = np.argsort(ticks, kind="stable")
            ticks, values = ticks[order], values[order]
        return cls(ticks, values)

    def where(self, rows: Mask | Integers) -> "Raw":
        """Select readings."""
        return Raw(self.ticks[rows], self.values[rows])

    def joined(self, *others: "Raw") -> "Raw":
        """All these readings."""
        ticks, values = zip(self, *others, strict=True)
        return Raw.of(np.concatenate(ticks), np.concatenate(values))


NO_READINGS = Raw(np.empty(0, np.int64), np.empty(0))


class Summaries(NamedTuple):
    """A row per window."""

    numbers: Integers
    rows: Array

    @classmethod
    def empty(cls, numbers: Integers) -> Self:
        """Windows without readings."""
        rows = np.full((len(numbers), WIDTH), np.nan)
        rows[:, [*_COUNTS, N_REPEATS]] = 0
        return cls(numbers, rows)

    def where(self, rows: Mask | Integers | slice) -> "Summaries":
        """Select windows."""
        return Summaries(self.numbers[rows], self.rows[rows])

    def joined(self, *others: "Summaries") -> "Summaries":
        """All these windows in order. Of two with one number, the earlier given stays."""
        if not any(len(own.numbers) for own in others):
            return self
        both = Summaries(*map(np.concatenate, zip(self, *others, strict=True)))
        is_in_order = (np.diff(both.numbers) > 0).all()
        return both if is_in_order else both.where(np.unique(both.numbers, return_index=True)[1])

    def on(self, numbers: Integers) -> "Summaries":
        """The windows with these consecutive numbers, empty ones included."""
        result, own = (
            Summaries.empty(numbers),
            slice(*np.searchsorted(self.numbers, [numbers[0], numbers[-1] + 1])),
        )
        result.rows[self.numbers[own] - numbers[0]] = self.rows[own]
        return result

    def last_reading(self, windows: Windows) -> tuple[int, float]:
        """Its time and its value. There must be one."""
        row = np.flatnonzero(self.totals > 0)[-1]
        tick = windows.starts(self.numbers)[row] + round(self.rows[row, LAST] * windows.length)
        return int(tick), float(self.rows[row, LAST_VALUE])

    @property
    def totals(self) -> Array:
        """The number of readings, also those that were set aside."""
        return totals_of(self.rows)


def totals_of(rows: Array) -> Array:
    """The number of readings of each summary, also those that were set aside."""
    totals: Array = rows[:, _COUNTS].sum(axis=1)
    return totals


def cell_means(cells: Array) -> Array:
    """The mean of each window's known cells."""
    counts = np.count_nonzero(~np.isnan(cells), axis=1)
    means: Array = np.nansum(cells, axis=1) / np.where(counts, counts, np.nan)
    return means


def summarize(raw: Raw, windows: Windows, channel: Channel) -> Summaries:
    """Summarise each window that has readings."""
    if not len(numbers := windows.numbers(raw.ticks)):
        return Summaries.empty(numbers)
    is_first = np.diff(numbers, prepend=numbers[:1] - 1) > 0
    result, places = Summaries.empty(numbers[is_first]), np.cumsum(is_first) - 1
    rows, count, values = result.rows, len(result.numbers), raw.values
    shares = (raw.ticks - windows.starts(numbers)) / windows.length
    rows[:, FIRST], rows[:, LAST] = shares[is_first], shares[np.roll(is_first, -1)]
    rows[:, LAST_VALUE] = values[np.roll(is_first, -1)]
    kept = ~_repeats(raw, places, count)
    rows[:, N_REPEATS] = np.bincount(places[~kept], minlength=count)
    rows[:, INTERVAL] = _intervals(shares[kept], places[kept], count)
    coded = channel.are_codes(values)
    visited, beyond = channel.are_visited(raw.ticks), channel.are_beyond(values)
    for column, chosen in (N_VISITED, visited), (N_CODES, coded), (N_BEYOND, beyond):
        rows[:, column] = np.bincount(places[chosen & kept], minlength=count)
        kept &= ~chosen
    if len(lost := np.flatnonzero(coded | beyond)):
        rows[places[lost[::-1]], FIRST_LOST] = shares[lost[::-1]]
        rows[places[lost], LAST_LOST] = shares[lost]
    if coded.any():
        pairs, sizes = np.unique(np.c_[places, values][coded], axis=0, return_counts=True)
        where, codes = pairs[np.argsort(sizes, kind="stable")].T
        rows[where.astype(np.intp), CODE] = codes  # The commonest is written last.
    values, places, shares = values[kept], places[kept], shares[kept]
    rows[:, SIZE] = np.bincount(places, minlength=count)
    if channel.is_meter:
        # Increments per hour. None spans a restart, or the edge between two windows.
        rises, hours = np.diff(values), np.diff(shares) * windows.length / HOUR
        kept = (rises >= 0) & (hours > 0) & (np.diff(places) == 0)
        values = (rises[kept] / hours[kept]).astype(np.float32).astype(float)
        places, shares = places[1:][kept], shares[1:][kept]
    _describe(rows, values, places, shares, channel.period)
    return result


def _describe(
    rows: Array, values: Array, places: Integers, shares: Array, period: float | None
) -> None:
    """Fill in what the sound readings show."""
    ends, n_cells = np.searchsorted(places, np.arange(len(rows) + 1)), len(rows) * N_PARTS
    cells = places * N_PARTS + (shares * N_PARTS + 1e-9).astype(np.intp).clip(max=N_PARTS - 1)
    path, sizes = values, np.bincount(cells, minlength=n_cells)
    if period is None:
        means = np.bincount(cells, values, n_cells) / np.maximum(sizes, 1)
    else:
        centres = _mean_directions(values, places, len(rows), period)[places]
        means = _mean_directions(values, cells, n_cells, period)
        path, values = np.unwrap(values, period=period), centres + wrapped(values - centres, period)
    ordered = values.copy()
    for start, stop in pairwise(ends.tolist()):
        ordered[start:stop].sort()  # NumPy sorts with vector instructions, and Numba does not.
    rows[:, [ROUGHNESS, STEP, SPIKE, RUN, CURVATURE]] = order_statistics(path, ends)
    rows[:, ROUNDING : PERCENTILES.stop] = sorted_statistics(ordered, ends, LEVELS)
    rows[:, ENVELOPE] = envelopes(values, cells, n_cells).reshape(-1, 2 * N_PARTS)
    rows[:, MEANS] = np.where(sizes > 0, means, np.nan).reshape(-1, N_PARTS)


def _mean_directions(values: Array, groups: Integers, count: int, period: float) -> Array:
    angles = 2 * np.pi / period * values
    sums = (np.bincount(groups, wave(angles), count) for wave in (np.sin, np.cos))
    means: Array = np.arctan2(*sums) * period / (2 * np.pi) % period
    return means


def _repeats(raw: Raw, places: Integers, count: int) -> Mask:
    """Rows given twice. Where one time has several values, as departures do, there are none."""
    again: Mask = np.diff(raw.ticks, prepend=raw.ticks[:1] - 1) == 0
    if not again.any():
        return again
    several = np.bincount(places[again & (raw.values != np.roll(raw.values, 1))], minlength=count)
    repeats: Mask = again & (several == 0)[places]
    return repeats


def _intervals(shares: Array, places: Integers, count: int) -> Array:
    """Each window's usual time step, if four in five of its steps are within a tenth of that."""
    steps, places = np.diff(shares), np.where(np.diff(places) == 0, places[1:], count)
    sizes = np.bincount(places, minlength=count + 1)
    even = np.abs(steps - np.roll(steps, 1)) < 0.1 * steps
    usual = np.bincount(places, steps * even, count + 1) / np.maximum(
        np.bincount(places, even, count + 1), 1
    )
    near = np.bincount(places, np.abs(steps - usual[places]) < 0.1 * steps, count + 1)
    return np.where((sizes >= 4) & (near >= 0.8 * sizes), usual, np.nan)[:count]
