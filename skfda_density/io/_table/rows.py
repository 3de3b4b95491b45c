"""Rows that stand in a table but are not data: empty ones, units and totals."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from ..._core import warn
from ..._numerics import Array
from .._cells.text import MISSING_NUMBER, is_datum, is_number, shown
from .table import Column, Table

_TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|somme|suma|gesamt):?", re.I)
_MOST_UNIT_ROWS = 2


def without_empty_rows(table: Table, *, keep_places: bool = False) -> Table:
    """Leave out empty rows.

    With ``keep_places``, those between readings stay if the table has no first column of labels
    or counts. In such a table, an empty row is the only way to write a missing reading.
    """
    filled = table.filled()
    rows = np.flatnonzero(filled)
    if not len(rows):
        raise ValueError("The table has no rows of data below its header.")
    if keep_places and not filled.all() and not _is_keyed(table.take(filled)):
        filled[: rows[-1]] = True
    return table.take(filled)


def _is_keyed(table: Table) -> bool:
    cells = [cell for cell in table.columns[0][:200].to_pylist() if cell]
    if len(table.names) == 1:
        return False
    if not all(is_number(cell) or cell.lower() in MISSING_NUMBER for cell in cells):
        return True
    try:
        return bool((np.diff([float(cell.replace(",", ".")) for cell in cells]) >= 0).all())
    except ValueError:
        return False


def without_units(table: Table, positions: Sequence[int]) -> Table:
    """Leave out the rows just below the header that have words in the columns of numbers."""
    for _ in range(0 if table.typed else min(_MOST_UNIT_ROWS, len(table) - 1)):
        cells = table.row(0)
        words = [cells[k] for k in positions if cells[k].lower() not in MISSING_NUMBER]
        dashes = len(cells) > 1 and set(cells) == {"", "-"}
        is_value = any(
            re.match(r"(?i)\W*(\d|inf)|#", word) and "/" not in word[:2] for word in words
        )
        if any(map(is_datum, cells)) or is_value or not (words or dashes):
            break
        warn(f"{table.locate(0)} was left out as a row of units: {shown(' '.join(cells).strip())}.")
        table = table.take(np.arange(len(table)) > 0)
    return table


def without_total(table: Table, values: Array) -> tuple[Table, Array]:
    """Leave out a last row that is called a total and is one. ``values`` has a row per column."""
    last = len(table) - 1
    titles = [k for k, cell in enumerate(table.row(last)) if _TOTAL.fullmatch(cell)]
    # A label that other rows have too is an ordinary group.
    if last < 2 or not titles or _recurs(table.columns[titles[0]]):
        return table, values
    with np.errstate(all="ignore"):
        sums = np.nansum(values[:, :-1], axis=1)
        # The total may have been taken before the cells were rounded.
        is_sum = np.abs(sums - values[:, -1]).max() <= 0.01 * np.abs(sums).max()
    if not is_sum:
        warn(f"{table.locate(last)} is called a total, but is not the sum, so it was kept as data.")
        return table, values
    warn(f"{table.locate(last)} was left out, as it is the total of the rows above.")
    return table.take(np.arange(len(table)) < last), values[:, :-1]


def _recurs(column: Column) -> bool:
    return bool(pc.any(pc.equal(column[:-1], column[-1])).as_py())
