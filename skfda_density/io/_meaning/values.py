"""Which columns of each table hold the readings, their labels and their time."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core import ArgumentError
from .._bytes.paths import path_labels
from .._bytes.reports import report, within
from .._columns.spelling import Row, fitting, folded, is_date, is_datum, listed
from .._columns.table import FileTable, is_text
from .clocks import TimeColumns, find_time, may_hold_time
from .labels import is_attribute, is_identifier, is_row_number, with_path_labels
from .numbers import holds_numbers, holds_values, numbers_and_words
from .rows import without_empty_rows, without_notes, without_total, without_units
from .times import holds_times

#: What ``restore`` writes beside a sensor's column. All its versions have the first three.
_BESIDE = ("flag", "lower", "upper", "action", "given", "proposed")
#: So many columns that are named like 14:30 are the times of a day.
_HOURS = 12


class Selection(NamedTuple):
    """A table's rows of data, and the positions of its columns of readings, labels and time.

    ``titles`` names the readings of all tables, and ``values`` has those of this one.
    """

    table: FileTable
    titles: list[str]
    values: dict[str, int]
    labels: list[int]
    time: TimeColumns | None


def select(
    tables: Sequence[FileTable], values: Row, labels: Row, time: str | None, *, every: bool
) -> list[Selection]:
    """Find the named columns; if none is named, the only one of numbers, or ``every`` one."""
    tables = [_undone(with_path_dates(with_path_labels(table, labels))) for table in tables]
    if not values:
        values = _unnamed(tables, labels, time, every=every)
    elif expected := tables[0].request.expected:
        present = dict.fromkeys(table.names[k] for table in tables for k in _expected(table))
        values = [*(name for name in values if name not in expected), *present] or values
    positions: list[dict[str, int]] = [{} for _ in tables]
    titles = [_locate(tables, name, positions) for name in values]
    selections = []
    for table, found in zip(tables, positions, strict=True):
        with within(table.file):
            if lacking := [title for title in titles if title not in found]:
                report(f"A table lacks {listed(lacking)}; it has {listed(table.names)}.")
            if found:
                table = without_empty_rows(table, keep_places=not (labels or table.request.timed))
                table = without_units(table, list(found.values()))
                table = without_notes(table, list(found.values()))
                table = without_total(table, list(found.values()))
                keys = [table.find(label) for label in labels]
                columns = _time(table, time, [*found.values(), *keys], len(tables) > 1)
                selections.append(
                    Selection(table, list(dict.fromkeys(titles)), found, keys, columns)
                )
    return selections


def with_path_dates(table: FileTable) -> FileTable:
    """The table with the dates of folders such as date=2024-05-01, if it has none of its own."""
    keys = [key for key in path_labels(table.file) if may_hold_time(key, [])]
    if keys and table.request.timed:
        try:
            find_time(table, None, [])
        except ValueError:
            return with_path_labels(table, keys)
    return table


def _restored(table: FileTable) -> dict[int, dict[str, int]]:
    """For each column that ``restore`` wrote, those that it put beside it, by their suffix."""
    places = {name: k for k, name in enumerate(table.names)}
    beside = {
        k: {suffix: places[title] for suffix in _BESIDE if (title := f"{name}_{suffix}") in places}
        for name, k in places.items()
    }
    return {k: own for k, own in beside.items() if own.keys() >= set(_BESIDE[:3]) and len(own) > 3}


def _undone(table: FileTable) -> FileTable:
    """A table that is to be restored again gets back the readings that were given at first."""
    if not table.request.keep_cells or not (restored := _restored(table)):
        return table
    if not all("given" in own for own in restored.values()):
        raise ValueError(f"{table.file}: Version 0.2 has restored it. Give the raw file instead.")
    report("The table was restored before. The readings were taken as they were first given.")
    dropped = {k for own in restored.values() for k in own.values()}
    kept = [k for k in range(len(table.names)) if k not in dropped]
    given = table.only([restored[k]["given"] if k in restored else k for k in kept])
    return replace(given, names=[table.names[k] for k in kept])


def _time(table: FileTable, name: str | None, taken: list[int], wanted: bool) -> TimeColumns | None:
    """The columns of the time, if the request is timed, or if they are ``wanted`` and exist."""
    if table.request.timed:
        return find_time(table, None if name is None else table.find(name), taken)
    with suppress(ValueError):
        return find_time(table, None, []) if wanted else None
    return None


def _locate(tables: Sequence[FileTable], name: str, positions: list[dict[str, int]]) -> str:
    """Enter a column's position in each table that has it, and return its full name."""
    # The start of a name must not pick another column in a table that lacks this one.
    having = [k for k, table in enumerate(tables) if folded(name) in map(folded, table.names)]
    having = having or [k for k, table in enumerate(tables) if fitting(table.names, name)] or [0]
    title = None
    for k in having:
        with within(tables[k].file):
            position = tables[k].find(name)
        title = tables[k].names[position] if title is None else title
        positions[k][title] = position
    return title or ""


