"""A sensor's least and greatest reading in each cell, as one series over its latest windows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..._numerics import Array, Mask, running_quantile
from ._summaries import ENVELOPE, N_PARTS, ROUGHNESS, ROUNDING, SIZE, SPIKE, STEP, Summaries
from ._windows import Integers, Windows


@dataclass(frozen=True, eq=False)
class Envelope:
    """The cells that have readings, in order of time.

    The checks of single readings work on these, so they need no more than the state keeps, and
    do not depend on how the readings were delivered.

    Attributes:
        rows: The summary of each window.
        earlier: The least and the greatest measurement of each of the sensor's windows before them.
        since: The first of the rows to check. Those before it only show what is usual.
        is_finished: By window, whether it is over.
        cells: The position of each cell, counted from the first window's start.
        low: Its least reading.
        high: Its greatest reading.
        edges: The time at which every cell starts, also an empty one, and the last one's end.
    """

    rows: Array
    earlier: Array
    since: int
    is_finished: Mask
    cells: Integers
    low: Array
    high: Array
    edges: Integers

    @classmethod
    def of(
        cls, summaries: Summaries, earlier: Array, since: int, n_finished: int, windows: Windows
    ) -> Self:
        """From consecutive windows, of which the first ``n_finished`` are over."""
        numbers, rows = summaries
        low, high = rows[:, ENVELOPE].reshape(-1, 2).T
        cells, end = np.flatnonzero(~np.isnan(low)), windows.starts(numbers[-1:] + 1)
        edges = np.append(windows.cell_ticks(numbers, N_PARTS), end)
        is_finished = np.arange(len(rows)) < n_finished
        return cls(rows, earlier, since, is_finished, cells, low[cells], high[cells], edges)

    @cached_property
    def extremes(self) -> Array:
        """The least and the greatest reading of each window."""
        return extremes_of(self.rows)

    @cached_property
    def record(self) -> Array:
        """The same for all windows that vary."""
        every = np.vstack([self.earlier, self.extremes])
        return every[every[:, 0] < every[:, 1]]

    @cached_property
    def usual_range(self) -> tuple[float, float]:
        """From the lowest tenth of those minima to the highest tenth of those maxima, or NaN."""
        return self.range_of(0.1)

    def range_of(self, share: float) -> tuple[float, float]:
        """The values below and above which this share of the windows that vary reach."""
        if len(self.record) < 3:
            return np.nan, np.nan
        low, high = np.quantile(self.record * [1, -1], share, axis=0).tolist()
        return low, -high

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

    @cached_property
    def spike_sizes(self) -> Array:
        """The largest spike of each window that varies, plus a usual step and the resolution."""
        rows, resolution = self.rows, running_quantile(self.rows[:, ROUNDING], 0.5)
        sizes: Array = rows[:, SPIKE] + rows[:, STEP] + np.nan_to_num(resolution)
        return sizes[rows[:, ROUGHNESS] > 0]

    def span(self, first: int, last: int) -> tuple[int, int]:
        """The time from the start of one of the cells to the end of another."""
        return int(self.edges[self.cells[first]]), int(self.edges[self.cells[last] + 1])


def extremes_of(rows: Array) -> Array:
    """The least and the greatest reading of each window with these summaries."""
    every = rows[:, ENVELOPE]
    return np.column_stack([np.fmin.reduce(every, axis=1), np.fmax.reduce(every, axis=1)])
