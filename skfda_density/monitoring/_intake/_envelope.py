"""A sensor's least and greatest reading in each cell, as one series over all its windows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..._numerics import Array, Mask, running_quantile
from ._summaries import ENVELOPE, N_PARTS, SIZE, Summaries
from ._windows import Integers, Windows


@dataclass(frozen=True, eq=False)
class Envelope:
    """The cells that have readings, in order of time.

    The checks of single readings work on these, so they need no more than the state keeps, and
    do not depend on how the readings were delivered.

    Attributes:
        rows: The summary of each window.
        is_finished: By window, whether it is over.
        cells: The position of each cell, counted from the first window's start.
        low: Its least reading.
        high: Its greatest reading.
        edges: The time at which every cell starts, also an empty one, and the last one's end.
    """

    rows: Array
    is_finished: Mask
    cells: Integers
    low: Array
    high: Array
    edges: Integers

    @classmethod
    def of(cls, summaries: Summaries, n_finished: int, windows: Windows) -> Self:
        """From consecutive windows, of which the first ``n_finished`` are over."""
        numbers, rows = summaries
        low, high = rows[:, ENVELOPE].reshape(-1, 2).T
        cells, end = np.flatnonzero(~np.isnan(low)), windows.starts(numbers[-1:] + 1)
        edges = np.r_[windows.cell_ticks(numbers, N_PARTS).ravel(), end]
        return cls(rows, np.arange(len(rows)) < n_finished, cells, low[cells], high[cells], edges)

    @cached_property
    def extremes(self) -> Array:
        """The least and the greatest reading of each window."""
        every = self.rows[:, ENVELOPE]
        return np.column_stack([np.fmin.reduce(every, axis=1), np.fmax.reduce(every, axis=1)])

    @cached_property
    def counts(self) -> Array:
        """The number of readings in each cell, as the mean over its window."""
        places = self.cells // N_PARTS
        counts: Array = self.rows[places, SIZE] / np.bincount(places)[places]
        return counts

    @cached_property
    def usual_count(self) -> Array:
        """By window, the number of readings that a whole one has."""
        sizes = self.rows[:, SIZE]
        known = np.where(self.is_finished & (sizes > 0), sizes, np.nan)
        return np.fmax(running_quantile(known, 0.5, span=7), sizes)

    def span(self, first: int, last: int) -> tuple[int, int]:
        """The time from the start of one of the cells to the end of another."""
        return int(self.edges[self.cells[first]]), int(self.edges[self.cells[last] + 1])
