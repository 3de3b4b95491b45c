"""Delimited text becomes tables of text, less what a power cut has left in it.

Arrow parses a regular file at full speed. Anything irregular goes through the standard
library's parser, which is slower but stricter about quotes and knows the line it is on.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ..._core import PathLike, counted
from .._bytes.content import check_size
from .._bytes.reports import report
from .header import HEAD_ROWS, RawRows, head_rows, report_skipped
from .layout import NO_SEPARATOR, TextLayout, find_layout, records
from .spelling import PADDING, Row, is_datum, listed, names_in, shown
from .table import Cells, FileTable, Request, as_mask, is_text

#: Smaller files are not streamed, since they are read within some hundredths of a second anyway.
LARGE = 1 << 22
#: So much of each end of a large file shows what its columns hold.
_SAMPLE = 1 << 18
#: So many names of a header are looked for further down. Exports that belong together share some.
_NAMES_SOUGHT = 20
_STAMP = re.compile(rb"(?<!\S)\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\d\d[^\s\"]*(?: [AP]M)?(?!\S)")
_FRACTION = re.compile(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?", re.ASCII)
_NULLS = ["", "NA", "NaN", "NAN", "nan", "NULL", "null"]
#: A last number is taken to be cut if it has fewer decimals than all of so many lines before it.
#: Of that many, some end in a zero if the logger writes a fixed number of decimals.
_COMPARED_LINES = 50


def read_delimited(data: bytes, request: Request) -> list[FileTable]:
    """Parse UTF-8 text. Each of the exports that were pasted together gives a table."""
    if b"\r" in data:
        # Windows doubles the return of a line end that is written in text mode.
        data = data.replace(b"\r\r\n", b"\r\n") if b"\n" in data else data.replace(b"\r", b"\n")
    layout = find_layout(data := data.rstrip(b"\x1a"), request)
    if layout.separator == " " and not layout.plausibility[-1] and _STAMP.search(data[:100_000]):
        # The space inside a timestamp separates nothing if the header has one name for it.
        layout = find_layout(data := _STAMP.sub(rb'"\g<0>"', data), request)
    report_skipped(layout.above)
    data = data if request.ragged else _without_damage(data, layout)
    lines = _lines(data)
    odd = np.flatnonzero(np.asarray(pc.count_substring(lines, '"') if b'"' in data else []) % 2)
    # Quotation marks that join lines come in pairs. A lone one may be that of a line cut short.
    joined, suspects = set(odd[: len(odd) // 2 * 2]), _suspects(lines, layout, request)
    rows = RawRows(lambda k: layout.fields(lines[k].as_py()), len(lines), "Line", request, joined)
    parts = rows.tables(layout.last_line, layout.header, layout.names, suspects)
    try:
        return [_table(lines, layout._replace(names=names), span, request) for names, span in parts]
    except ValueError as error:
        if not request.columns or request.recognize(layout.names):
            raise
        raise ValueError(
            f"Found no header that names {listed(request.columns)}; add one if there is none. "
            f"Line {layout.last_line} comes nearest, with {listed(layout.names)}. {error}"
        ) from None


def read_streamed(path: PathLike, request: Request) -> FileTable | None:
    """Convert the needed columns of a large, regular file while it is read from the disk.

    Whatever else a file holds, such as a second header or a closing line, fails to convert. The
    result is then None, and the file is one for :func:`read_delimited`.
    """
    file = Path(path).expanduser()
    plain = request.labels is not None and not (request.encoding or request.name or request.decimal)
    if not plain or not file.is_file() or (size := file.stat().st_size) < LARGE:
        return None
    check_size(n_bytes=size)
    with pa.OSFile(str(file)) as stream, suppress(ValueError):
        head = stream.read(_SAMPLE).rpartition(b"\n")[0]
        layout, tail = find_layout(head, request), stream.read_at(_SAMPLE, size - _SAMPLE)
        names, separator, start = layout.names, layout.separator, layout.start_in(head)
        lines = head[start:].splitlines()[:HEAD_ROWS] + tail.splitlines()[1:][-HEAD_ROWS:]
        rows = list(filter(any, map(layout.fields, lines)))
        top = [cell for row in rows for cell in row]
        # The last line must be whole data, and no comma may cast doubt on the decimal mark.
        if not rows or not tail.endswith(b"\n") or separator not in ",\t|" or "," in "".join(top):
            return None
        is_data = re.search(r"\d", rows[-1][0]) or (any(rows[-1][1:]) and not is_datum(rows[0][0]))
        types = {k: _type(names[k], own, request) for k, own in _needed(names, rows, request)}
        if not is_data or b'"' in b"".join(lines) or set(types.values()) == {pa.string()}:
            return None
        stream.seek(start)
        if columns := _arrow(stream, len(names), types, separator, r'^#|["\x00]', quote=False):
            check_size(len(columns[0]), len(columns))
            report_skipped(layout.above)
            numbers = pd.RangeIndex(len(columns[0])) + layout.last_line + 1
            return FileTable(names, columns, numbers, request, separator, top).tidied()
    return None


def _type(name: str, cells: Row, request: Request) -> Any:
    """The Arrow type of a column whose cells leave nothing to interpret, and otherwise text."""
    cells = [cell for cell in cells if cell not in _NULLS]
    if cells and not names_in([name], request.labels or ()):
        # Whole numbers stay text, since their digits may spell a time or a name.
        if all(map(_FRACTION.fullmatch, cells)) and "." in "".join(cells):
            return pa.float64()
        if all(map(_ISO_TIME.fullmatch, cells)):
            return pa.timestamp("us")
    return pa.string()


def _needed(names: Row, rows: list[Row], request: Request) -> list[tuple[int, Row]]:
    """The position of each column that is worth parsing, and its cells in some rows."""
    columns = [(k, [row[k] for row in rows if k < len(row)]) for k in range(len(names))]
    return [(k, cells) for k, cells in columns if k == 0 or request.needs(names[k], cells)]


def _lines(data: bytes) -> Cells:
    """A view of the text as an Arrow array of its lines, with their ends."""
    starts = np.flatnonzero(np.frombuffer(data, np.uint8)[:-1] == ord("\n")) + 1
    buffers = [None, pa.py_buffer(np.r_[0, starts, len(data)]), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), len(starts) + 1, buffers)


def _suspects(lines: Cells, layout: TextLayout, request: Request) -> Any:
    """The lines that have one of the header's names, or all of them if it is a grid."""
    words = [name for name in layout.header if name and not is_datum(name)]
    edge = re.escape(layout.separator)
    names = "|".join(map(re.escape, [*request.columns, *words][:_NAMES_SOUGHT]))
    if not words:
        names = f'[" {edge}]+'.join(map(re.escape, filter(None, layout.header[:_NAMES_SOUGHT])))
    pattern = rf'(?i)(^|{edge})["# \t{chr(0xFEFF)}]*({names})["\s]*({edge}|$)'
    return np.flatnonzero(pc.match_substring_regex(lines.view(pa.large_string()), pattern))


