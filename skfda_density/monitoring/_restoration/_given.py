"""One sensor's readings in the table that is to be restored."""

from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..._numerics import Array, Indices, Mask
from .._finding import Finding
from .._intake import _checks
from .._intake._summaries import FIRST, LAST, Raw, Summaries, totals_of
from .._intake._windows import Integers, Windows

#: A sensor is slower than its table from this ratio of their steps on. Convention.
_SLOWER = 1.5
#: A sensor's hours are those of so many windows with readings around a time. Convention.
_NEARBY = 15


class GivenReadings(NamedTuple):
    """The readings that a sensor gave or should have given, in order of time.

    Attributes:
        column: The table's column that holds them.
        rows: Their positions in it.
        ticks: Their times.
        values: NaN is a missing reading.
    """

    column: str
    rows: Indices
    ticks: Integers
    values: Array

    @classmethod
    def of(
        cls, column: str, rows: Indices, raw: Raw, summaries: Summaries, windows: Windows
    ) -> Self:
        """From a sensor's rows of the table, less the empty ones at which no reading was due."""
        is_due = _are_due(raw, summaries, windows) & _in_its_hours(raw.ticks, summaries, windows)
        kept = ~np.isnan(raw.values) | is_due
        return cls(column, rows[kept], raw.ticks[kept], raw.values[kept])

    def within(self, finding: Finding) -> slice:
        """The readings in a finding's stretch of time."""
        return slice(*np.searchsorted(self.ticks, [finding.start, finding.stop]))


def _in_its_hours(ticks: Integers, summaries: Summaries, windows: Windows) -> Mask:
    """The times that lie within the readings of a nearby window, as an inverter's nights do not."""
    numbers, rows = summaries.where(summaries.totals > 0)
    if len(numbers) < _NEARBY:
        return np.ones(len(ticks), dtype=bool)
    own = windows.numbers(ticks)
    shares = (ticks - windows.starts(own)) / windows.length
    places = np.searchsorted(numbers, own).clip(max=len(numbers) - 1)
    slack = 0.5 / np.median(totals_of(rows)) * np.ptp(rows[:, [FIRST, LAST]])
    first, last = (
        minimum_filter1d(rows[:, FIRST], _NEARBY),
        maximum_filter1d(rows[:, LAST], _NEARBY),
    )
    within: Mask = (shares > first[places] - slack) & (shares < last[places] + slack)
    return within


def _are_due(raw: Raw, summaries: Summaries, windows: Windows) -> Mask:
    """The rows at which a reading was due.

    All are, unless the sensor is slower than its table. Then those in step with its last reading
    are; or, if it has no even pace, those in windows that lack most of their readings.
    """
    ticks, own = raw.ticks, raw.ticks[~np.isnan(raw.values)]
    if len(own) < 2 or len(own) == len(ticks):
        return np.ones(len(ticks), dtype=bool)
    places = (windows.numbers(ticks) - summaries.numbers[0]).clip(0, len(summaries.numbers) - 1)
    gaps = np.diff(ticks)
    spacing = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    if not _checks.is_even(summaries.rows):
        is_slower = np.quantile(np.diff(own), 0.25) > _SLOWER * np.quantile(gaps, 0.25)
        is_rare = len(own) < len(ticks) / 2 and np.median(np.diff(own)) > _SLOWER * np.median(gaps)
        is_lacking: Mask = _checks.missing(summaries.rows)[places] > 0
        return is_lacking | (not (is_slower or is_rare))
    steps = _checks.intervals(summaries.rows)[places] * windows.length
    phases = (ticks - own[(np.searchsorted(own, ticks, "right") - 1).clip(min=0)]) / steps
    in_step = (np.abs(phases - np.rint(phases)) * steps < spacing / 2) & (np.rint(phases) != 0)
    due: Mask = in_step | (steps < _SLOWER * spacing)
    return due
