"""A sheet of an .xlsx, .xls or .ods workbook becomes tables."""

import csv
import datetime
import io
import re
import zipfile

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from .._bytes.reports import report
from .._bytes.source import ARCHIVE_ERRORS, decoding
from .._cells.layout import SHEET_SEPARATOR
from .._cells.request import Request
from .._cells.text import choose, listed
from .delimited import read_delimited
from .table import Table


def read_workbook(data: bytes, request: Request) -> list[Table]:
    """Read a sheet as text, since people mix numbers, dates, titles and notes in its columns."""
    with decoding("workbook", CalamineError, *ARCHIVE_ERRORS):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if request.name is not None:
        names = [sheets[choose([sheet.name for sheet in sheets], request.name, "sheet")].name]
    with decoding("workbook", CalamineError, *ARCHIVE_ERRORS):
        loaded = [book.get_sheet_by_name(name, load_merged_cells=False) for name in names]
        used = [sheet for sheet in loaded if sheet.start is not None]
        errors = _count_errors(data)
    if len(used) > 1:
        titles = listed([sheet.name for sheet in used])
        raise ValueError(f"The workbook has several sheets: {titles}. Set name to one of them.")
    if not used:
        raise ValueError("The sheet is empty.")
    if errors:
        report(f"Errors such as #DIV/0! are read as missing; the workbook has {errors:,}.")
    text, mark = io.StringIO(), request.decimal or "."
    writer = csv.writer(text, delimiter=SHEET_SEPARATOR, lineterminator="\n")
    with decoding("workbook", CalamineError, *ARCHIVE_ERRORS):
        # One stray cell can put a great many empty rows in a sheet, so those must cost little.
        writer.writerows(
            [_text(cell, mark) for cell in row] if row.count("") < len(row) else []
            for row in used[0].iter_rows()
        )
    return read_delimited(text.getvalue().encode(), request, SHEET_SEPARATOR)


def _count_errors(data: bytes) -> int:
    """How many cells hold an error, which calamine gives as empty."""
    if not data.startswith(b"PK"):
        return 0
    archive = zipfile.ZipFile(io.BytesIO(data))
    sheets = (name for name in archive.namelist() if re.match(r"xl/worksheets/|content", name))
    marks = (b' t="e"', b'value-type="error"')
    return sum(xml.count(mark) for xml in map(archive.read, sheets) for mark in marks)


def _text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).replace("\r", " ").replace("\n", " ")
