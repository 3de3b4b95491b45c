"""A table as its sensors would have read it, by the monitor's findings."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ..._numerics import Array
from .. import _constants as const
from .._findings._network import MonitorState
from .._intake._summaries import Raw
from .._intake._table import sensor_name, series_in
from .._intake._windows import Integers
from .._model._series import time_predictors
from ._changes import MarkedReadings, standing
from ._expectation import SoundCells, expectation_of, sound_cells
from ._filling import Filler, cell_times
from ._given import GivenReadings
from ._possible import Possible, resting_cells
from ._sensor import RestoredSensor, restored
from ._versions import Surroundings


def restore_sensors(
    state: MonitorState, table: pd.DataFrame, *, coverage: float, accept_all: bool
) -> dict[str, RestoredSensor]:
    """Restore each sensor of a table whose index is its times, and which the state has judged."""
    marked = {
        name: MarkedReadings.of(name, own, state) for name, own in _given(state, table).items()
    }
    network = _TableInContext(state, marked)
    return {
        name: restored(
            name, own, network.around(name), state, coverage=coverage, accept_all=accept_all
        )
        for name, own in marked.items()
        if name in state.sensors
    }


@dataclass(frozen=True)
class _TableInContext:
    """The sensors and covariates of a table, with the stored windows around it."""

    state: MonitorState
    marked: dict[str, MarkedReadings]

    @cached_property
    def numbers(self) -> Integers:
        """The table's windows, and as many stored ones on either side as a fit learns from."""
        ends = np.array([own.given.ticks[[0, -1]] for own in self.marked.values()])
        first, last = self.state.windows.numbers(np.array([ends.min(), ends.max()]))
        stored = np.concatenate([own.summaries.numbers for own in self.state.records.values()])
        low, high = stored.min(initial=first), stored.max(initial=last)
        return np.arange(max(low, first - const.HISTORY), min(high, last + const.HISTORY) + 1)

    @cached_property
    def cells(self) -> dict[str, SoundCells]:
        """Those of each sensor and covariate."""
        findings = {name: standing(self.state, name) for name in self.state.records}
        return sound_cells(self.state, findings, self.numbers)

    @cached_property
    def time(self) -> Array:
        """The predictors of the time."""
        return time_predictors(self.state.windows, self.numbers)

    def around(self, name: str) -> Surroundings:
        """What the others, and its own record, say of a sensor at the times of its readings."""
        state, own, marked = self.state, self.cells[name], self.marked[name]
        ticks, channel, windows = marked.given.ticks, state.channel(name), state.windows
        covariates = [other for other in state.records if other not in state.sensors]
        sources = {k: self.cells[k] for k in [*state.neighbors.get(name, ()), *covariates]}
        times = cell_times(ticks, int(windows.starts(self.numbers)[0]), windows.length)
        has_long_gap = not own.series.trusted[windows.numbers(ticks) - self.numbers[0]].all()
        fit = expectation_of(own, list(sources.values()), self.time, boost=has_long_gap)
        # A meter's cells are its increments, which its readings cannot be compared with.
        sound = {
            k: self.readings(ticks, k, sound=True)
            for k in [name, *sources]
            if k not in state.meters
        }
        rows = np.where((own.scores <= 1)[:, None], own.series.rows, np.nan)
        resting = resting_cells(rows, [other.series.rows for other in sources.values()])
        return Surroundings(
            Filler.of(fit, times, sound.pop(name, np.full(len(ticks), np.nan)), sound),
            resting.ravel()[times.astype(np.intp)],
            Possible.of(own.series.rows, marked.usable, channel),
            partial(self.readings, ticks, sound=False),
        )

    def readings(self, ticks: Integers, name: str, *, sound: bool) -> Array:
        """A sensor's usable readings, or only its ``sound`` ones, at these very times; else NaN."""
        if (own := self.marked.get(name)) is None:
            return np.full(len(ticks), np.nan)
        values = own.sound if sound else own.usable
        if np.array_equal(ticks, own.given.ticks):
            return values
        rows = np.searchsorted(own.given.ticks, ticks).clip(max=len(values) - 1)
        return np.where(own.given.ticks[rows] == ticks, values[rows], np.nan)


def _given(state: MonitorState, table: pd.DataFrame) -> dict[str, GivenReadings]:
    """The readings of each sensor and covariate, less rows without a time or dated far off."""
    windows, times = state.windows, pd.DatetimeIndex(table.index)
    summaries = {name: state.summaries(name) for name in state.records}
    known = np.concatenate([own.numbers[[0, -1]] for own in summaries.values()])
    ticks, given = windows.ticks(times), dict[str, GivenReadings]()
    numbers = windows.numbers(ticks)
    is_near = (numbers >= known.min() - const.HISTORY) & (numbers <= known.max() + 1)
    for column, key, chosen, values in series_in(table, state.columns, state.label):
        name, rows = sensor_name(column, key, state.columns), np.arange(len(table))[chosen]
        timed = np.flatnonzero((times.notna() & is_near)[rows])
        order = timed[np.argsort(ticks[rows[timed]], kind="stable")]
        if name in summaries and len(order):
            raw = Raw(ticks[rows[order]], values[order])
            own = GivenReadings.of(column, rows[order], raw, summaries[name], windows)
            given |= {name: own} if len(own.ticks) else {}
    return given
