"""A sheet of an .xlsx, .xls or .ods workbook becomes tables, whose cells keep their types."""

import datetime as dt
import io
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import pandas as pd
import pyarrow as pa
from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    CellError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from ..._core import ArgumentError
from .._bytes.content import ARCHIVE_ERRORS, decoding
from .._bytes.reports import report
from .header import HEAD_ROWS, RawRows, find_header, report_skipped
from .spelling import Row, choose, listed, tidy, written
from .table import Cells, FileTable, Request

_ERRORS = (CalamineError, ElementTree.ParseError, *ARCHIVE_ERRORS)
_ODF = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
#: A time of day from 24:00 on comes as a time on the first day of a workbook's calendar.
_DAY_ZERO = dt.datetime(1899, 12, 31)


def read_workbook(data: bytes, request: Request) -> list[FileTable]:
    """The tables on the only sheet that is filled, or on the one that the request names."""
    rows, merged = _sheet(data, request.name)
    head = [k for k, row in enumerate(rows[: 100 * HEAD_ROWS]) if any(_texts(row))][:HEAD_ROWS]
    if not head:
        raise ValueError("The sheet is empty.")
    top = [_texts(rows[k]) for k in head]
    position = find_header(top, request.recognize)
    report_skipped(top[:position])
    header, start = top[position], head[position] + 1
    for first, last, column in merged:
        for k in range(first + 1, min(last + 1, len(rows))) if first >= start else ():
            rows[k] = [*rows[k][:column], *rows[first][column : column + 1], *rows[k][column + 1 :]]
    kinds = [set(map(type, row)) - {type(None)} for row in rows]
    suspects = [
        k for k in range(start, len(rows)) if kinds[k] == {str} or rows[k] == rows[start - 1]
    ]
    raw = RawRows(lambda k: _texts(rows[k]), len(rows), "Row", request)
    parts = raw.tables(start, header, header, suspects)
    return [_table(names, rows[span.start : span.stop], span, request) for names, span in parts]


def _sheet(data: bytes, name: str | None) -> tuple[list[list[Any]], list[tuple[int, int, int]]]:
    """The rows, and the first row, last row and column of each merged cell."""
    with decoding("workbook", *_ERRORS):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if name is not None:
            names = [sheets[choose([sheet.name for sheet in sheets], name, "sheet")].name]
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        odf = (
            archive.read("content.xml") if archive and "content.xml" in archive.namelist() else b""
        )
        loaded = [book.get_sheet_by_name(each, load_merged_cells=not odf) for each in names]
        used = {sheet.name: (sheet, sheet.start[1]) for sheet in loaded if sheet.start}
        if len(used) > 1:
            several = f"The workbook has several sheets: {listed(list(used))}."
            raise ArgumentError(f"{several} Set `name` to one of them.", "name")
        if not used:
            return [], []
        [(sheet, left)] = used.values()
        # One stray cell can put a great many empty rows in a sheet, so they share one list.
        empty = [None] * sheet.width
        cells = sheet.iter_rows(preserve_errors=True, empty_as_none=True)
        rows: list[list[Any]] = [empty if row.count(None) == len(row) else row for row in cells]
        spans = (
            _odf_merged(odf, sheet.name)
            if odf
            else ((a, b, k) for (a, k), (b, _) in sheet.merged_cell_ranges)
        )
        return rows, [(first, last, k - left) for first, last, k in spans if k >= left]


def _odf_merged(xml: bytes, name: str) -> Iterator[tuple[int, int, int]]:
    """The merged cells of an .ods sheet, which calamine does not give."""
    sheets = ElementTree.fromstring(xml).iter(f"{_ODF}table") if b"rows-spanned" in xml else ()
    line = 0
    for row in (
        r for s in sheets if s.get(f"{_ODF}name") == name for r in s.iter(f"{_ODF}table-row")
    ):
        column = 0
        for cell in row:
            if (height := int(cell.get(f"{_ODF}number-rows-spanned", 1))) > 1:
                yield line, line + height - 1, column
            column += int(cell.get(f"{_ODF}number-columns-repeated", 1))
        line += int(row.get(f"{_ODF}number-rows-repeated", 1))


def _typed(cell: Any) -> Any:
    """A cell as a number, text, a date, a datetime or a duration, or None if it is empty."""
    if isinstance(cell, dt.time):
        return dt.datetime.combine(_DAY_ZERO, cell) - _DAY_ZERO
    if isinstance(cell, dt.date) and cell.toordinal() == _DAY_ZERO.toordinal() + 1:
        return (pd.Timestamp(cell) - _DAY_ZERO).to_pytimedelta()
    return "#N/A" if isinstance(cell, CellError) else cell


def _texts(row: list[Any]) -> Row:
    return [tidy(written(_typed(cell))) for cell in row] if row.count(None) < len(row) else [""]


def _table(names: Row, rows: list[list[Any]], span: range, request: Request) -> FileTable:
    filled = [row for row in rows if row.count(None) < len(row)]
    used = [k for k, name in enumerate(names) if name or any(_texts([row[k]])[0] for row in filled)]
    lines, columns, numbers = range(span.start + 1, span.stop + 1), list[Cells](), {}
    for cells in ([row[k] for row in rows] for k in used):
        if errors := [cell.value for cell in cells if isinstance(cell, CellError)]:
            report(
                f"Errors such as {errors[0]!r} were read as missing ({len(errors):,} in a column)."
            )
        columns.append(_column(cells))
        if columns[-1].type == pa.string() and float in map(type, cells):
            stored = [cell if type(cell) in (int, float) else None for cell in cells]
            numbers[len(columns) - 1] = pd.Series(stored, lines, dtype=float)
    top = [cell for row in filled[:HEAD_ROWS] for cell in row if isinstance(cell, str)]
    return FileTable.of([names[k] for k in used], columns, lines, request, top=top, numbers=numbers)


def _column(cells: list[Any]) -> Cells:
    """The cells in their one type. People mix types, and such a column is left to be interpreted."""
    if set(map(type, cells)) <= {int, float, type(None)}:
        return pa.chunked_array([cells], pa.float64())
    cells = list(map(_typed, cells))
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {dt.date, dt.datetime}:  # A midnight comes as a date.
        cells = [dt.datetime(c.year, c.month, c.day) if type(c) is dt.date else c for c in cells]
    elif len(kinds) > 1:
        cells = list(map(written, cells))
    return pa.chunked_array([cells])
