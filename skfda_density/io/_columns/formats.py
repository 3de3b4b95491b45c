"""Telling a file's format by its content, and handing it to the right parser."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa
from skfda import FDataGrid

from ..._core import PathLike
from .._bytes.content import as_utf8, check_size, decoding, read_bytes
from .._bytes.reports import report, within
from .delimited import read_delimited, read_streamed
from .spelling import tidy
from .table import FileTable, Request
from .workbook import read_workbook

#: How R's serialisation starts.
_R_MARK = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0|B\n[\2\3]\0|A\r?\n[23]\r?\n\d{6}\r?\n")


def load(files: Sequence[PathLike], request: Request) -> list[FileTable] | FDataGrid:
    """The files' tables that have rows, or the curves of a single file with an R ``fdata``."""
    tables: list[FileTable] = []
    for file in files:
        with within(file):
            if isinstance(found := parse(file, request), FDataGrid):
                if len(files) > 1:
                    raise ValueError("An fdata cannot be joined to other files. Read it alone.")
                return found
            if filled := [replace(table, file=file) for table in found if table.filled().any()]:
                tables += filled
                continue
            fault = (
                "The table has no rows of data below its header" if found else "The file is empty"
            )
            if not tables and file is files[-1]:
                raise ValueError(f"{fault}.")
            report(f"{fault}, so it was left out.")
    return tables


def parse(file: PathLike, request: Request) -> list[FileTable] | FDataGrid:
    """The tables in one file, or the curves of an R ``fdata``."""
    if (table := read_streamed(file, request)) is not None:
        return [table]
    data = read_bytes(file)
    if not data or data.isspace():
        return []
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, request)
    if _R_MARK.match(data):
        from .r_objects import read_r_object  # rdata imports xarray, which is slow.

        found = read_r_object(data, request.name, request.encoding)
        return found if isinstance(found, FDataGrid) else [_typed(found, request)]
    if (name := request.name) is not None:
        report(f"The name {name!r} was not used: only workbooks and R files hold several tables.")
    if data.startswith(b"PAR1\x15"):
        return [read_parquet(open_parquet(pa.BufferReader(data)), request)]
    return read_delimited(as_utf8(data, request.encoding), request)


def open_parquet(source: Any) -> Any:
    """A ``ParquetFile``, from a path or a stream."""
    from pyarrow import parquet

    with decoding("Parquet file", pa.ArrowException, OSError):
        return parquet.ParquetFile(source)


def read_parquet(file: Any, request: Request, groups: Sequence[int] | None = None) -> FileTable:
    """An open Parquet file, or some of its row groups."""
    groups = range(file.num_row_groups) if groups is None else groups
    check_size(sum(file.metadata.row_group(k).num_rows for k in groups), file.metadata.num_columns)
    with decoding("Parquet file", pa.ArrowException, OSError, ValueError):
        # By way of pandas, which alone restores an index from the file's metadata.
        frame = file.read_row_groups(groups).to_pandas(types_mapper=pd.ArrowDtype)
    return _typed(frame, request)


def _typed(frame: pd.DataFrame, request: Request) -> FileTable:
    """The table of a data frame, with its index in front unless that only counts the rows."""
    index, counted = frame.index, pd.RangeIndex(len(frame))
    named: list[tuple[Any, Any]] = list(frame.items())
    if index.names != [None] or not index.equals(counted):
        named[:0] = [(name, index.get_level_values(k)) for k, name in enumerate(index.names)]
    names = ["" if name is None else tidy(str(name)) for name, _ in named]
    columns = [pa.table([pa.array(own, from_pandas=True)], [""])[0] for _, own in named]
    return FileTable(names, columns, counted + 1, request, typed=True).tidied()
