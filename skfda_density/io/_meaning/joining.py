"""The readings of several tables become one, in which what overlaps counts once."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core import ArgumentError, arguments_of, listing
from ..._numerics import Indices, Mask
from .._bytes.reports import report, within
from .._columns.spelling import folded, listed, written
from .._columns.table import as_text, is_text
from .clocks import read_timestamps
from .labels import read_keys, stacked
from .numbers import convert, in_unit, numbers_and_words, read_quantities
from .times import holds_times
from .values import Selection
from .zones import in_one_zone

#: Times or labels, each with an entry for every row.
_Keys = list["pd.Index[Any]"]


class FileReadings(NamedTuple):
    """All that one read of some files gives.

    Attributes:
        table: The readings, as ``read_readings`` returns them.
        units: The unit that each series was read in, where the files name one.
        cells: If they were to be kept, all cells of the files as they are written.
        places: For each row of ``cells`` its position in ``table``, or -1 if it holds no sensor.
    """

    table: Any
    units: dict[str, str]
    cells: Any = None
    places: Any = None


def join(parts: Sequence[Selection]) -> FileReadings:
    """The readings in the order of their tables' times, indexed by time and labels as asked."""
    parts, times = _in_order(parts)
    tables, request = [part.table for part in parts], parts[0].table.request
    with within(listing(list(dict.fromkeys(str(table.file) for table in tables)), 3)):
        columns = [stacked(tables, own) for own in zip(*(p.labels for p in parts), strict=True)]
        labels = [read_keys(column, 0).rename(column.names[0]) for column in columns]
    readings, units, numeric = _numbers(parts, labels)
    cells = _cells(parts) if request.keep_cells else None
    if times and len(parts) > 1:
        rows, firsts = _repeats(readings, times + labels, list(map(len, tables)))
        readings = _merged(readings, rows, firsts)
        cells = None if cells is None else _merged(cells, rows, firsts)
    readings = readings if numeric.all() else readings[numeric[readings.index]]
    kept, keys = readings.index, times + labels if request.timed else labels
    keys = [key[kept] if len(key) > len(kept) else key for key in keys]
    first, *others = keys or [pd.RangeIndex(len(kept))]
    readings.index = pd.MultiIndex.from_arrays(keys) if others else first
    if cells is None:
        return FileReadings(readings, units)
    places = kept.get_indexer(cells.index)
    return FileReadings(readings, units, cells.fillna("").reset_index(drop=True), places)


def _in_order(parts: Sequence[Selection]) -> tuple[Sequence[Selection], _Keys]:
    """The tables by their earliest time, and the times of all their rows, if these are known."""
    timed = parts[0].table.request.timed
    if len(parts) == 1:
        return parts, [*times_of(parts)] if timed else []
    try:
        times = times_of(parts)
    except ValueError:
        if timed:
            raise
        report("The tables have no time that could be read, so any overlap counts twice.")
        return parts, []
    order = pd.Series([own.min() for own in times]).sort_values(kind="stable").index
    first, *later = (times[k] for k in order)
    return [parts[k] for k in order], [first.append(later).rename(first.name)]


def _numbers(
    parts: Sequence[Selection], labels: _Keys
) -> tuple[pd.DataFrame, dict[str, str], Mask]:
    """The readings of all rows, the one unit of each series, and which rows are of a sensor."""
    starts = np.cumsum([0, *(len(part.table) for part in parts)])
    rows, units = pd.RangeIndex(starts[-1]), dict(parts[0].table.request.units or {})

    def read(kept: Mask) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
        spans = map(slice, starts, starts[1:])
        return [_block(p, rows[own], kept[own], units) for p, own in zip(parts, spans, strict=True)]

    def fault(title: str, row: int, problem: str) -> ArgumentError:
        part = parts[n := int(np.searchsorted(starts, row, side="right")) - 1]
        error = part.table.fault(row - starts[n], part.values[title], problem)
        return ArgumentError(f"{part.table.file}: {error}")

    try:
        blocks = read(numeric := np.ones(len(rows), dtype=bool))
    except ValueError:
        blocks = read(numeric := _of_numeric_sensors(parts, _sensors(labels)))
    readings, suffixes = (pd.concat(own).reindex(rows) for own in zip(*blocks, strict=True))
    sensors = _sensors(labels) if suffixes.size else ""
    for title, own in suffixes.fillna("").items():
        values, key = readings[title].to_numpy(copy=True), sensors + title
        convert(values, own.to_numpy(object), key, units, partial(fault, str(title)))
        readings[title] = values
    return readings.reindex(columns=parts[0].titles), units, numeric


def _block(part: Selection, rows: Any, kept: Mask, units: dict[str, str]) -> Any:
    """Frames of the numbers in some rows of a table, and of the units or marks in their cells."""
    table, titles = part.table.take(kept), list(part.values)
    rows = rows if kept.all() else rows[kept]
    with within(table.file):
        values, suffixes = read_quantities(table, list(part.values.values()))
        for own, (title, k) in zip(values, part.values.items(), strict=True):
            if k < len(table.units) and (unit := table.units[k].strip("[]()-")):
                own[:] = in_unit(own, unit, units.setdefault(title, unit))
    marks = pd.DataFrame(index=rows) if suffixes is None else pd.DataFrame(suffixes.T, rows, titles)
    return pd.DataFrame(values.T, rows, titles, copy=False), marks


def _sensors(labels: _Keys) -> Any:
    """Each row's labels as text, each followed by a space. Without labels it is one empty text."""
    texts = (np.array(list(map(written, own)), dtype=object) + " " for own in labels)
    return sum(texts, np.array("", dtype=object))


def _of_numeric_sensors(parts: Sequence[Selection], sensors: Any) -> Mask:
    """All rows but those of a sensor that has words, such as on and off, and never a number."""
    kinds = [[numbers_and_words(part.table, k) for k in part.values.values()] for part in parts]
    numeric, wordy = np.hstack([np.any(own, axis=0) for own in kinds])
    sensors = np.broadcast_to(sensors, numeric.shape)
    names = set(sensors[wordy]) - set(sensors[numeric]) if numeric.any() else set()
    if names:
        report(f"Left out what holds no numbers: {listed(sorted(map(str.strip, names)))}.")
    return np.asarray(~pd.Index(sensors).isin(names))


def _cells(parts: Sequence[Selection]) -> pd.DataFrame:
    """The tables' cells as text, or NaN if empty. Columns are matched whatever their case."""
    titles, frames = {(folded(title), 0): title for title in parts[0].titles}, []
    for table in (part.table for part in parts):
        names, frame = list(map(folded, table.names)), {}
        for k, column in enumerate(table.originals):
            # The unnamed index of a stored data frame is no column, unless it is the time.
            if names[k] or not table.typed or holds_times(table, k):
                titles.setdefault(key := (names[k], names[:k].count(names[k])), table.names[k])
                # Only Arrow writes a number of single precision with no more digits than it has.
                own = (as_text(column) if column.type == "float" else column).to_pylist()
                frame[list(titles).index(key)] = own if is_text(column) else list(map(written, own))
        frames.append(pd.DataFrame(frame, dtype=object))
    cells = pd.concat(frames, ignore_index=True)
    return cells.mask(cells == "").rename(columns=dict(enumerate(titles.values())))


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


def _repeats(readings: pd.DataFrame, keys: _Keys, sizes: list[int]) -> tuple[Indices, Indices]:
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
