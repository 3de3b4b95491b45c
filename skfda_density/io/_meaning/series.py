"""The labels that tell the sensors of a long table, or of a folder of files, apart.

Labels are taken if they make repeated times unique. Sensors that are logged at different times
repeat no time. Labels that are interleaved in time are therefore also taken, if the rows are
sorted by them, if their column is named for sensors, or if they are the names of files.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..._core import counted
from .._bytes.paths import path_labels
from .._bytes.reports import quietly, report
from .._columns.spelling import folded, listed
from .._columns.table import FileTable, as_text, distinct
from .clocks import may_hold_time
from .joining import times_of
from .labels import is_row_number, names_sensors, stacked, with_path_labels
from .numbers import holds_numbers, read_values
from .times import holds_clock, holds_times
from .values import Selection, select

#: Times count as repeated from this share of the rows on. A clock change repeats far fewer.
_REPEATED = 0.1
#: Labels are interleaved if, in order of time, this share of a label's rows follow another's.
_INTERLEAVED = 0.25
#: A sensor has at least so many rows, on average. Remarks and keys seldom recur as often.
_LEAST_ROWS = 3
#: So many columns of readings show whether two tables repeat each other.
_COMPARED = 3


def find_labels(tables: Sequence[FileTable], values: list[str], time: str | None) -> list[str]:
    """The columns, or parts of the paths, that name each row's sensor. A wide table has none."""
    with quietly():
        parts = select(tables, values, [], time, every=True)
        rows = _RowsInTime(parts)
    texts, numbers = _candidates(parts, named_values=bool(values))
    paths = list(path_labels(parts[0].table.file)) if len(parts) > 1 else []
    paths = [name for name in paths if all(name in path_labels(p.table.file) for p in parts)]
    paths = [name for name in paths if not may_hold_time(name, [])]
    # The writers of Parquet spread the rows of one table over several files.
    loose = [name for name in paths if names_sensors(name) or not parts[0].table.typed]

    found = rows.interleaved([], [n for n in texts if names_sensors(n) or rows.are_sorted_by(n)])
    found = rows.making_unique(found, texts)
    found = rows.interleaved(found, [name for name in numbers if names_sensors(name)] + loose)
    found = rows.making_unique(found, texts + paths)
    if rows.repeated(found) >= _REPEATED:
        # Readings make times unique too, but have more values than a time has rows.
        most = 2 * np.unique(rows.keys(found), return_counts=True)[1].max()
        numbers = [name for name in numbers if 1 < rows.count([name]) <= most]
        # Beside bare dates, numbers more likely count the periods of the day.
        found = rows.making_unique(found, texts + paths + numbers * (not rows.are_dates))
    if found:
        found.sort(key=[*paths, *parts[0].table.names].index)
        sensors = counted(rows.count(found), "sensor")
        report(f"The rows were split by {listed(found)} into {sensors}.")
    if rows.repeated(found) >= _REPEATED:
        possible = [n for n in texts + numbers if n not in found and rows.count([n]) > 1]
    else:
        possible = [] if found or len(parts[0].titles) > 1 else rows.interleaved([], texts)
    if possible:
        doubt = f"The rows may be of several sensors. If one of {listed(possible)} tells them apart"
        report(f"{doubt}, name it as `by`.", "by")
    return found


def _candidates(parts: Sequence[Selection], *, named_values: bool) -> tuple[list[str], list[str]]:
    """The columns of text, and those of numbers, that all tables have and that could be labels."""
    table, titles, readings, _, time = parts[0]
    shared = set.intersection(*(set(map(folded, part.table.names)) for part in parts))
    taken = [*(time.used if time else ())]
    if named_values or len(titles) == 1:
        taken += readings.values()
    positions = [
        k
        for k, name in enumerate(table.names)
        if k not in taken and name and folded(name) in shared and table.names.count(name) == 1
        if not (holds_times(table, k) or holds_clock(table, k) or is_row_number(table, k))
    ]
    numbers = [k for k in positions if k in readings.values() or holds_numbers(table, k)]
    texts = [k for k in positions if k not in numbers]
    return [table.names[k] for k in texts], [table.names[k] for k in numbers]


