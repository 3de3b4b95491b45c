"""Finding the times and the sensors in a table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._core import ArgumentError, as_floats, as_times, reprs, to_pandas
from ..._numerics import Array, Indices
from ._windows import Integers


def as_frame(data: Any, label: str | None) -> pd.DataFrame:
    """A table whose index is its times. ``label`` is the column that names each row's sensor."""
    table = to_pandas(data)
    if isinstance(table, pd.Series):
        table = table.to_frame("sensor" if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            f"Expected a table with times and a column per sensor; got {type(data).__name__}. "
            "Files are read by skfda_density.io.read_readings."
        )
    if isinstance(table.index, pd.MultiIndex):
        table = table.reset_index()
    if label is not None and label not in table:
        raise ArgumentError(
            f"sensor must name a column; got {label!r}, not {reprs(table)}.", "sensor"
        )
    if (names := table.columns.map(str)).has_duplicates:
        raise ValueError(
            f"The column {names[names.duplicated()][0]!r} repeats. Give each sensor its own name."
        )
    if (times := as_times(table.index)) is None:
        name = _time_column(table)
        times, table = as_times(pd.Index(table[name])), table.drop(columns=[name])
    if isinstance(times, pd.TimedeltaIndex):
        times = pd.Timestamp(0) + times
    assert times is not None
    return table.set_axis(pd.DatetimeIndex(times))


def _time_column(table: pd.DataFrame) -> Any:
    likely = [name for name in table if table[name].dtype.kind in "mMO"]
    found = [name for name in likely if as_times(pd.Index(table[name].iloc[:100])) is not None]
    if len(found) != 1:
        cause = f"has the time columns {reprs(found)}" if found else "has no times"
        raise ValueError(
            f"The table {cause}. Make one its index, with pd.to_datetime and set_index."
        )
    return found[0]


def series_in(
    table: pd.DataFrame, columns: list[str], label: str | None
) -> Iterator[tuple[str, str | None, Indices | slice, Array]]:
    """The column, label, rows and readings of each sensor. A wide table has no labels."""
    names = {str(name): name for name in table}
    groups: dict[Any, Any] = {None: slice(None)}
    if label is not None:
        groups = table.groupby(label, observed=True, sort=False).indices
    for column in (column for column in columns if column in names):
        values = as_floats(table[names[column]], f"The column {column!r}")
        for key, rows in groups.items():
            yield column, None if key is None else _label(key), rows, values[rows]


def _label(key: object) -> str:
    """A label as text. One missing label makes floats of whole numbers, which stay whole here."""
    return str(int(key) if isinstance(key, float) and key.is_integer() else key)


def sensor_name(column: str, key: str | None, columns: list[str]) -> str:
    """A long table has a sensor per label and column."""
    return column if key is None else key if len(columns) == 1 else f"{key} {column}"


def utc_ticks(times: pd.DatetimeIndex) -> Integers:
    """Microseconds since 1970, in UTC if the times have a zone."""
    return times.to_numpy("datetime64[us]").view(np.int64)
