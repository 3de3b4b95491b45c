"""The readings of several tables become one, in which what overlaps counts once."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ..._core import ArgumentError, arguments_of, listing
from ..._numerics import Array, Indices, Mask
from .._bytes.reports import report, within
from .._columns.spelling import folded, listed, written
from .._columns.table import Cells, as_text, is_text
from .clocks import read_timestamps
from .labels import read_keys, stacked
from .quantities import convert, in_unit, numbers_and_words, read_quantities
from .times import holds_times
from .values import Selection
from .zones import in_one_zone


class FileReadings(NamedTuple):
    """All that one read of some files gives.

    Attributes:
        table: The readings, as ``read_readings`` returns them.
        units: The unit that each series was read in, if its cells or a row below the header name one.
        cells: If they were to be kept, all cells of the files as they are written.
        places: For each row of ``cells`` its position in ``table``, or -1 if it holds no sensor.
    """

    table: Any
    units: dict[str, str]
    cells: Any = None
    places: Any = None


def join(parts: Sequence[Selection]) -> FileReadings:
    """The readings in the order of their tables' times, indexed by time and labels as asked."""
    request, times = parts[0].table.request, None
    if request.timed or len(parts) > 1:
        try:
            times = times_of(parts)
        except ValueError:
            if request.timed:
                raise
            report("The tables have no time that could be read, so any overlap counts twice.")
        else:
            order = pd.Series([own.min() for own in times]).sort_values(kind="stable").index
            parts, times = [parts[k] for k in order], [times[k] for k in order]
    tables, units = [part.table for part in parts], dict(request.units or {})
    with within(listing(list(dict.fromkeys(str(table.file) for table in tables)), 3)):
        labels = [stacked(tables, own) for own in zip(*(p.labels for p in parts), strict=True)]
        keys = [read_keys(own, 0).rename(own.names[0]) for own in labels]
    values, textual = _values(parts, keys, units)
    readings = pd.DataFrame(values.T, columns=list(parts[0].values), copy=False)
    cells = _cells(parts) if request.keep_cells else None
    if times is not None:
        keys.insert(0, times[0].append(times[1:]).rename(times[0].name) if times[1:] else times[0])
        if len(parts) > 1:
            rows, firsts = _repeats(readings, keys, list(map(len, tables)))
            readings = _merged(readings, rows, firsts)
            cells = cells if cells is None else _merged(cells, rows, firsts)
    readings = readings[~textual[readings.index]] if textual.any() else readings
    places = None if cells is None else readings.index.get_indexer(cells.index)
    keys = keys[1:] if times and not request.timed else keys
    keys = [key[readings.index] if len(key) > len(readings) else key for key in keys]
    keys = keys or [pd.RangeIndex(len(readings))]
    readings.index = keys[0] if len(keys) == 1 else pd.MultiIndex.from_arrays(keys)
    if cells is not None:
        cells = cells.fillna("").reset_index(drop=True)
    return FileReadings(readings, units, cells, places)


def _values(
    parts: Sequence[Selection], keys: "list[pd.Index[Any]]", units: dict[str, str]
) -> tuple[Array, Mask]:
    """A row of numbers for each column that is asked for, and which rows are of textual sensors.

    Each sensor is brought to one unit throughout the tables, which is entered in ``units``.
    """
    starts = np.cumsum([0, *(len(part.table) for part in parts)])
    textual = np.zeros(starts[-1], dtype=bool)
    try:
        blocks = [_block(part, units) for part in parts]
    except ValueError:
        textual = _of_textual_sensors(parts, _sensors(keys))
        blocks = [
            _block(part, units, own)
            for part, own in zip(parts, np.split(textual, starts[1:-1]), strict=True)
        ]
    values = blocks[0][0] if len(blocks) == 1 else np.hstack([own for own, _ in blocks])
    for k, title in enumerate(parts[0].values if any(own is not None for _, own in blocks) else ()):

        def fault(row: int, problem: str, title: str = title) -> ArgumentError:
            part = parts[n := int(np.searchsorted(starts, row, side="right")) - 1]
            return ArgumentError(
                f"{part.table.file}: {part.table.fault(row - starts[n], part.values[title], problem)}"
            )

        suffixes = [np.full(b.shape[1], "", object) if own is None else own[k] for b, own in blocks]
        convert(values[k], np.concatenate(suffixes), _sensors(keys) + title, units, fault)
    return values, textual


def _block(part: Selection, units: dict[str, str], skipped: Any = False) -> tuple[Array, Any]:
    """One table's :func:`read_quantities`, with NaN for a column that it lacks or a skipped row."""
    table, present = part.table, {title: k for title, k in part.values.items() if k >= 0}
    texts = [k for k in present.values() if is_text(table.columns[k]) and np.any(skipped)]
    table = table.with_columns({k: pc.if_else(skipped, "", table.columns[k]) for k in texts})
    with within(table.file):
        values, suffixes = read_quantities(table, list(present.values()))
    for own, (title, k) in zip(values, present.items(), strict=True):
        if k < len(table.units) and (unit := table.units[k].strip("[]()")):
            own[:] = in_unit(own, unit, units.setdefault(title, unit))
    if lacking := [n for n, k in enumerate(part.values.values()) if k < 0]:
        places = np.subtract(lacking, range(len(lacking)))
        values = np.insert(values, places, np.nan, axis=0)
        suffixes = suffixes if suffixes is None else np.insert(suffixes, places, "", axis=0)
    return values, suffixes


