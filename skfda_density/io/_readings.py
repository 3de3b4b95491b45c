"""Files with one reading per row."""

from collections.abc import Sequence
from typing import Any, Literal, overload

import pandas as pd

from .._core import as_tuple
from ._bytes.paths import Paths, files_of
from ._bytes.reports import reporting, within
from ._cells.request import Codes, Request, date_order
from ._cells.text import Row, names_in
from ._meaning.clocks import may_tell_time
from ._meaning.joining import join
from ._meaning.values import select
from ._table.formats import load


@overload
def read_readings(
    path: Paths, value: str | None = None, **arguments: Any
) -> "pd.Series[float]": ...
@overload
def read_readings(
    path: Paths, value: Sequence[str] | Literal[True], **arguments: Any
) -> pd.DataFrame: ...
def read_readings(  # type: ignore[misc]
    path: Paths,
    value: str | Sequence[str] | Literal[True] | None = None,
    *,
    by: str | Sequence[str] | None = None,
    time: str | bool | None = None,
    missing: Codes = None,
    dayfirst: bool | None = None,
    yearfirst: bool = False,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.Series[float] | pd.DataFrame":
    r"""Read a column of readings, ready for ``estimate_densities``, or several columns.

    Rows stay in the file's order, and a missing reading is NaN in its place. A column is found
    whatever the letter case and stray spaces in its name, or by the start of it if only one fits.

    Args:
        path: Delimited text, a workbook, Parquet, or an R .rds or .rda file, compressed or not.
            The format is told from the content. The files of a folder, a pattern such as
            ``"logs/*.csv"`` or a list are joined in the order of time, and overlaps count once.
        value: The column of readings, which may be omitted if no other holds numbers. For a
            table, a list of columns, or ``True`` for all that hold numbers; a warning then names
            the others.
        by: The column or columns whose labels become the index, for
            ``estimate_densities(readings, by=readings.index)``.
        time: The column of timestamps that becomes the index, for ``window="1D"``, or ``True``
            to find the time, also in several columns. With ``by``, it is the index's first level.
        missing: The code or codes that stand for a missing reading, such as ``[-9999, "Ice"]``.
        dayfirst: Whether 01/02/2024 is in February, if no date in the column settles it.
        yearfirst: Whether 24/02/01 is in 2024.
        name: The sheet of a workbook or the object in an R file, if there are several.
        decimal: ``"."`` or ``","``, if the file does not show which is its decimal mark.
        encoding: That of a text file which is not Unicode. It is otherwise guessed, with a
            warning.

    Returns:
        Floats under the full names of their columns: a series, or a DataFrame if ``value`` is a
        list or ``True``.

    Raises:
        ValueError: If a file is damaged or ambiguous, or lacks a column.
        OSError: If a file cannot be opened.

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
    is_list = hasattr(value, "__len__") and not isinstance(value, str)
    if is_list and not len(value):  # type: ignore[arg-type]
        raise ValueError("The list of columns in value is empty. For all columns, pass True.")
    values = [] if value is None or value is True else [str(each) for each in as_tuple(value)]
    clock = time if isinstance(time, str) else None
    wanted = [*values, *labels, *([] if clock is None else [clock])]

    def needs(column: str, cells: Row) -> bool:
        # Without a time or labels, any column may be what tells an empty row from a gap.
        everything = not values or not (time or labels)
        return everything or names_in([column], wanted) > 0 or may_tell_time(column, cells)

    request = Request(
        lambda row: names_in(row, wanted),
        wanted,
        needs,
        labels=labels if time or labels else None,
        timed=bool(time),
        name=name,
        decimal=decimal,
        encoding=encoding,
        order=date_order(dayfirst, yearfirst),
        missing=missing,
    )
    files = files_of(path)
    with reporting(name_files=len(files) > 1):
        tables = load(files, request)
        if not isinstance(tables, list):
            with within(files[0]):
                raise ValueError("It holds curves (an fdata), not readings. Read it as densities.")
        readings = join(select(tables, values, labels, clock, every=value is True))
    return readings if is_list or value is True else readings.iloc[:, 0]
