"""Rows that stand in a table but are not data: empty ones, units, notes and totals."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ..._numerics import Array
from .._bytes.reports import quietly, report
from .._columns.spelling import is_date, is_datum, is_number, is_total, shown
from .._columns.table import FileTable, as_mask, as_text, is_text
from .numbers import read_quantities

#: Campbell's loggers write units and a kind of average; some sondes add a rule of dashes.
_MOST_UNIT_ROWS = 3
#: A total may have been taken before the cells were rounded, and so differ by this share.
_ROUNDING = 0.01


def without_empty_rows(table: FileTable, *, keep_places: bool = False) -> FileTable:
    """Leave out empty rows.

    With ``keep_places``, those between readings stay if the table has no first column of labels
    or counts. In such a table, an empty row is the only way to write a missing reading.
    """
    filled = table.filled()
    if keep_places and not filled.all() and not _is_keyed(table.take(filled)):
        filled[: np.flatnonzero(filled)[-1]] = True
    return table.take(filled)


def _is_keyed(table: FileTable) -> bool:
    cells = [cell for cell in as_text(table.columns[0][:200]).to_pylist() if cell]
    if len(table.names) == 1:
        return False
    if not all(is_number(cell) or cell.lower() in table.request.blanks for cell in cells):
        return True
    try:
        return bool((np.diff([float(cell.replace(",", ".")) for cell in cells]) >= 0).all())
    except ValueError:
        return False


def without_units(table: FileTable, positions: Sequence[int]) -> FileTable:
    """Leave out the rows just below the header that have words in the columns of numbers."""
    for _ in range(0 if table.typed else min(_MOST_UNIT_ROWS, len(table) - 1)):
        cells, blanks = table.row(0), table.request.blanks
        words = [cells[k] for k in positions if cells[k].lower() not in blanks]
        dashes = set(cells) == {"", "-"} or (
            set(cells) == {"-"} and not table.request.columns and len(cells) > 2
        )
        # An .rdb file gives each field's width and type, as in 14n.
        formats = len(cells) > 1 and all(re.fullmatch(r"(?i)(\d+[sdn])?", cell) for cell in cells)
        is_value = any(
            re.match(r"(?i)\W*(\d|inf)|#.*[!?]", word) and "/" not in word[:2] for word in words
        )
        # The column of readings may have no unit, but a row of readings has a time.
        untimed = table.request.timed and cells[0].isalpha() and cells[0].lower() not in blanks
        is_data = any(map(is_datum, cells)) or (is_value and not formats)
        if is_data or not (words or dashes or untimed):
            break
        text = shown(" ".join(cells).strip())
        report(f"{table.locate(0)} was left out as a row of units or formats: {text}.")
        units = table.units or (() if formats else cells)
        table = replace(table.take(np.arange(len(table)) > 0), units=units)
    return table


def without_notes(table: FileTable, positions: Sequence[int]) -> FileTable:
    """Leave out the rows that have words among a first column of dates, and no readings."""
    if not is_text(table.columns[0]) or not is_date(table.row(0)[0]):
        return table
    rows = np.flatnonzero(~table.filled(positions))
    notes = [
        int(row)
        for row, cell in zip(rows, table.columns[0].take(rows).to_pylist(), strict=True)
        if cell[:1].isalpha() and cell.lower() not in table.request.blanks and not is_date(cell)
    ]
    if notes:
        note = shown(table.row(notes[0])[0])
        report(f"{table.locate(notes[0])} was left out as a note ({len(notes):,} in all): {note}.")
    return table.take(~np.isin(np.arange(len(table)), notes)) if notes else table


def without_total(table: FileTable, positions: Sequence[int]) -> FileTable:
    """Leave out a first or last row that is called a total, and is one in the given columns."""
    for row in (len(table) - 1, 0) if len(table) > 2 else ():
        titles = [
            c for c, cell in zip(table.columns, table.row(row), strict=True) if is_total(cell)
        ]
        # A label that other rows have too is an ordinary group.
        if not titles or as_mask(pc.equal(titles[0], titles[0][row])).sum() > 1:
            continue
        with quietly():
            values, others = read_quantities(table, positions)[0], np.arange(len(table)) != row
        if is_sum(values[:, row], values[:, others]):
            report(f"{table.locate(row)} was left out, as it is the total of the other rows.")
            return table.take(others)
        report(f"{table.locate(row)} is called a total but is not the sum, so it was kept as data.")
    return table


def is_sum(totals: Array, values: Array) -> bool:
    """Whether each total is the sum of its row."""
    with np.errstate(all="ignore"):
        sums = np.nansum(values, axis=1)
        return bool(np.abs(sums - np.nan_to_num(totals)).max() <= _ROUNDING * np.abs(sums).max())