class _RowsInTime:
    """The rows of all tables in order of time, less those that only repeat another table's."""

    def __init__(self, parts: Sequence[Selection]) -> None:
        first, *others = times_of(parts)
        times = pd.DatetimeIndex(first.append(others))
        kept = times.notna()
        if others:
            kept &= _are_new(parts, times)
        self._order = np.flatnonzero(kept)[times[kept].argsort(kind="stable")]
        self._times = pd.factorize(times[self._order])[0]
        self._tables = [part.table for part in parts]
        self._codes = cache(self._read_codes)
        self.are_dates = times.normalize().equals(times)

    def _read_codes(self, name: str) -> Any:
        tables = [with_path_labels(table, [name]) for table in self._tables]
        column = stacked(tables, [table.find(name) for table in tables]).columns[0]
        return distinct(as_text(column))[1][self._order]

    def keys(self, names: Sequence[str], *, timed: bool = True) -> Any:
        """A number for each row's combination of these labels, and of its time."""
        keys = self._times * timed
        for codes in map(self._codes, names):
            keys = pd.factorize(keys * (int(codes.max(initial=0)) + 1) + codes)[0]
        return keys

    def count(self, names: Sequence[str]) -> int:
        """How many combinations of these labels occur."""
        return int(self.keys(names, timed=False).max(initial=-1)) + 1

    def repeated(self, names: Sequence[str]) -> float:
        """The share of the rows that have the time and the labels of an earlier one."""
        keys = self.keys(names)
        return 1 - (int(keys.max()) + 1) / len(keys) if len(keys) else 0.0

    def are_sorted_by(self, name: str) -> bool:
        """Whether the rows of each label stand together in the files."""
        codes = self._codes(name)[np.argsort(self._order)]
        return bool(np.count_nonzero(np.diff(codes)) < self.count([name]))

    def _recurring(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if 1 < self.count([name]) <= len(self._order) / _LEAST_ROWS]

    def making_unique(self, found: list[str], names: Sequence[str]) -> list[str]:
        """``found``, and the fewest of ``names`` that make nearly all times unique, if some do."""
        if (before := self.repeated(found)) < _REPEATED:
            return found
        chosen, names, left = found, self._recurring(names), before
        while names:
            best = min(names, key=lambda name: self.repeated([*chosen, name]))
            if 1 - (after := self.repeated([*chosen, best])) < 1.01 * (1 - left):
                break
            chosen, left = [*chosen, best], after
        return chosen if left <= _REPEATED * before else found

    def interleaved(self, found: list[str], names: Sequence[str]) -> list[str]:
        """``found``, and those of ``names`` whose labels alternate in time within its groups."""
        for name in self._recurring(names):
            order = np.argsort(self.keys(found, timed=False), kind="stable")
            keys = self.keys([*found, name], timed=False)[order]
            runs = np.bincount(keys[np.diff(keys, prepend=-1) != 0])
            if np.median((runs - 1) / np.bincount(keys)) > _INTERLEAVED:
                found = [*found, name]
        return found


def _are_new(parts: Sequence[Selection], times: pd.DatetimeIndex) -> Any:
    """Which rows have the commonest columns of readings, and values that no earlier table has."""
    having = {title: [title in part.values for part in parts] for title in parts[0].titles}
    commonest = max(having.values(), key=sum)
    titles = [title for title in having if having[title] == commonest][:_COMPARED]
    rows = pd.DataFrame(
        {title: np.concatenate([_compared(part, title) for part in parts]) for title in titles}
    )
    tables = pd.Series(np.repeat(range(len(parts)), [len(part.table) for part in parts]))
    keys = [times, *(rows[title] for title in titles)]
    firsts = tables.groupby(keys, dropna=False).transform("min")
    return (rows.notna().any(axis=1) & (tables == firsts)).to_numpy()


def _compared(part: Selection, title: str) -> Any:
    """A column as numbers by which to compare rows: its readings, or else hashes of its text."""
    if (position := part.values.get(title)) is None:
        return np.full(len(part.table), np.nan)
    try:
        return read_values(part.table, [position])[0]
    except ValueError:
        return pd.util.hash_array(np.asarray(as_text(part.table.columns[position]))).astype(float)
