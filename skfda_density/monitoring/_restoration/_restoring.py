"""A table as its sensors would have read it, had they been sound."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core import is_dask, listing, to_pandas
from .._findings._adding import planned
from .._findings._fitting import model_of
from .._findings._network import MonitorState
from .._findings._record import Record
from .._intake._profile import TableProfile, day_numbers
from .._intake._summaries import Raw, Summaries, summarize
from .._intake._table import as_frame, sensor_name, series_in
from ._filling import ACTIONS, MISSING, NOT_JUDGED, Column, Readings, restored
from ._result import Restoration


def restore(state: MonitorState, data: Any, coverage: float) -> Restoration:
    """Fit the model to the stored windows and the table's, and undo the faults that it finds."""
    if is_dask(data):
        raise ValueError("restore needs a table in memory. Restore one part after another.")
    table = as_frame(data, state.label)
    profile = TableProfile.of(table, state.label, state.columns)
    if profile.days.empty:
        raise ValueError("The table has no rows with a time.")
    state, plan = planned(state, profile)
    windows, times = state.windows, pd.DatetimeIndex(table.index)
    ticks, timed = (
        windows.ticks(times),
        times.notna() & ~np.isin(day_numbers(times), plan.stray_days),
    )
    summaries = {name: record.summaries for name, record in state.records.items()}
    given = {}
    for column, key, rows, values in series_in(table, state.columns, state.label):
        name, rows = sensor_name(column, key, state.columns), np.arange(len(table))[rows]
        order = np.flatnonzero(timed[rows])[np.argsort(ticks[rows][timed[rows]], kind="stable")]
        raw = Raw(ticks[rows[order]], values[order])
        summaries[name] = _overlaid(state.records.get(name, Record()), raw, state, name)
        given[name] = Readings(column, rows[order], raw)
    sensors = [name for name in given if not state.channel(name).is_covariate]
    if not sensors or not timed.any():
        raise ValueError(
            f"The table has no readings of the sensors {listing(list(state.sensors))}."
        )
    first, last = windows.numbers(np.array([ticks[timed].min(), ticks[timed].max()]))
    network = model_of(state, summaries, first, last, _in_turn, past_only=False)
    columns = {name: restored(name, given, network, state, coverage) for name in sensors}
    result = Restoration(*_tables(table, to_pandas(data).index, list(columns.values())))
    result._parts.update(columns=columns, windows=windows)
    return result


def _in_turn(function: Any, items: Any, _: str) -> list[Any]:
    return [function(item) for item in items]


def _overlaid(record: Record, raw: Raw, state: MonitorState, name: str) -> Summaries:
    """The table's windows in place of the stored ones, but for those that it cuts short."""
    windows, known = state.windows, record.summaries
    new = summarize(Raw.of(*raw), windows, state.channel(name))
    numbers = np.unique(windows.numbers(raw.ticks))
    outer = known.where(np.isin(known.numbers, numbers[[0, -1]] if len(numbers) else numbers))
    new = new.joined(Summaries.empty(numbers))
    fuller = outer.where(outer.totals > new.totals[np.searchsorted(new.numbers, outer.numbers)])
    merged = fuller.joined(new, known)
    if not len(merged.numbers):
        return merged
    every = windows.between(merged.numbers[0], merged.numbers[-1], len(merged.numbers))
    return merged.joined(Summaries.empty(every))


def _tables(
    table: pd.DataFrame, index: "pd.Index[Any]", columns: list[Column]
) -> list[pd.DataFrame]:
    """The values, the band, the flags and the actions. Rows without a time stay as they are."""
    names = {str(name): name for name in table if str(name) in {own.column for own in columns}}
    parts: list[dict[Any, Any]] = [{}, {}, {}, {}, {}]
    for column, name in names.items():
        values = table[name].to_numpy(dtype=float, na_value=np.nan, copy=True)
        band, empty = np.full((2, len(table)), np.nan), np.isnan(values)
        flags, actions = np.where(empty, MISSING, NOT_JUDGED).astype(np.int8), 3 * empty
        for own in (own for own in columns if own.column == column):
            values[own.rows], band[:, own.rows] = own.values, own.band
            flags[own.rows], actions[own.rows] = own.flags, own.actions
        words = pd.Categorical.from_codes(actions, pd.Index(ACTIONS))
        for part, cells in zip(parts, (values, *band, flags, words), strict=True):
            part[name] = cells
    return [pd.DataFrame(part, index) for part in parts]