def _sensors(keys: "list[pd.Index[Any]]") -> Any:
    """Each row's labels as text, each followed by a space. Without labels it is one empty text."""
    return sum(
        (np.array(list(map(written, key)), dtype=object) + " " for key in keys),
        np.array("", object),
    )


def _of_textual_sensors(parts: Sequence[Selection], sensors: Any) -> Mask:
    """Which rows are of a sensor that has words, such as on and off, and never a number."""
    kinds = [[numbers_and_words(p.table, k) for k in p.values.values() if k >= 0] for p in parts]
    numeric, wordy = np.hstack([np.any(own, axis=0) for own in kinds])
    sensors = np.broadcast_to(sensors, numeric.shape)
    names = set(sensors[wordy]) - set(sensors[numeric]) if numeric.any() else set()
    if names:
        report(f"Left out what holds no numbers: {listed(sorted(map(str.strip, names)))}.")
    return pd.Index(sensors).isin(names)


def _cells(parts: Sequence[Selection]) -> pd.DataFrame:
    """The tables' cells as text, or NaN if empty. Columns are matched whatever their case."""
    titles = {(folded(title), 0): title for title in parts[0].values}
    frames = []
    for table in (part.table for part in parts):
        names, frame = list(map(folded, table.names)), {}
        for k, column in enumerate(table.originals):
            # The unnamed index of a stored data frame is no column, unless it is the time.
            if names[k] or not table.typed or holds_times(table, k):
                titles.setdefault(key := (names[k], names[:k].count(names[k])), table.names[k])
                frame[list(titles).index(key)] = _as_written(column)
        frames.append(pd.DataFrame(frame, dtype=object))
    cells = pd.concat(frames, ignore_index=True)
    return cells.mask(cells == "").set_axis([list(titles.values())[k] for k in cells], axis=1)


def _as_written(column: Cells) -> Any:
    if is_text(column):
        return column.fill_null("").to_numpy()
    # Only Arrow writes a number of single precision with no more digits than it has.
    return (
        as_text(column).to_numpy()
        if column.type == "float"
        else list(map(written, column.to_pylist()))
    )


def times_of(parts: Sequence[Selection]) -> list[pd.DatetimeIndex]:
    """Each table's times. The dates of one may settle the order of those of another."""

    def read(part: Selection, **order: Any) -> pd.DatetimeIndex:
        table = replace(part.table, request=replace(part.table.request, **order))
        with within(table.file):
            if part.time is None:
                raise ValueError("The table has no time.")
            return read_timestamps(table, part.time)

    try:
        times = list(map(read, parts))
    except ValueError as error:
        orders, fitting = [{"dayfirst": True}, {"dayfirst": False}, {"yearfirst": True}], []
        for order in orders if "dayfirst" in arguments_of(error) else ():
            with suppress(ValueError):
                fitting.append([read(part, **order) for part in parts])
        if len(fitting) != 1:
            raise
        times = fitting[0]
    with within(parts[0].table.file):
        return in_one_zone(times)


def _repeats(
    readings: pd.DataFrame, keys: "list[pd.Index[Any]]", sizes: list[int]
) -> tuple[Indices, Indices]:
    """The rows that agree with one of another table at the same keys, and the first such of each.

    Args:
        readings: The tables' rows, one table after the other, indexed by position.
        keys: Each row's time, and its labels.
        sizes: How many rows each table has.
    """
    rows = np.flatnonzero(keys[0].duplicated(keep=False) & keys[0].notna())
    if not len(rows):
        return rows, rows
    repeated = readings.iloc[rows]
    table = np.searchsorted(np.cumsum(sizes), rows, side="right")
    codes: list[Any] = [pd.factorize(key[rows])[0] for key in keys]
    # A time may rightly recur within a table, as when the clocks go back.
    codes.append(repeated.groupby([table, *codes]).cumcount().to_numpy())
    groups = repeated.groupby(codes)
    agree = ~(groups.transform("max") > groups.transform("min")).any(axis=1).to_numpy()
    later = groups.cumcount().to_numpy() > 0
    if (differing := later & ~agree).any():
        report(
            f"{differing.sum():,} times, from {keys[0][rows[differing]].min()} on, have different "
            "readings in different tables. All were kept."
        )
    if (copies := later & agree & (groups.transform("count") > 1).any(axis=1).to_numpy()).any():
        report(f"The tables overlap: {copies.sum():,} rows that repeat earlier ones were left out.")
    return rows[agree], pd.Series(rows).groupby(codes).transform("min").to_numpy()[agree]


def _merged(frame: pd.DataFrame, rows: Indices, firsts: Indices) -> pd.DataFrame:
    """The frame without those of ``rows`` that repeat a first one, whose empty cells they fill."""
    repeated = frame.iloc[rows].set_axis(range(frame.shape[1]), axis=1)
    frame.iloc[rows] = repeated.groupby(firsts).transform("first").to_numpy()
    return frame.drop(index=pd.Index(rows[rows != firsts]))