def _unnamed(tables: Sequence[FileTable], labels: Row, time: str | None, *, every: bool) -> Row:
    chosen, others = dict[str, str](), dict[str, str]()
    for table in tables:
        with within(table.file):
            labelled = [table.find(label) for label in labels]
            taken = list(labelled)
            table = without_units(table, _numeric(table, taken))
            columns = _time(table, time, taken, every)
            taken += columns.used if columns else ()
            found = _numeric(table, taken) if every else [only_column(table, taken)]
            found = found or _partly_numeric(table, taken)
            found = [k for k in found if not is_attribute(table, k, labelled)] or found
            found += [k for k in _expected(table) if k not in taken]
            _check_header(table, columns, found if every else [])
        keys = list(map(folded, table.names))
        for k, name in enumerate(table.names):
            if k not in taken:
                key = name if keys.count(folded(name)) > 1 else folded(name)
                (chosen if k in found else others).setdefault(key, name)
    with within(tables[0].file):
        if not chosen:
            raise ValueError(f"No column holds numbers; the columns are {listed(tables[0].names)}.")
        if len(chosen) > 1 and not every:
            raise _which_of(list(chosen.values()))
    if every and (left := [name for key, name in others.items() if key not in chosen and name]):
        report(f"Left out the columns that hold no readings: {listed(left)}.")
    return list(chosen.values())


def _check_header(table: FileTable, time: TimeColumns | None, found: list[int]) -> None:
    """Refuse a header that holds data, or one whose times of day would pass for sensors."""
    is_dated = time is not None and is_date(table.names[time.date[0]])
    if not table.typed and (is_dated or (found and all(map(is_datum, table.names)))):
        raise ValueError("The first row holds no names. Add a header row.")
    if sum(bool(re.match(r"\d\d?:\d\d", table.names[k])) for k in found) >= _HOURS:
        raise ValueError("The columns are times of day. Give each time a row of its own.")


def _expected(table: FileTable) -> list[int]:
    """The columns that the request expects. One that only starts so must hold numbers."""
    return [
        k
        for name in table.request.expected
        for k in fitting(table.names, name)
        if folded(table.names[k]) == folded(name) or holds_values(table, k)
    ]


def _numeric(table: FileTable, taken: Collection[int]) -> list[int]:
    """The columns that hold numbers, other than those that count, identify or annotate the rows."""
    taken = {*taken, *(k for own in _restored(table).values() for k in own.values())}
    return [
        k
        for k in range(len(table.names))
        if k not in taken and holds_values(table, k) and not holds_times(table, k)
        if not is_row_number(table, k) and not is_identifier(table, k)
    ]


def _partly_numeric(table: FileTable, taken: Collection[int]) -> list[int]:
    """The columns with numbers among more text, as where switches outnumber the sensors."""
    texts = [k for k, column in enumerate(table.columns) if k not in taken and is_text(column)]
    return [k for k in texts if all(map(np.any, numbers_and_words(table, k)))]


def only_column(table: FileTable, taken: Collection[int]) -> int:
    """The one column that can hold the readings."""
    others = [k for k in range(len(table.names)) if k not in taken]
    found = _numeric(table, taken) or [k for k in others if holds_numbers(table, k)] or others
    # A setting such as "10 min" is the same in every row.
    found = [k for k in found if holds_numbers(table, k) or len(table.stated(k)) > 1] or found
    if len(found) != 1:
        raise _which_of([table.names[k] for k in found] or table.names)
    if is_datum(name := table.names[found[0]]) and not table.typed:
        problem = f"The column of readings is headed by the number {name}. Add a header row"
        raise ArgumentError(f"{problem}, or set `value` to that name.", "value")
    return found[0]


def _which_of(names: Sequence[str]) -> ArgumentError:
    return ArgumentError(f"Set `value` to the column of readings, one of {listed(names)}.", "value")
