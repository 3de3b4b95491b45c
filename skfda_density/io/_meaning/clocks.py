"""Timestamps that loggers write in two columns: the date, and the time of day."""

import re
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._core import warn
from .._cells.text import folded, shown
from .._table.table import Table, is_text, listed
from .times import read_times

_CLOCK_NAMES = {"time", "hour", "zeit", "uhrzeit", "heure", "hora", "ora", "tijd"}
_MIDNIGHT = r"(?i)[ T](0?0|12):00(:00(\.0+)?)?( ?am)?$"


def read_timestamps(table: Table, position: int, dayfirst: bool | None) -> pd.DatetimeIndex:
    """A column's times. Bare dates are completed by a column named like "time", if there is one."""
    times = read_times(table, position, dayfirst).rename(table.names[position])
    if times.tz is not None or not times.normalize().equals(times):
        return times
    table = replace(
        table,
        columns=[
            column.cast(pa.string()).fill_null("")
            if k == position or pa.types.is_time(column.type)
            else column
            for k, column in enumerate(table.columns)
        ],
    )
    clocks = [k for k in range(len(table.names)) if _holds_clock(table, k)]
    named = [k for k in clocks if folded(table.names[k]) in _CLOCK_NAMES]
    if not named:
        if clocks:
            warn(
                f"The dates in {shown(table.names[position])} have no time of day. To take it from "
                f"one of {listed([table.names[k] for k in clocks])}, rename that column to 'time'."
            )
        return times
    nearest = min(named, key=lambda k: abs(k - position - 0.25))
    days = pc.replace_substring_regex(table.columns[position], _MIDNIGHT, "")
    joined = pc.utf8_trim(pc.binary_join_element_wise(days, table.columns[nearest], " "), " ")
    table = replace(table, columns=[*table.columns[:position], joined])
    return read_times(table, position, dayfirst).rename(table.names[position])


def _holds_clock(table: Table, position: int) -> bool:
    return is_text(table.columns[position]) and any(
        re.match(r"\d\d?:\d\d", cell) for cell in table.sample(position)
    )
