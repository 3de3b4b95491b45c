"""Columns of labels: as keys that sort rightly, and as the names of densities."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..._core import format_labels
from .._cells.text import MISSING, is_date, is_local_date, is_number, tidy, unguard
from .._table.table import Table, distinct, is_text
from .numbers import read_numbers
from .times import holds_times, read_times

_UNNAMED = re.compile(r"|X|\.\.\.1|Unnamed: 0")


def _stored(table: Table, position: int) -> "pd.Index[Any]":
    """A column whose type the format has stored."""
    if holds_times(table, position):
        return read_times(table, position, None)
    if pa.types.is_nested(table.columns[position].type):
        raise table.fault(0, position, "is a list or record, not a label.")
    labels: pd.Index[Any] = pd.Index(table.columns[position].to_pandas())
    return labels


def read_keys(
    table: Table, position: int, decimal: str | None, dayfirst: bool | None
) -> "pd.Index[Any]":
    """Labels as dates or numbers if all of them are, and otherwise as text."""
    column = table.columns[position]
    if not is_text(column):
        return _stored(table, position)
    found, codes = distinct(column)
    texts = [tidy(text) for text in found.to_pylist()]
    present = [text for text in texts if text.lower() not in MISSING]
    if present and all(map(is_date, present)):
        return read_times(table, position, dayfirst)
    # Leading zeros and very long digit strings are identifiers, which a number would change.
    if present and all(is_number(t) and not re.match(r"0\d|\d{16}", t) for t in present):
        numbers = _numeric(table, position, decimal, len(present))
        if numbers is not None:
            return numbers
    if present and all(re.fullmatch("[A-Z]{2}", text) for text in present):
        present.append("NA")  # Among such codes it is Namibia or North America.
    kept = set(present)
    labels = pd.Index([unguard(text) if text in kept else None for text in texts])
    return labels.take(codes)


def _numeric(
    table: Table, position: int, decimal: str | None, n_labels: int
) -> "pd.Index[Any] | None":
    """The labels as numbers, unless that fails or merges some, as it would 1.1 and 1.10."""
    try:
        values = read_numbers(table, [position], decimal)[0]
    except ValueError:
        return None
    if pd.Series(values).nunique() < n_labels:
        return None
    whole = (np.abs(values) < 2**53).all() and (values == np.rint(values)).all()
    numbers: pd.Index[Any] = pd.Index(values.astype(np.int64) if whole else values)
    return numbers


def is_row_number(table: Table, position: int) -> bool:
    """Whether a column is the unnamed one in which R and pandas number the rows."""
    if position or not _UNNAMED.fullmatch(table.names[0]):
        return False
    cells = table.sample(0)
    return all(map(str.isdecimal, cells)) and len(cells) >= min(len(table), 200)


def read_names(table: Table, n_columns: int, dayfirst: bool | None) -> list[str | None]:
    """The first columns' labels, joined into a name per row."""
    columns = [_names(table, position, dayfirst) for position in range(n_columns)]
    if n_columns > 1 and is_row_number(table, 0):
        counts = columns[0] in ([str(k + start) for k in range(len(table))] for start in (0, 1))
        if counts or len(set(zip(*columns[1:], strict=True))) == len(table):
            del columns[0]
    return [" ".join(filter(None, (c[row] for c in columns))) or None for row in range(len(table))]


def _names(table: Table, position: int, dayfirst: bool | None) -> list[str]:
    if not is_text(table.columns[position]):
        labels = _stored(table, position)
        written = iter(format_labels(labels.dropna()))
        return ["" if missing else next(written) for missing in labels.isna()]
    texts = [tidy(text) for text in table.columns[position].to_pylist()]
    # A workbook has no dates without a time, and spells its own as midnight.
    midnights = table.separator is None and all(text.endswith(" 00:00:00") for text in texts)
    if all(map(is_date if midnights else is_local_date, texts)):
        # A name need not be understood, so dates that are ambiguous stay as they are written.
        with suppress(ValueError):
            return list(format_labels(read_times(table, position, dayfirst)))
    return [unguard(text) for text in texts]
