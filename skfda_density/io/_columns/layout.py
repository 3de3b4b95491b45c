"""Working out how a text file is laid out: its separator, its header and its width."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from .header import HEAD_CELLS, HEAD_ROWS, find_header, usual_width
from .spelling import Row, is_datum, is_number, quantity_in, tidy
from .table import Request

#: Stands for the separator of a file with one column, as no text holds it.
NO_SEPARATOR = "\x1f"
# In order of preference: commas and spaces also occur inside numbers and dates.
_SEPARATORS = ("\t", ";", "|", ",", NO_SEPARATOR, " ")
#: Enough rows below a header to outnumber those of units.
_NEAR_ROWS = 10


class TextLayout(NamedTuple):
    """How a text file splits into a header and columns, under one candidate separator.

    Attributes:
        header: The header's cells as they are written, where ``names`` has one for each column.
        above: The rows above the header.
        last_line: The line on which the header ends.
        plausibility: How much this looks like the table that the reader expects.
    """

    separator: str
    header: Row
    names: Row
    above: list[Row]
    last_line: int
    plausibility: tuple[int, ...]

    def start_in(self, data: bytes) -> int:
        """The offset of the line below the header."""
        return sum(map(len, islice(io.BytesIO(data), self.last_line)))

    def fields(self, line: bytes) -> Row:
        """The tidy cells of one line."""
        with suppress(ValueError):
            for *_, row in records([line], self.separator):
                return [tidy(cell) for cell in row] or [""]
        return [tidy(line.decode())]


def records(
    lines: Iterable[bytes], separator: str, above: int = 0, **dialect: Any
) -> Iterator[tuple[int, int, Row]]:
    """Each record's first line, last line and fields, with so many lines above the first."""
    if separator == " ":
        lines = (line.replace(b"\t", b" ").strip() + b"\n" for line in lines)
    dialect.setdefault("skipinitialspace", True)
    reader, first = csv.reader(map(bytes.decode, lines), delimiter=separator, **dialect), above + 1
    try:
        for row in reader:
            yield first, above + reader.line_num, row
            first = above + reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"Line {first} has a quotation mark that is not closed at the end of its field, or a "
            f"field of over {csv.field_size_limit():,} characters."
        ) from None


def find_layout(data: bytes, request: Request) -> TextLayout:
    """The layout under the separator that makes most sense of the first rows."""
    declared = re.match(rb'"?sep=([\t !#-~])"?[,;\t]*[\r\n]', data, re.IGNORECASE)
    separators = (
        [declared[1].decode()] if declared else _SEPARATORS[: -1 if request.ragged else None]
    )
    if not (layouts := list(filter(None, (_layout(data, mark, request) for mark in separators)))):
        raise ValueError("The file holds no table.")
    return max(layouts, key=lambda layout: layout.plausibility)


def _head(data: bytes, separator: str) -> tuple[list[Row], list[int]]:
    rows, ends, cells = list[Row](), [], 0
    # Under a wrong separator a line can be one overlong field. A real fault shows later.
    with suppress(ValueError):
        for _, last, record in records(io.BytesIO(data), separator):
            row = [tidy(cell) for cell in record]
            if "".join(row).strip(",;|") and not row[0].lower().startswith(("sep=", "```")):
                rows.append(row)
                ends.append(last)
                cells += len(row)
            if len(rows) >= HEAD_ROWS or (cells > HEAD_CELLS and len(rows) >= 10):
                break
    return rows, ends


def _layout(data: bytes, separator: str, request: Request) -> TextLayout | None:
    rows, ends = _head(data, separator)
    if not rows:
        return None
    written = list(rows)
    _uncomment_header(rows, separator, request)
    position = find_header(rows, request.recognize)
    header, body = rows[position], [] if request.ragged else rows[position + 1 :]
    # A wider export may be pasted below, so the nearest rows decide.
    body = body[:_NEAR_ROWS] if usual_width(body[:_NEAR_ROWS] or [header]) == len(header) else body
    names, width = header, usual_width(body or [header])
    if separator != NO_SEPARATOR and max(width, len(header)) < 2:
        return None
    if width > len(header) and not any(any(row[len(header) :]) for row in body):
        names = header + [""] * (width - len(header))
    elif width == len(header) + 1 and _has_row_names(data, separator, header, body):
        names = ["", *header]
    fits = width == len(names) or (width < len(header) and not any(header[width:]))
    known = request.recognize(header) > 0
    numeric = sum(any(is_number(cell) or quantity_in(cell) for cell in row) for row in body)
    # An unsplit line such as 5,120,130 may look like a number, but most of its neighbours do not.
    with_digits = sum(any(map(str.isdigit, row[0])) for row in body)
    plausibility = (
        numeric > 0 and (separator != NO_SEPARATOR or 2 * numeric >= with_digits),
        known and fits,
        known and separator != " ",
        not any(map(is_datum, header)),
        fits,
    )
    return TextLayout(
        separator, written[position], names, rows[:position], ends[position], plausibility
    )


def _uncomment_header(rows: list[Row], separator: str, request: Request) -> None:
    """Take the # off a header in a leading comment, as NumPy, gnuplot and buoys write it."""
    end = next((k for k, row in enumerate(rows) if not row[0].startswith("#")), 0)
    if end and any(map(is_datum, rows[end])):
        for k in range(max(end - 2, 0), end):
            first, *rest = rows[k]
            bare = rest if separator == " " and first == "#" else [first.removeprefix("# "), *rest]
            needed = k == end - 1 and not (request.recognize(rows[end]) or any(map(is_datum, bare)))
            if len(bare) == len(rows[end]) and (needed or request.recognize(bare)):
                rows[k] = bare
                return


def _has_row_names(data: bytes, separator: str, header: Row, body: list[Row]) -> bool:
    """Whether rows start with a field that the header lacks, as in R's write.table."""
    if len({row[0] for row in body}) < len(body):
        return False
    # Here the extra field could be half of a number or name, so it must be quoted as R does.
    if separator in ", ":
        quoted = f'\n"{body[0][0]}"{separator}'.encode()
        counted = [row[0] for row in body] == [str(k + 1) for k in range(len(body))]
        plain = separator == " " and (counted or all(map(is_number, header)))
        return plain or quoted in data
    return True