def _table(lines: Cells, layout: TextLayout, span: range, request: Request) -> FileTable:
    """The table in some of the lines, whose columns have the layout's names."""
    body, names, separator = lines[span.start : span.stop], layout.names, layout.separator
    check_size(len(body), len(names))
    rows = list(map(layout.fields, body[: head_rows(len(names))].to_pylist()))
    types = {k: pa.string() for k, _ in _needed(names, rows, request)}
    _, offsets, data = lines.buffers()
    start, stop = np.frombuffer(offsets, np.int64)[[span.start, span.stop]]
    # Arrow lets an unclosed quote swallow the lines below it, and ignores one after a space.
    columns = _arrow(
        pa.BufferReader(data[start:stop]), len(names), types, separator, '["\r\n]|^```'
    )
    numbers = np.arange(span.start, span.stop) + 1
    if request.ragged or not columns or len(columns[0]) != len(body):
        found, blocks, numbers = _records(body.to_pylist(), layout, span, request), [], numbers[:0]
        while block := list(islice(found, 1 + 1_000_000 // len(names))):
            numbers = np.r_[numbers, [line for line, _ in block]]
            blocks.append([pa.array([row[k] for _, row in block]) for k in range(len(names))])
        columns = [pa.chunked_array([b[k] for b in blocks], pa.string()) for k in range(len(names))]
    top = [cell for row in (names, *rows) for cell in row]
    table = FileTable(names, columns, pd.Index(numbers), request, separator, top).tidied()
    # An empty line is no row, unless it is the only way to write an empty cell.
    blank = as_mask(pc.is_in(body, pa.array([b"\n", b"\r\n"])))[numbers - span.start - 1]
    return table if separator == NO_SEPARATOR else table.take(~blank)


def _arrow(
    source: Any, width: int, types: dict[int, Any], separator: str, odd: str, quote: Any = '"'
) -> list[Cells]:
    """Parse with Arrow. Columns without a type stay empty.

    There are no columns if a line does not fit, or if a cell of text matches the pattern ``odd``.
    """
    keys, read = list(map(str, range(width))), {str(k): own for k, own in types.items()}
    # Threads would gain little, and hold many blocks at once.
    size = max(1 << 20, width << 10)
    blocks = csv.ReadOptions(column_names=keys, use_threads=False, block_size=size)
    dialect = csv.ParseOptions(delimiter=separator, quote_char=quote, ignore_empty_lines=False)
    kinds = csv.ConvertOptions(column_types=read, include_columns=list(read), null_values=_NULLS)
    try:
        parsed = csv.read_csv(source, blocks, dialect, kinds)
    except pa.ArrowInvalid:
        return []
    texts, unread = filter(is_text, parsed.columns), pa.chunked_array([pa.nulls(len(parsed))])
    is_odd = any(pc.any(pc.match_substring_regex(column, odd)).as_py() for column in texts)
    return [] if is_odd else [parsed[key] if key in read else unread for key in keys]


def _records(
    lines: list[bytes], layout: TextLayout, span: range, request: Request
) -> Iterator[tuple[int, Row]]:
    """The rows of data in lines that are irregular, as wide as the header, each with its line."""
    width, separator = len(layout.names), layout.separator
    named = max((k + 1 for k, name in enumerate(layout.names) if name), default=0)
    # Spaces belong to a cell, unless they separate it or stand before its quotation mark.
    skip = separator == " " or bool(re.search(rb'[\n,;|\t] +"', b"\n".join([b"", *lines])))
    for line, _, row in records(lines, separator, span.start, strict=True, skipinitialspace=skip):
        if row[:1] == ["```"] or (request.ragged and "".join(row).startswith("# ")):
            continue
        if request.ragged:
            # The last cell is often a note, with separators of its own.
            row[width - 1 :] = [separator.join(filter(None, row[width - 1 :]))]
        elif len(row) != width:
            filled = [k for k, cell in enumerate(row) if cell.strip(PADDING)]
            if separator != NO_SEPARATOR and (not filled or row[0].lstrip().startswith("#")):
                continue
            if filled and (len(row) < named or filled[-1] >= width):
                if not any(is_datum(cell.strip()) or cell[:1].isdigit() for cell in row):
                    report(f"Line {line} was left out as a note: {shown(' '.join(row))}.")
                    continue
                raise ValueError(
                    f"Line {line} has {counted(len(row), 'field')}, but the header calls for "
                    f"{width}. Correct or remove it; a field that holds {separator!r} needs quotes."
                )
        yield line, (row + [""] * width)[:width]


def _without_damage(data: bytes, layout: TextLayout) -> bytes:
    """The text without its broken lines, and without a last one whose number is cut short."""
    data = _without_nul(data, layout) if b"\0" in data else data
    *before, last = data[max(layout.start_in(data), len(data) - (1 << 16)) :].split(b"\n")
    before, mark = [line.rstrip() for line in before[-_COMPARED_LINES:]], layout.separator.encode()
    if len(before) < _COMPARED_LINES or not re.search(rb"\d[.,]?\Z", last) or last.endswith(mark):
        return data
    ends = (re.search(rb"[.,](\d+)$", line.rpartition(mark)[2]) for line in (last, *before))
    decimals, *usual = [len(end[1]) if end else 0 for end in ends]
    fixed = last.endswith((b".", b",")) or any(line.endswith(b"0") for line in before)
    whole = last.count(mark) >= before[-1].count(mark) or mark == b" "
    if fixed and whole and decimals < min(usual) == max(usual):
        report(f"The last line was left out as cut short: {shown(last.decode())}.")
        return data[: -len(last)]
    return data


def _without_nul(data: bytes, layout: TextLayout) -> bytes:
    """Empty the lines that a power cut has broken with NUL bytes. All keep their numbers."""
    lines, mark = data.split(b"\n"), layout.separator.encode()
    # Fixed-width exports pad their fields with NUL, which is no damage.
    broken = re.compile(rb"\0(?![\0" + re.escape(mark) + rb"])")
    damaged = [k for k in range(layout.last_line, len(lines)) if broken.search(lines[k])]
    n_lines = sum(map(bool, lines[layout.last_line :]))
    if not damaged or (2 * len(damaged) > n_lines and lines[damaged[0]].strip(b"\0\r")):
        return data
    shapes = [(line.count(mark), line.find(mark)) for line in lines]
    for k in damaged:
        # A logger that starts again writes a whole line straight after the run.
        before, after = lines[k].partition(b"\0")[0], lines[k].rpartition(b"\0")[2]
        if (after.count(mark), after.find(mark)) in shapes[k - 1 : k + 2 : 2] and after.strip():
            lines[k] = after
        else:
            # A last line is judged as any other that has no end.
            lines[k] = before if k == len(lines) - 1 and not after else b""
    report(
        f"Line {damaged[0] + 1} holds NUL bytes, as after a power cut. They were left out with any "
        f"broken row ({len(damaged):,} such in all)."
    )
    return b"\n".join(lines)
