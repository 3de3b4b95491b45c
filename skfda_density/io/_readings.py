"""A file with one reading per row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core import PathLike, as_tuple, naming
from ._cells.header import Row
from ._cells.text import folded, is_datum, shown
from ._meaning.clocks import read_timestamps
from ._meaning.labels import is_row_number, read_keys
from ._meaning.numbers import holds_numbers, read_numbers
from ._meaning.times import holds_times
from ._table.formats import load
from ._table.rows import without_empty_rows, without_total, without_units
from ._table.table import Table, listed


def read_readings(
    path: PathLike,
    value: str | None = None,
    *,
    by: str | Sequence[str] | None = None,
    time: str | bool | None = None,
    dayfirst: bool | None = None,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.Series[float]":
    r"""Read a column of readings, ready for ``estimate_densities``.

    Rows stay in the file's order, and a missing reading is NaN in its place. Columns are found
    whatever the letter case and stray spaces in their names.

    Args:
        path: Delimited text, an .xlsx workbook, Parquet, or an R .rds or .rda file, compressed
            or not. The format is told from the content.
        value: The column of readings. It may be omitted if no other holds numbers.
        by: The column or columns whose labels become the index, for
            ``estimate_densities(readings, by=readings.index)``.
        time: The column of timestamps that becomes the index, for ``window="1D"``, or ``True``
            to find the only such column.
        dayfirst: Whether 01/02/2024 is in February, if no date in the column settles it.
        name: The sheet of a workbook or the object in an R file, if there are several.
        decimal: ``"."`` or ``","``, if the file does not show which is its decimal mark.
        encoding: That of a text file which is not Unicode. It is otherwise guessed, with a
            warning.

    Returns:
        Floats, named after their column.

    Raises:
        ValueError: If the file is damaged or ambiguous, or lacks a column.
        OSError: If the file cannot be opened.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "gauge.csv")
        ...     _ = path.write_text("day;strain\n30.01.2024;1,5\n31.01.2024;NA\n")
        ...     read_readings(path, time=True)
        day
        2024-01-30    1.5
        2024-01-31    NaN
        Name: strain, dtype: float64
    """
    labels = [] if by is None else [str(label) for label in as_tuple(by)]
    if labels and time:
        raise ValueError("Set either by or time, not both.")
    value = None if value is None else str(value)
    wanted = {folded(column) for column in (value, time, *labels) if isinstance(column, str)}

    def is_header(row: Row) -> bool:
        return bool(wanted) and wanted <= set(map(folded, row))

    with naming(path):
        table = load(path, is_header, name=name, decimal=decimal, encoding=encoding)
        if not isinstance(table, Table):
            raise ValueError(
                "The file holds curves (an fdata), not readings. Read it as densities."
            )
        keys = [table.find(column) for column in ([time] if isinstance(time, str) else labels)]
        table = without_empty_rows(table, keep_places=not (keys or time))
        position = _only_numbers(table, keys) if value is None else table.find(value)
        table = without_units(table, [position])
        table, (readings,) = without_total(table, read_numbers(table, [position], decimal))
        if np.isnan(readings).all():
            raise ValueError(f"The column {shown(table.names[position])} holds no readings.")
        index: pd.Index[Any] | None = None
        if time:
            index = read_timestamps(table, keys[0] if keys else _only_times(table), dayfirst)
        elif keys:
            levels = [read_keys(table, k, decimal, dayfirst).rename(table.names[k]) for k in keys]
            index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
        return pd.Series(readings, index=index, name=table.names[position])


def _only_numbers(table: Table, keys: list[int]) -> int:
    others = [k for k in range(len(table.names)) if k not in keys and not is_row_number(table, k)]
    found = [k for k in others if holds_numbers(table, k) and not holds_times(table, k)]
    if len(found := found or others) != 1:
        names = listed([table.names[k] for k in found] or table.names)
        raise ValueError(f"Set value to the column of readings, one of {names}.")
    if is_datum(name := table.names[found[0]]) and not table.typed:
        raise ValueError(
            f"The column of readings is headed by the number {name}. Add a header row, or set "
            "value to that number if it is the column's name."
        )
    return found[0]


def _only_times(table: Table) -> int:
    found = [k for k in range(len(table.names)) if holds_times(table, k)]
    if not found:
        raise ValueError(
            f"No column holds dates or times; the columns are {listed(table.names)}. "
            "Format one as dates, or count windows in rows."
        )
    if len(found) > 1:
        names = listed([table.names[k] for k in found])
        raise ValueError(f"Several columns hold dates or times: {names}. Set time to one of them.")
    return found[0]
