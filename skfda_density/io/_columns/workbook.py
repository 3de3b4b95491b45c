"""A sheet of an .xlsx, .xls or .ods workbook becomes tables, whose cells keep their types."""

import datetime as dt
import io
import zipfile
from collections.abc import Iterator
from itertools import islice
from types import NoneType
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow as pa
import python_calamine as calamine

from ..._core import ArgumentError
from .._bytes.content import ARCHIVE_ERRORS, decoding
from .._bytes.reports import report
from .header import HEAD_ROWS, RawRows, find_header, report_skipped
from .spelling import Row, choose, listed, tidy, written
from .table import Cells, FileTable, Request

_ODF = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
#: A time of day from 24:00 on comes as a time on the first day of a workbook's calendar.
_DAY_ZERO = dt.datetime(1899, 12, 31)


def read_workbook(data: bytes, request: Request) -> list[FileTable]:
    """The tables on the only sheet that is filled, or on the one that the request names."""
    rows, merged = _sheet(data, request.name)
    filled = (k for k, row in enumerate(rows) if any(_texts(row)))
    head = list(islice(filled, HEAD_ROWS))
    if not head:
        raise ValueError("The sheet is empty.")
    top = [_texts(rows[k]) for k in head]
    position = find_header(top, request.recognize)
    report_skipped(top[:position])
    header, start = top[position], head[position] + 1
    for first, last, column in merged:
        for k in range(first + 1, min(last + 1, len(rows))) if first >= start else ():
            rows[k] = [*rows[k][:column], *rows[first][column : column + 1], *rows[k][column + 1 :]]
    # A later header is the same as the first, or is all text.
    wordy = (set(map(type, row)) - {NoneType} == {str} or row == rows[start - 1] for row in rows)
    raw = RawRows(lambda k: _texts(rows[k]), len(rows), "Row", request)
    parts = raw.tables(start, header, header, np.flatnonzero(list(wordy)))
    return [_table(names, rows[span.start : span.stop], span, request) for names, span in parts]


def _sheet(data: bytes, name: str | None) -> tuple[list[list[Any]], list[tuple[int, int, int]]]:
    """The chosen sheet's rows, and the first row, last row and column of each merged cell."""
    with decoding("workbook", calamine.CalamineError, ElementTree.ParseError, *ARCHIVE_ERRORS):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        if name is not None:
            names = [sheets[choose([sheet.name for sheet in sheets], name, "sheet")].name]
        is_odf = data.startswith(b"PK") and zipfile.Path(io.BytesIO(data), "content.xml").exists()
        loaded = [book.get_sheet_by_name(each, load_merged_cells=not is_odf) for each in names]
        if len(used := [(sheet, sheet.start[1]) for sheet in loaded if sheet.start]) > 1:
            several = f"The workbook has several sheets: {listed([s.name for s, _ in used])}."
            raise ArgumentError(f"{several} Set `name` to one of them.", "name")
        if not used:
            return [], []
        [(sheet, left)] = used
        # One stray cell can put a great many empty rows in a sheet, so they share one list.
        empty: list[Any] = [None] * sheet.width
        cells = sheet.iter_rows(preserve_errors=True, empty_as_none=True)
        rows = [empty if row == empty else row for row in cells]
        spans = _odf_merged(data, sheet.name) if is_odf else sheet.merged_cell_ranges
        return rows, [(first, last, k - left) for (first, k), (last, _) in spans if k >= left]


def _odf_merged(data: bytes, name: str) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """The first and last cell of what an .ods sheet merges downwards, which calamine omits."""
    xml, line = zipfile.Path(io.BytesIO(data), "content.xml").read_bytes(), 0
    sheets = ElementTree.fromstring(xml).iter(f"{_ODF}table") if b"rows-spanned" in xml else ()
    own = [sheet for sheet in sheets if sheet.get(f"{_ODF}name") == name]
    for row in own[0].iter(f"{_ODF}table-row") if own else ():
        column = 0
        for cell in row:
            if (height := int(cell.get(f"{_ODF}number-rows-spanned", 1))) > 1:
                yield (line, column), (line + height - 1, column)
            column += int(cell.get(f"{_ODF}number-columns-repeated", 1))
        line += int(row.get(f"{_ODF}number-rows-repeated", 1))


def _typed(cell: Any) -> Any:
    """A cell as a number, text, a date, a datetime or a duration, or None if it is empty."""
    if isinstance(cell, dt.time):
        return dt.datetime.combine(_DAY_ZERO, cell) - _DAY_ZERO
    if isinstance(cell, dt.date) and (cell.year, cell.month, cell.day) == (1900, 1, 1):
        return (pd.Timestamp(cell) - _DAY_ZERO).to_pytimedelta()
    return "#N/A" if isinstance(cell, calamine.CellError) else cell


def _texts(row: list[Any]) -> Row:
    return [tidy(written(_typed(cell))) for cell in row] if row.count(None) < len(row) else [""]


def _table(names: Row, rows: list[list[Any]], span: range, request: Request) -> FileTable:
    """The table in some rows of a sheet. A column of mixed types is text plus stored numbers."""
    filled = [row for row in rows if row.count(None) < len(row)]
    used = [k for k, name in enumerate(names) if name or any(row[k] is not None for row in filled)]
    lines, columns, numbers = pd.RangeIndex(span.start + 1, span.stop + 1), list[Cells](), {}
    for cells in ([row[k] for row in rows] for k in used):
        if calamine.CellError in (kinds := set(map(type, cells)) - {NoneType}):
            report(f"Errors such as #DIV/0! were read as missing in {names[used[len(columns)]]!r}.")
        if kinds and kinds <= {int, float}:
            columns.append(pa.chunked_array([cells], pa.float64()))
            continue
        if kinds & {int, float}:
            stored = [cell if type(cell) in (int, float) else None for cell in cells]
            numbers[len(columns)] = pd.Series(stored, lines, dtype=float)
        columns.append(_column(list(map(_typed, cells))))
    top = [cell for row in filled[:HEAD_ROWS] for cell in row if isinstance(cell, str)]
    names = [names[k] for k in used]
    return FileTable(names, columns, lines, request, top=top, numbers=numbers).tidied()


def _column(cells: list[Any]) -> Cells:
    """The cells in their one type, or as text if they have several."""
    kinds = set(map(type, cells)) - {NoneType}
    if {dt.date, dt.datetime} <= kinds:  # A midnight comes as a date.
        cells = [dt.datetime(c.year, c.month, c.day) if type(c) is dt.date else c for c in cells]
        kinds.remove(dt.date)
    return pa.chunked_array([list(map(written, cells)) if len(kinds) > 1 else cells])
