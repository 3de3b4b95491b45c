"""Delimited text becomes a table.

Arrow parses a regular file at full speed. Anything irregular goes through the standard
library's parser, which is slower but stricter about quotes and knows the line it is on.
"""

import re
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from .._bytes.source import check_size
from .._cells.header import Recognizer, Row, report_skipped
from .._cells.layout import NO_SEPARATOR, Layout, find_layout, lines_of, records
from .._cells.text import PADDING
from .table import Column, Table

_STAMP = re.compile(rb"(?<!\S)\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\d\d[^\s\"]*(?: [AP]M)?(?!\S)")


def read_delimited(data: bytes, recognize: Recognizer) -> Table:
    """Parse UTF-8 text, keeping every cell as text."""
    # Windows doubles the return of a line end that is written in text mode.
    data = data.replace(b"\r\r\n", b"\r\n").rstrip(b"\0\x1a")
    layout = find_layout(data, recognize)
    if layout.separator == " " and not layout.merit[-1] and _STAMP.search(data[:100_000]):
        # The space inside a timestamp separates nothing if the header has one name for it.
        data = _STAMP.sub(rb'"\g<0>"', data)
        layout = find_layout(data, recognize)
    check_size(data.count(b"\n"), len(layout.names))
    report_skipped(layout.above)

    def locate(row: int) -> str:
        return f"Line {next(islice(_rows(data, layout), row, None))[0]}"

    columns = _parse_regular(data, layout) or _parse_irregular(data, layout)
    return Table.of_text(layout.names, columns, locate, layout.separator)


def _parse_regular(data: bytes, layout: Layout) -> list[Column] | None:
    start = sum(len(line.encode()) for line in islice(lines_of(data), layout.last_line))
    keys = [str(k) for k in range(len(layout.names))]
    single = layout.separator == NO_SEPARATOR
    if single and b"```" in data:
        return None
    try:
        columns: list[Column] = csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            csv.ReadOptions(column_names=keys, block_size=1 << 24),
            csv.ParseOptions(delimiter=layout.separator, ignore_empty_lines=not single),
            csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string()), check_utf8=False),
        ).columns
    except pa.ArrowInvalid:
        return None
    # Arrow lets an unclosed quote swallow the lines below it, and ignores one after a space.
    if data.find(b'"', start) >= 0:
        for column in columns:
            if pc.any(pc.match_substring_regex(column, r'["\r\n]')).as_py():
                return None
    return columns


def _parse_irregular(data: bytes, layout: Layout) -> list[Column]:
    rows, chunks = _rows(data, layout), []
    width = len(layout.names)
    while cells := [cell for _, row in islice(rows, 1 + 1_000_000 // width) for cell in row]:
        chunks.append([pa.array(cells[k::width], pa.string()) for k in range(width)])
    return [pa.chunked_array([chunk[k] for chunk in chunks], pa.string()) for k in range(width)]


def _rows(data: bytes, layout: Layout) -> Iterator[tuple[int, Row]]:
    """The rows below the header, all of its width, each with its line."""
    width = len(layout.names)
    named = max(k + 1 for k, name in enumerate(layout.names) if name)
    for line, _, row in records(data, layout.separator, strict=True):
        if line <= layout.last_line or (row and row[0] == "```"):
            continue
        if len(row) != width:
            filled = [k for k, cell in enumerate(row) if cell.strip(PADDING)]
            if layout.separator != NO_SEPARATOR and (not filled or row[0].startswith("#")):
                continue
            if filled and (len(row) < named or filled[-1] >= width):
                raise ValueError(
                    f"Line {line} has {len(row)} field{'s' * (len(row) != 1)}, but the header "
                    f"calls for {width}. Mend or remove the line; a field that holds the "
                    f"separator {layout.separator!r} needs quotes."
                )
            row = (row + [""] * width)[:width]
        yield line, row
