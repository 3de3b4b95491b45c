"""Finding the times and the sensors in a table."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._core import as_floats, as_times, reprs, to_pandas
from ..._numerics import Array

_FLAG_NAME = re.compile(
    r"(?:^|[\W_])(?:qual(?:ity|ifier)?|flags?|q[acf]|qaqc|status|cd)(?:$|[\W_])", re.I
)
_ID_NAME = re.compile(
    r"(?:^|[\W_])(?:record|recno|rec|row|index|id|no|seq|unnamed)(?:$|[\W_\d])", re.I
)
#: A flag takes no more than so many whole values.
_FLAG_VALUES = 4
#: A counter rises by the same amount in this share of its steps. Restarts and gaps are the rest.
_COUNTING = 0.9
#: So many readings tell what a column is.
_SAMPLE = 20_000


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
        raise ValueError(f"sensor must name a column; got {label!r}, not {reprs(table)}.")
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


def no_sensor_because(column: "pd.Series[Any]") -> str | None:
    """Why a column is not to be monitored, or None if it is."""
    name = str(column.name)
    if _FLAG_NAME.search(name):
        return "a quality flag"
    if column.dtype.kind not in "iuf":
        return "no numbers"
    values = as_floats(column.dropna().iloc[:_SAMPLE], "It")
    if not len(values):
        return "no readings"
    steps = np.diff(values[np.isfinite(values)])
    steady = (
        len(steps) > 2
        and (step := np.median(steps)) != 0
        and np.mean(np.isclose(steps, step)) > _COUNTING
    )
    whole = bool((values == np.round(values)).all())
    if steady or (whole and _ID_NAME.search(name) and (steps >= 0).mean() > _COUNTING):
        return "a counter"
    if len(np.unique(values)) <= (_FLAG_VALUES if whole else 1):
        distinct = column.nunique()
        if distinct == 1:
            return "a constant"
        if whole and distinct <= _FLAG_VALUES:
            return "a quality flag"
    return None


def series_in(
    table: pd.DataFrame, columns: list[str], label: str | None
) -> Iterator[tuple[str, pd.DatetimeIndex, Array]]:
    """Each sensor's name, times and readings. A long table has a sensor per label and column."""
    names = {str(name): name for name in table}
    groups = [(None, table)] if label is None else table.groupby(label, observed=True, sort=False)
    for key, rows in groups:
        for column in (column for column in columns if column in names):
            name = column if key is None else str(key) if len(columns) == 1 else f"{key!s} {column}"
            values = as_floats(rows[names[column]], f"The column {column!r}")
            yield name, pd.DatetimeIndex(rows.index), values
