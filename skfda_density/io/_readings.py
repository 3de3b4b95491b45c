"""Files with one reading per row."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any, Literal, overload

import pandas as pd
from pandas.api.types import is_list_like

from .._core import as_tuple, check_flag
from ._bytes.paths import Paths, files_of, parquet_files
from ._bytes.reports import report, reporting
from ._columns.formats import load
from ._columns.spelling import Row, is_number, listed, names_in
from ._columns.table import Codes, FileTable, Request
from ._lazy import read_lazily
from ._meaning.clocks import may_hold_time
from ._meaning.joining import FileReadings, join
from ._meaning.series import find_labels
from ._meaning.values import Selection, select


@overload
def read_readings(
    path: Paths, value: Any = None, *, lazy: Literal[True], **arguments: Any
) -> Any: ...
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
    by: str | Sequence[str] | Literal[True] | None = None,
    time: str | bool | None = None,
    missing: Codes = None,
    dayfirst: bool | None = None,
    yearfirst: bool = False,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    lazy: bool = False,
    units: Mapping[str, str] | None = None,
) -> Any:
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
            ``estimate_densities(readings, by=readings.index)``. Unless a column has that name,
            ``"file"`` and ``"folder"`` stand for those of each row's file. With ``time``, ``True``
            finds the labels that tell the sensors apart, if there are any.
        time: The column of timestamps that becomes the index, for ``window="1D"``, or ``True``
            to find the time, also in several columns. With ``by``, it is the index's first level.
        missing: The code or codes that stand for a missing reading, such as ``[-9999, "Ice"]``.
        dayfirst: Whether 01/02/2024 is in February, if no date in the column settles it.
        yearfirst: Whether 24/02/01 is in 2024.
        name: The sheet of a workbook or the object in an R file, if there are several.
        decimal: ``"."`` or ``","``, if the file does not show which is its decimal mark.
        encoding: That of a text file which is not Unicode. Otherwise it is cp1252, with a warning.
        lazy: Read Parquet files as a Dask DataFrame, of any size. It needs ``time``, which is its
            only index and orders its partitions; the labels are columns of text.
        units: The ``attrs["units"]`` of an earlier result, so that 1.2 kW after 880 W is 1200.

    Returns:
        Floats under the full names of their columns: a series, or a DataFrame if ``value`` is a
        list or ``True``. If the files name units, ``attrs["units"]`` has that of each sensor.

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
    check_flag("lazy", lazy)
    formats: Any = {"name": name, "decimal": decimal, "encoding": encoding, "missing": missing}
    formats |= {"dayfirst": dayfirst, "yearfirst": yearfirst, "units": units}
    table, found, *_ = read_sensors(path, value, by, time, lazy=lazy, **formats)
    if found and not lazy:
        table.attrs["units"] = found
    return table if lazy or value is True or is_list_like(value) else table.iloc[:, 0]


def read_sensors(
    path: Paths, value: Any, by: Any, time: Any, lazy: bool | None = None, **rest: Any
) -> FileReadings:
    """As :func:`read_readings`, with all else that the same read gives.

    With ``keep_cells=True`` that includes the cells as they are written. Otherwise a folder of
    Parquet files is read lazily by default, if Dask is installed.
    """
    keep_cells = rest.get("keep_cells", False)
    if lazy is None and not keep_cells and find_spec("dask"):
        lazy = all(map(parquet_files, as_tuple(path)))
    if (lazy or by is True) and not time:
        raise ValueError("With by=True or lazy=True, set time to its column or to True.")
    labels = [] if by is None or by is True else [str(label) for label in as_tuple(by)]
    if is_list_like(value) and not len(value):
        raise ValueError("The list of columns in value is empty. For all columns, pass True.")
    values = [] if value is None or value is True else [str(each) for each in as_tuple(value)]
    clock = time if isinstance(time, str) else None
    wanted = [*values, *labels, *rest.get("expected", ()), *([] if clock is None else [clock])]

    def needs(column: str, cells: Row) -> bool:
        # Without a time or labels, any column may be what tells an empty row from a gap.
        everything = keep_cells or not values or not (time or labels)
        label = by is True and not any(is_number(cell) and not cell.isdecimal() for cell in cells)
        return everything or label or names_in([column], wanted) > 0 or may_hold_time(column, cells)

    def choose(tables: Sequence[FileTable]) -> list[Selection]:
        found = find_labels(tables, values, clock) if by is True else labels
        return select(tables, values, found, clock, every=value is True)

    texts = labels if (time or labels) and not keep_cells else None
    request = Request(lambda row: names_in(row, wanted), wanted, needs, texts, bool(time), **rest)
    files = files_of(path)
    with reporting(name_files=len(files) > 1):
        if lazy:
            return read_lazily(files, request, clock, choose)
        if not isinstance(tables := load(files, request), list):
            raise ValueError(f"{files[0]}: It holds curves, not readings. Read it as densities.")
        found = join(choose(tables))
        empty = [title for title, own in found.table.items() if own.isna().all()]
        if len(empty) == found.table.shape[1] and not request.expected:
            raise ValueError(f"{files[0]}: The column {listed(empty)} holds no readings.")
        if empty:
            report(f"There are no readings in {listed(empty)}.")
    return found
