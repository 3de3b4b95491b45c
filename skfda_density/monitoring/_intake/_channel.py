"""What is known of one column before it is judged, and the checks of single readings."""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array, Mask, envelopes
from ._windows import Integers, Windows

#: What loggers and agencies write for "no reading", with either sign. Beyond the last, anything.
_NINES = (999, 999.9, 999.99, 6999, 7999, 9998, 9999, 9999.9, 9999.99, 99999, 999999)
_CODES = np.sort([*_NINES, 2**15 - 1, 2**15, 2**16 - 1])
_HUGE = 1e30
#: Such a value is a reading after all, as an air pressure of 999 is, if another reading of its
#: window is within this share of it.
_NEAR = 0.2


class Channel(NamedTuple):
    """One sensor's or covariate's settings.

    Attributes:
        codes: Logger codes that were found in it, beside the usual ones.
        is_meter: Whether it accumulates, and is judged on its increments.
        period: For a direction, a full turn.
        limits: The least and the greatest possible reading.
        tolerance: The least fault that matters.
        visits: The first and the last moment of each visit.
    """

    codes: tuple[float, ...] = ()
    is_meter: bool = False
    period: float | None = None
    limits: tuple[float, float] = (-np.inf, np.inf)
    tolerance: float = 0.0
    visits: tuple[tuple[int, int], ...] = ()
    is_covariate: bool = False

    def are_codes(self, values: Array, places: Integers, count: int) -> Mask:
        """Which readings are logger codes, given the window of each among ``count``."""
        coded = are_usual_codes(values) | np.isin(values, self.codes)
        if coded.any():
            low, high = envelopes(values[~coded], places[~coded], count)[places[coded]].T
            own = np.clip(values[coded], -_HUGE, _HUGE)
            coded[coded] = ~(np.abs(np.clip(own, low, high) - own) < _NEAR * np.abs(own))
        return coded

    def are_beyond(self, values: Array) -> Mask:
        """Which readings are outside the limits."""
        return (values < self.limits[0]) | (values > self.limits[1])

    def are_visited(self, ticks: Integers) -> Mask:
        """Which times fall in a visit."""
        visited = np.zeros(len(ticks), dtype=bool)
        for start, end in self.visits:
            visited |= (ticks >= start) & (ticks <= end)
        return visited

    def visited_shares(self, windows: Windows, numbers: Integers) -> Array:
        """The share of each of these windows that falls in a visit."""
        ticks = windows.cell_ticks(numbers, 48)
        shares: Array = self.are_visited(ticks.ravel()).reshape(ticks.shape).mean(axis=1)
        return shares


def are_usual_codes(values: Array) -> Mask:
    """Which values are -9999, 7999, 1e30 and their like."""
    sizes = np.abs(values)
    coded: Mask = sizes >= _CODES[0]
    coded[coded] = np.isin(sizes[coded].clip(max=_HUGE).round(2), _CODES) | (sizes[coded] >= _HUGE)
    return coded


def wrapped(differences: Array, period: float | None) -> Array:
    """Differences of directions, the short way round."""
    return differences if period is None else (differences + period / 2) % period - period / 2
