"""Telling a file's format by its content, and handing it to the right parser."""

import pyarrow as pa
from skfda import FDataGrid

from ..._core import PathLike, check_choice, warn
from .._bytes.encoding import as_utf8
from .._bytes.source import check_size, decoding, read_bytes
from .._cells.header import Recognizer
from .delimited import read_delimited
from .r_objects import is_r_data, read_r_object
from .table import Table


def load(
    path: PathLike,
    recognize: Recognizer,
    *,
    name: str | None,
    decimal: str | None,
    encoding: str | None,
) -> Table | FDataGrid:
    """The table in a file, or the curves if it holds an R ``fdata``."""
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    data = read_bytes(path)
    if not data or data.isspace():
        raise ValueError("The file is empty.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an .xls or password-protected workbook. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        # Only a workbook should pay for importing openpyxl.
        from .workbook import read_workbook

        return read_workbook(data, recognize, name, decimal)
    if is_r_data(data):
        found = read_r_object(data, name, encoding)
        return found if isinstance(found, FDataGrid) else Table.of_frame(found)
    if name is not None:
        warn(f"The name {name!r} was not used: only workbooks and R files hold several tables.")
    if data.startswith(b"PAR1\x15"):
        return _read_parquet(data)
    return read_delimited(as_utf8(data, encoding), recognize)


def _read_parquet(data: bytes) -> Table:
    from pyarrow import parquet

    with decoding("Parquet file"):
        file = parquet.ParquetFile(pa.BufferReader(data))
    check_size(file.metadata.num_rows, file.metadata.num_columns)
    with decoding("Parquet file"):
        # By way of pandas, which alone restores an index from the file's metadata.
        return Table.of_frame(file.read().to_pandas(date_as_object=False))
