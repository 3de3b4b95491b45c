"""A table as its sensors would have read it, by the monitor's findings."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from ..._numerics import Array
from .. import _constants as const
from .._findings._network import MonitorState
from .._intake._summaries import Raw
from .._intake._table import sensor_name, series_in
from .._intake._windows import Integers
from .._model._series import time_predictors
from ._expectation import expectation_of, sound_cells
from ._filling import Filler, cell_times
from ._given import GivenReadings
from ._possible import Possible, resting_cells
from ._sensor import RestoredSensor, Screening, Surroundings, restored, standing


def restore_sensors(
    state: MonitorState, table: pd.DataFrame, *, coverage: float, accept_all: bool
) -> dict[str, RestoredSensor]:
    """Restore each sensor of a table whose index is its times, and which the state has judged."""
    screenings = {k: Screening.of(k, own, state) for k, own in _given(state, table).items()}
    windows, spans = state.windows, [own.given.ticks[[0, -1]] for own in screenings.values()]
    if not spans:
        return {}
    first, last = windows.numbers(np.array([np.min(spans), np.max(spans)]))
    stored = np.concatenate([own.summaries.numbers for own in state.records.values()])
    low, high = stored.min(initial=first), stored.max(initial=last)
    numbers = np.arange(max(low, first - const.HISTORY), min(high, last + const.HISTORY) + 1)
    cells = sound_cells(state, {name: standing(state, name) for name in state.records}, numbers)
    covariates = [name for name in state.records if name not in state.sensors]
    time, start = time_predictors(windows, numbers), int(windows.starts(numbers)[0])
    settings, results = {"coverage": coverage, "accept_all": accept_all}, {}
    for name, screening in ((k, own) for k, own in screenings.items() if k in state.sensors):
        own, ticks, channel = cells[name], screening.given.ticks, state.channel(name)
        sources = [k for k in [*state.neighbors.get(name, ()), *covariates] if k in cells]
        times = cell_times(ticks, start, windows.length)
        has_long_gap = not own.series.trusted[windows.numbers(ticks) - numbers[0]].all()
        fit = expectation_of(own, [cells[k] for k in sources], time, boost=has_long_gap)
        others = {
            k: _at_the_same_times(screenings, ticks, "sound", k)
            for k in sources
            if k not in state.meters
        }
        sound = np.full(len(ticks), np.nan) if channel.is_meter else screening.sound
        rows = np.where((own.scores <= 1)[:, None], own.series.rows, np.nan)
        resting = resting_cells(rows, [cells[k].series.rows for k in sources])
        around = Surroundings(
            Filler.of(fit, times, sound, others),
            resting.ravel()[times.astype(np.intp)],
            Possible.of(own.series.rows, screening.usable, channel),
            partial(_at_the_same_times, screenings, ticks, "usable"),
        )
        results[name] = restored(name, screening, around, state, settings)
    return results


def _given(state: MonitorState, table: pd.DataFrame) -> dict[str, GivenReadings]:
    """The readings of each sensor and covariate, less rows without a time or dated far off."""
    windows, times = state.windows, pd.DatetimeIndex(table.index)
    ticks, given = windows.ticks(times), {}
    known = np.concatenate([state.summaries(name).numbers[[0, -1]] for name in state.records])
    numbers = windows.numbers(ticks)
    is_timed = (
        times.notna() & (numbers >= known.min() - const.HISTORY) & (numbers <= known.max() + 1)
    )
    for column, key, rows, values in series_in(table, state.columns, state.label):
        name, rows = sensor_name(column, key, state.columns), np.arange(len(table))[rows]
        order = np.flatnonzero(is_timed[rows])[
            np.argsort(ticks[rows][is_timed[rows]], kind="stable")
        ]
        if name in state.records and len(order):
            raw, summaries = Raw(ticks[rows[order]], values[order]), state.summaries(name)
            own = GivenReadings.of(column, rows[order], raw, summaries, windows)
            given |= {name: own} if len(own.ticks) else {}
    return given


def _at_the_same_times(
    screenings: Mapping[str, Screening], ticks: Integers, which: str, name: str
) -> Array:
    """Another sensor's ``"sound"`` or ``"usable"`` readings at these very times, or NaN."""
    if name not in screenings:
        return np.full(len(ticks), np.nan)
    own = screenings[name].given.ticks
    rows = np.searchsorted(own, ticks).clip(max=len(own) - 1)
    return np.where(own[rows] == ticks, getattr(screenings[name], which)[rows], np.nan)
