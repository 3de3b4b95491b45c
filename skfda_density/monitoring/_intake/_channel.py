"""What is known of one column before it is judged, and the checks of single readings."""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array, Mask
from ._windows import Integers, Windows


class Channel(NamedTuple):
    """One sensor's or covariate's settings.

    Attributes:
        codes: The logger codes that were found in it.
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

    def are_codes(self, values: Array) -> Mask:
        """Which readings are logger codes."""
        return np.isin(values, self.codes)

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


def wrapped(differences: Array, period: float | None) -> Array:
    """Differences of directions, the short way round."""
    return differences if period is None else (differences + period / 2) % period - period / 2
