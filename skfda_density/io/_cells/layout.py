"""Working out how a text file is laid out: its separator, its header and its width."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from .header import HEAD_ROWS, Recognizer, Row, find_header, usual_width
from .text import is_datum, is_number, tidy

#: Stands for the separator of a file with one column, as no text holds it.
NO_SEPARATOR = "\x1f"

# In order of preference: commas and spaces also occur inside numbers and dates.
_SEPARATORS = ("\t", ";", "|", ",", NO_SEPARATOR, " ")
_HEAD_CELLS = 20_000


def lines_of(data: bytes) -> Iterator[str]:
    """The lines of UTF-8 text, whatever ends them."""
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def records(data: bytes, separator: str, *, strict: bool) -> Iterator[tuple[int, int, Row]]:
    """Each record's first line, last line and fields."""
    lines = lines_of(data)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    first = 1
    try:
        for row in reader:
            yield first, reader.line_num, row
            first = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"Line {first} has a quotation mark that is not closed at the end of its field, or a "
            f"field of over {csv.field_size_limit():,} characters."
        ) from None


@dataclass
class Layout:
    """One way to read a file.

    Attributes:
        above: The rows above the header.
        last_line: The line on which the header ends.
        merit: How much this looks like the table that the reader expects.
    """

    separator: str
    names: Row
    above: list[Row]
    last_line: int
    merit: tuple[bool, ...] = ()


def find_layout(data: bytes, recognize: Recognizer) -> Layout:
    """The layout under the separator that makes most sense of the first rows."""
    declared = re.match(rb'"?sep=([\t-~])"?[,;\t]*[\r\n]', data, re.IGNORECASE)
    separators = [declared[1].decode()] if declared else _SEPARATORS
    layouts = [_layout(data, mark, recognize) for mark in separators if mark not in '"\r\n']
    best = max(filter(None, layouts), key=lambda layout: layout.merit, default=None)
    if best is None:
        raise ValueError("The file holds no table.")
    return best


def _head(data: bytes, separator: str) -> tuple[list[Row], list[int]]:
    rows, ends, cells = list[Row](), [], 0
    # Under a wrong separator a line can be one overlong field. A real fault shows later.
    with suppress(ValueError):
        for _, last, fields in records(data, separator, strict=False):
            row = [tidy(cell) for cell in fields]
            if "".join(row).strip(",;|") and not row[0].lower().startswith(("sep=", "```")):
                rows.append(row)
                ends.append(last)
                cells += len(row)
            if len(rows) >= HEAD_ROWS or (cells > _HEAD_CELLS and len(rows) >= 10):
                break
    return rows, ends


def _layout(data: bytes, separator: str, recognize: Recognizer) -> Layout | None:
    rows, ends = _head(data, separator)
    if not rows:
        return None
    _uncomment_header(rows, separator, recognize)
    position = find_header(rows, recognize)
    header, body = rows[position], rows[position + 1 :]
    width = usual_width(body or [header])
    if separator != NO_SEPARATOR and max(width, len(header)) < 2:
        return None
    layout = Layout(separator, header, rows[:position], ends[position])
    if width > len(header) and not any(any(row[len(header) :]) for row in body):
        layout.names = header + [""] * (width - len(header))
    elif width == len(header) + 1 and _has_row_names(data, layout, body):
        layout.names = ["", *header]
    fits = width == len(layout.names) or (width < len(header) and not any(header[width:]))
    known = recognize(header)
    layout.merit = (
        any(is_number(cell) for row in body for cell in row),
        known and fits,
        known and separator != " ",
        not any(map(is_datum, header)),
        fits,
    )
    return layout


def _uncomment_header(rows: list[Row], separator: str, recognize: Recognizer) -> None:
    """NumPy and gnuplot write the header as the last line of a leading comment."""
    last = next((k for k, row in enumerate(rows) if not row[0].startswith("#")), 0) - 1
    if last >= 0 and any(map(is_datum, rows[last + 1])):
        first, *rest = rows[last]
        bare = rest if separator == " " and first == "#" else [first.removeprefix("# "), *rest]
        needed = not (recognize(rows[last + 1]) or any(map(is_datum, bare)))
        if len(bare) == len(rows[last + 1]) and (needed or recognize(bare)):
            rows[last] = bare


def _has_row_names(data: bytes, layout: Layout, body: list[Row]) -> bool:
    """Whether rows start with a field that the header lacks, as in R's write.table."""
    if len({row[0] for row in body}) < len(body):
        return False
    # Here the extra field could be half of a number or name, so R's quotes must vouch for it.
    if layout.separator in ", ":
        quoted = f'\n"{body[0][0]}"{layout.separator}'.encode()
        counted = [row[0] for row in body] == [str(k + 1) for k in range(len(body))]
        plain = layout.separator == " " and (counted or all(map(is_number, layout.names)))
        return plain or quoted in data
    return True
