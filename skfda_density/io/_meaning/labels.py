"""Columns of labels: as keys that sort rightly, and as the names of densities."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from ..._core import format_labels
from .._bytes.paths import path_labels
from .._bytes.reports import report
from .._columns.spelling import (
    MISSING,
    folded,
    is_date,
    is_local_date,
    is_number,
    listed,
    tidy,
    unguard,
    words_of,
)
from .._columns.table import FileTable, as_text, distinct, is_text
from .numbers import holds_numbers, read_numbers
from .times import holds_times, read_times

_UNNAMED = re.compile(r"|X|\.\.\.1|Unnamed: 0")
_COUNTER = re.compile(
    r"(?i)#|n[or]\.?|(__\w+)?index_*|row|scan|line|rec(ord)?[ _]?(#|no\.?|number)?"
)
# Leading zeros and very long digit strings are identifiers, which a number would change.
_IDENTIFIER = re.compile(r"0\d|\d{16}")

# The names that people give to a column of sensors.
_SENSORS = (
    r"(sensor|series|entity|station|site|device|logger|tag|channel|node|meter|probe|location|"
    r"metric|variable|parameter|field|measurement|topic)( ?(id|name|no|number|code|key))?"
    r"|(.* )?(id|name)"
)
# Numbers that a long table repeats in every row of a sensor.
_ATTRIBUTES = rf"{_SENSORS}|table|lat(itude)?|lon(g|gitude)?|elev(ation)?|alt(itude)?"


def with_path_labels(table: FileTable, names: Sequence[str]) -> FileTable:
    """The table with a column for each of the names that only its path has."""
    labels, own = path_labels(table.file), set(map(folded, table.names))
    added = [name for name in names if name in labels and folded(name) not in own]
    columns = [pa.chunked_array([pa.repeat(labels[name], len(table))]) for name in added]
    table = replace(table, names=table.names + added, columns=table.columns + columns)
    return replace(table, originals=[*table.originals, *columns]) if table.originals else table


def stacked(tables: Sequence[FileTable], positions: Sequence[int]) -> FileTable:
    """A table of one column, which is one from each of the tables, end to end."""
    if len(tables) == 1:
        return tables[0].only(positions)
    columns = [table.columns[k] for table, k in zip(tables, positions, strict=True)]
    if len({column.type for column in columns}) > 1:
        columns = [as_text(column) for column in columns]
    joined = pa.chunked_array([c for column in columns for c in column.chunks], columns[0].type)
    lines = tables[0].lines.append([table.lines for table in tables[1:]])
    return replace(tables[0].only(positions[:1]), columns=[joined], lines=lines, numbers={})


def names_sensors(name: str) -> bool:
    """Whether a column's name says that it tells sensors apart."""
    return bool(re.fullmatch(_SENSORS, words_of(name)))


def is_attribute(table: FileTable, position: int, keys: Sequence[int]) -> bool:
    """Whether a column describes the sensors that ``keys`` name, as their latitude does."""
    if not keys or not re.fullmatch(_ATTRIBUTES, words_of(table.names[position])):
        return False
    rows = pd.DataFrame({k: distinct(as_text(table.columns[k]))[1] for k in (*keys, position)})
    return not rows.drop_duplicates().duplicated(list(keys)).any()


def read_keys(table: FileTable, position: int) -> "pd.Index[Any]":
    """Labels in their stored type. Text gives dates or numbers if all of it is, and else stays."""
    column = table.columns[position]
    if not is_text(column):
        if holds_times(table, position):
            return read_times(table, position)
        stored = pd.Series(column.to_pandas(integer_object_nulls=True))
        return _numbered(stored) if holds_numbers(table, position) else pd.Index(stored)
    found, codes = distinct(column)
    texts = [tidy(text) for text in found.to_pylist()]
    present = [text for text in texts if text.lower() not in MISSING]
    if present and all(map(is_date, present)):
        return read_times(table, position)
    if present and all(is_number(t) and not _IDENTIFIER.match(t) for t in present):
        with suppress(ValueError):
            values = pd.Series(read_numbers(table, [position])[0])
            # As numbers, 1.1 and 1.10 would be one label.
            if values.nunique() >= len(present):
                return _numbered(values)
    if present and all(re.fullmatch("[A-Z]{2}", text) for text in present):
        present.append("NA")  # Among such codes it is Namibia or North America.
    kept = set(present)
    counts = Counter(map(folded, kept))
    if alike := listed(sorted(text for text in kept if counts[folded(text)] > 1)):
        report(f"Labels that differ only in case or spacing were kept apart: {alike}.")
    return pd.Index([unguard(text) if text in kept else None for text in texts]).take(codes)


def _numbered(labels: "pd.Series[Any]") -> "pd.Index[Any]":
    """Numeric labels as an index: of integers if all are whole, even if some are missing."""
    if not all(abs(label) < 2**63 and label % 1 == 0 for label in labels.dropna().unique()):
        return pd.Index(labels.to_numpy())
    return pd.Index(labels.astype("Int64" if labels.hasnans else "int64"))


def is_identifier(table: FileTable, position: int) -> bool:
    """Whether a column repeats a number that is a name, such as that of the site 0123."""
    cells = [cell for cell in table.sample(position) if is_number(cell)]
    return len(cells) == 1 and cells[0].isdecimal() and bool(_IDENTIFIER.match(cells[0]))


def is_row_number(table: FileTable, position: int) -> bool:
    """Whether a column is the one in which R, pandas or a logger numbers the rows."""
    name = table.names[position]
    if folded(name) == "id":  # It may also name the sensors, and then it repeats.
        if len(distinct(table.columns[position])[0]) < len(table):
            return False
    elif not (_COUNTER.fullmatch(name) or (position == 0 and _UNNAMED.fullmatch(name))):
        return False
    cells = [cell for cell in table.sample(position) if is_number(cell)]
    # Two of the first rows may hold units instead.
    return all(map(str.isdecimal, cells)) and len(cells) >= max(min(len(table), 200) - 2, 2)


def read_names(table: FileTable, positions: Sequence[int]) -> list[str]:
    """Some columns' labels, joined into a name per row, which may be empty."""
    columns = [_names(table, position) for position in positions]
    is_unnamed = len(columns) > 1 and positions[0] == 0 and _UNNAMED.fullmatch(table.names[0])
    if is_unnamed and is_row_number(table, 0):
        counts = columns[0] in ([str(k + start) for k in range(len(table))] for start in (0, 1))
        if counts or len(set(zip(*columns[1:], strict=True))) == len(table):
            del columns[0]
    return [" ".join(filter(None, (c[row] for c in columns))) for row in range(len(table))]


def _names(table: FileTable, position: int) -> list[str]:
    if not is_text(table.columns[position]):
        labels = read_keys(table, position)
        written = iter(format_labels(labels.dropna()))
        return ["" if missing else next(written) for missing in labels.isna()]
    texts = [tidy(text) for text in table.columns[position].to_pylist()]
    if all(map(is_local_date, texts)):
        # A name need not be understood, so dates that are ambiguous stay as they are written.
        with suppress(ValueError):
            return list(format_labels(read_times(table, position)))
    return [unguard(text) for text in texts]
