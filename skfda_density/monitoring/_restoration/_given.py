"""One sensor's readings in the table that is to be restored, and what the findings say of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..._numerics import Array, Indices, Mask
from .._finding import Finding
from .._findings._network import MonitorState
from .._intake import _checks
from .._intake._channel import Channel
from .._intake._summaries import FIRST, LAST, Raw, Summaries, totals_of
from .._intake._windows import Integers, Windows
from ._meters import dropouts

#: A sensor is slower than its table from this ratio of their steps on. Convention.
_SLOWER = 1.5
#: A sensor's hours are those of so many windows with readings around a time. Convention.
_NEARBY = 15


@dataclass(frozen=True, eq=False)
class GivenReadings:
    """The readings that a sensor gave or should have given, in order of time.

    Attributes:
        column: The table's column that holds them.
        rows: Their positions in it.
        ticks: Their times.
        values: NaN is a missing reading.
        faults: The findings that speak against the sensor.
    """

    name: str
    column: str
    rows: Indices
    ticks: Integers
    values: Array
    channel: Channel
    faults: list[Finding]

    @cached_property
    def lost(self) -> dict[str, Mask]:
        """By the kind of finding, the readings that are plainly no measurement."""
        values, codes = self.values, self.channel.are_codes(self.values)
        beyond = self.channel.are_beyond(values) & ~codes
        lost = {"missing": np.isnan(values), "codes": codes, "limits": beyond}
        if self.channel.is_meter:
            lost["dropout"] = dropouts(np.where(codes, np.nan, values))
        return lost

    @cached_property
    def usable(self) -> Array:
        """The readings, with NaN for the lost ones."""
        return np.where(np.any(list(self.lost.values()), axis=0), np.nan, self.values)

    @cached_property
    def sound(self) -> Array:
        """The readings, with NaN for all that a finding concerns, and for those of visits."""
        sound = np.where(self.channel.are_visited(self.ticks), np.nan, self.usable)
        for finding in self.faults:
            sound[self.concerned(finding)] = np.nan
        return sound

    def concerned(self, finding: Finding) -> Indices:
        """The readings that a finding concerns, as far as their values and times tell."""
        rows = np.arange(*np.searchsorted(self.ticks, [finding.start, finding.stop]))
        if finding.kind in self.lost:
            return rows[self.lost[finding.kind][rows]]
        if finding.level is not None:
            return _whole_run(rows, self.usable, finding.level)
        values = self.usable[rows]
        if finding.sound is not None:
            is_far = (values < finding.sound[0]) | (values > finding.sound[1])
            if is_far.any() or finding.is_certain:
                return rows[is_far]
        return rows[~np.isnan(values)]

    def at(self, ticks: Integers, values: Array) -> Array:
        """A value for each of its readings, at these very times; NaN where it has none."""
        if np.array_equal(ticks, self.ticks):
            return values
        rows = np.searchsorted(self.ticks, ticks).clip(max=len(values) - 1)
        return np.where(self.ticks[rows] == ticks, values[rows], np.nan)


def given_readings(state: MonitorState, table: pd.DataFrame) -> dict[str, GivenReadings]:
    """Those of each sensor and covariate, less the empty cells at which no reading was due."""
    windows, given = state.windows, {}
    for name, column, rows, raw in state.plan.series(table):
        if name in state.records and len(rows):
            summaries = state.summaries(name)
            is_due = _are_due(raw, summaries, windows) & _in_its_hours(
                raw.ticks, summaries, windows
            )
            if (kept := ~np.isnan(raw.values) | is_due).any():
                known = state.channel(name), state.records[name].faults
                given[name] = GivenReadings(name, column, rows[kept], *raw.where(kept), *known)
    return given


def _whole_run(rows: Indices, usable: Array, level: float) -> Indices:
    """The run of a value in these rows, which may go on into a cell that holds other values too."""
    is_level = np.isclose(usable, level, rtol=1e-9, atol=0)
    if not len(rows := rows[is_level[rows]]):
        return rows
    others = np.r_[-1, np.flatnonzero(~is_level), len(usable)]
    before, after = others[np.searchsorted(others, rows[[0, -1]]) - [1, 0]]
    return np.arange(before + 1, after)[is_level[before + 1 : after]]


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
