"""What is kept of a window's readings. The layout of a summary is part of the state's format."""

from typing import NamedTuple, Self

import numpy as np

from ..._core import LEVELS
from ..._numerics import Array, Mask, envelopes, order_statistics, sorted_statistics
from ._windows import Integers, Windows

#: The readings of a window are kept as their least and greatest in so many equal parts of it.
N_PARTS = 48

# The columns. FIRST and LAST are the times of the outer readings, as shares of the window.
SIZE, N_CODES, CODE, FIRST, LAST, ROUGHNESS, STEP, SPIKE, RUN, ROUNDING = range(10)
PERCENTILES = slice(ROUNDING + 1, ROUNDING + 1 + len(LEVELS))
ENVELOPE = slice(PERCENTILES.stop, PERCENTILES.stop + 2 * N_PARTS)
WIDTH = ENVELOPE.stop

#: What loggers and agencies write for "no reading", with either sign. Beyond the last, anything.
_NINES = (999, 999.9, 999.99, 6999, 7999, 9998, 9999, 9999.9, 9999.99, 99999, 999999)
_CODES = np.sort([*_NINES, 2**15 - 1, 2**15, 2**16 - 1])
_HUGE = 1e30
#: Such a value is a reading after all, as an air pressure of 999 is, if another reading of its
#: window is within this share of it.
_NEAR = 0.2


class Raw(NamedTuple):
    """Readings of one sensor with their times, in order and with none missing."""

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

    def where(self, rows: Mask) -> "Raw":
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
        rows[:, [SIZE, N_CODES]] = 0
        return cls(numbers, rows)

    def where(self, rows: Mask | Integers) -> "Summaries":
        """Select windows."""
        return Summaries(self.numbers[rows], self.rows[rows])

    def joined(self, *others: "Summaries") -> "Summaries":
        """All these windows in order. Of two with one number, the earlier given stays."""
        numbers, rows = (np.concatenate(part) for part in zip(self, *others, strict=True))
        return Summaries(numbers, rows).where(np.unique(numbers, return_index=True)[1])

    @property
    def totals(self) -> Array:
        """The number of readings, logger codes included."""
        return self.rows[:, SIZE] + self.rows[:, N_CODES]


def summarize(raw: Raw, windows: Windows) -> Summaries:
    """Summarise each window that has readings."""
    numbers = windows.numbers(raw.ticks)
    starts = np.flatnonzero(np.diff(numbers, prepend=numbers[:1] - 1))
    result, ends = Summaries.empty(numbers[starts]), np.append(starts, len(numbers))
    rows, places = result.rows, np.repeat(np.arange(len(starts)), np.diff(ends))
    shares, values = (raw.ticks - windows.starts(numbers)) / windows.length, raw.values
    rows[:, FIRST], rows[:, LAST] = shares[starts], shares[ends[1:] - 1]
    if (coded := _are_codes(values, places, len(rows))).any():
        rows[:, N_CODES] = np.bincount(places[coded], minlength=len(rows))
        rows[places[coded], CODE] = values[coded]
        values, places, shares = values[~coded], places[~coded], shares[~coded]
        ends = np.searchsorted(places, np.arange(len(rows) + 1))
    values, ordered = np.ascontiguousarray(values), values.copy()
    for start, stop in zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True):
        ordered[start:stop].sort()  # NumPy sorts with vector instructions, and Numba does not.
    rows[:, SIZE] = np.diff(ends)
    rows[:, ROUGHNESS : RUN + 1] = order_statistics(values, ends)
    rows[:, ROUNDING : PERCENTILES.stop] = sorted_statistics(ordered, ends, LEVELS)
    cells = places * N_PARTS + (shares * N_PARTS + 1e-9).astype(np.intp).clip(max=N_PARTS - 1)
    rows[:, ENVELOPE] = envelopes(values, cells, len(rows) * N_PARTS).reshape(-1, 2 * N_PARTS)
    return result


def _are_codes(values: Array, places: Integers, count: int) -> Mask:
    sizes = np.abs(values)
    coded: Mask = sizes >= _CODES[0]
    if coded.any():
        coded[coded] = np.isin(sizes[coded].round(2), _CODES) | (sizes[coded] >= _HUGE)
    if coded.any():
        low, high = envelopes(values[~coded], places[~coded], count)[places[coded]].T
        own = np.clip(values[coded], -_HUGE, _HUGE)
        coded[coded] = ~(np.abs(np.clip(own, low, high) - own) < _NEAR * np.abs(own))
    return coded
