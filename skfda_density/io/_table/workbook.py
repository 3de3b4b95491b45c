"""A sheet of an .xlsx workbook becomes a table."""

import datetime
import io
import warnings
from collections.abc import Iterator
from typing import Any

import openpyxl
import pyarrow as pa

from .._bytes.source import check_size, decoding
from .._cells.header import HEAD_ROWS, Recognizer, Row, find_header, report_skipped
from .._cells.text import tidy
from .table import Table, choose, listed


def read_workbook(
    data: bytes, recognize: Recognizer, name: str | None, decimal: str | None
) -> Table:
    """Read a sheet as text, since people mix numbers, dates and words within its columns."""
    with warnings.catch_warnings():
        # openpyxl warns about the styles and extensions that it leaves out.
        warnings.filterwarnings("ignore", module="openpyxl")
        with decoding("workbook"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        rows = list(_rows(_sheet(book, name), decimal or "."))
    filled = [k for k, row in enumerate(rows) if any(row)]
    if not filled:
        raise ValueError("The sheet is empty.")
    width = max(map(len, rows))
    check_size(filled[-1], width)
    rows = [row + [""] * (width - len(row)) for row in rows[: filled[-1] + 1]]
    head = [rows[k] for k in filled[:HEAD_ROWS]]
    position = find_header(head, recognize)
    report_skipped(head[:position])
    top = filled[position]
    cells = list(zip(*rows[top:], strict=True))
    columns = [pa.chunked_array([column[1:]], pa.string()) for column in cells]
    return Table.of_text([c[0] for c in cells], columns, lambda row: f"Row {top + row + 2}")


def _sheet(book: Any, name: str | None) -> Any:
    sheets = book.worksheets
    if name is not None:
        return sheets[choose([sheet.title for sheet in sheets], name, "sheet")]
    used = [s for s in sheets if s.sheet_state == "visible" and any(map(any, _rows(s, ".")))]
    if len(used) > 1:
        titles = listed([sheet.title for sheet in used])
        raise ValueError(f"The workbook has several sheets: {titles}. Set name to one of them.")
    if not used:
        raise ValueError("The workbook is empty.")
    return used[0]


def _rows(sheet: Any, decimal: str) -> Iterator[Row]:
    # Some programs declare a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    rows, n_cells = sheet.iter_rows(values_only=True), 0
    while True:
        with decoding("workbook"):
            row = next(rows, None)
        if row is None:
            return
        n_cells += len(row) + 1
        check_size(n_cells, 1)
        yield [_text(cell, decimal) for cell in row]


def _text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ")
    return "" if cell is None else tidy(str(cell))
