"""Columns of text become numbers, under the decimal mark that the file itself shows."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._core import listing, naming
from ..._numerics import Array, Mask
from .._bytes.reports import report
from .._columns.spelling import STATUS, is_number, listed, shown
from .._columns.table import Cells, FileTable, as_mask, distinct, is_text, text_column

_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER[mark]} ']\d{{3}})+"
    return rf"(?i)^[-+]?(((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?|inf|infinity)$"


def _valid(cells: Cells, mark: str) -> Mask:
    return as_mask(pc.fill_null(pc.match_substring_regex(cells, _pattern(mark)), True))


def holds_numbers(
    table: FileTable, position: int, test: Callable[[str], object] = is_number
) -> bool:
    """Whether a column is mostly numbers, going by a sample of its cells."""
    column = table.columns[position]
    if not is_text(column):
        kinds = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
        return any(is_kind(column.type) for is_kind in kinds)
    cells = [cell for cell in table.stated(position) if not re.match(STATUS, cell)]
    # A few codes for missing readings may outnumber the values of a sensor that seldom changes.
    head = [cell for cell in column[:200].to_pylist() if cell.lower() not in table.request.blanks]
    return any(2 * len(list(filter(test, own))) >= len(own) > 0 for own in (cells, head))


def read_numbers(table: FileTable, positions: Sequence[int]) -> Array:
    """A matrix with a row for each of the columns, whose text shares one decimal mark."""
    values = np.empty((len(positions), len(table)))
    texts = [n for n, k in enumerate(positions) if is_text(table.columns[k])]
    if texts:
        values[texts] = _parse(table, [positions[n] for n in texts]).reshape(len(texts), -1)
    for own, k in zip(values, positions, strict=True):
        if k in table.numbers:
            stored = table.numbers[k][table.lines].to_numpy()
            np.copyto(own, stored, where=~np.isnan(stored))
        elif not is_text(column := table.columns[k]):
            if column.null_count < len(column) and not holds_numbers(table, k):
                raise table.fault(0, k, "is not a number.")
            # Only by way of its digits does a decimal give the nearest float.
            column = column.cast(pa.string()) if pa.types.is_decimal(column.type) else column
            chunks = column.cast(pa.float64(), safe=False).chunks
            np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in chunks], out=own)
    # As numbers, so that -9999 also stands for -9999.00.
    for code in table.request.codes:
        # A format of single precision stores -99.9 a little off.
        with suppress(ValueError), np.errstate(over="ignore"):
            number = float(code.replace(",", "."))
            values[np.isin(values, [number, float(np.float32(number))])] = np.nan
    return values


def read_texts(table: FileTable, texts: Sequence[str]) -> Array:
    """Numbers from labels, such as those of the header, under the table's decimal mark."""
    lines, request = pd.RangeIndex(1, len(texts) + 1), replace(table.request, missing=None)
    labels = replace(table, names=[""], columns=[text_column(texts)], lines=lines, request=request)
    # Outside a text file, a label such as 1.234 was stored as a number.
    own = pd.Series(texts, lines).str.extract(r"^(-?\d+\.\d+(?:e[-+]\d+)?)$")[0].astype(float)
    labels = replace(labels, numbers={} if table.separator else {0: own})
    with naming("The grid, as a column"):
        return read_numbers(labels, [0]).ravel()


def _parse(table: FileTable, positions: list[int]) -> Array:
    stored = {k: own[table.lines].notna().to_numpy() for k, own in table.numbers.items()}
    unread = {k: pc.if_else(own, "", table.columns[k]) for k, own in stored.items()}
    cells, fault = table.with_columns(unread).end_to_end(positions)
    decimal = table.request.decimal
    # Most files show their mark at once and hold nothing but plain numbers.
    mark = decimal or _evident_mark(cells[:1000]) or ("." if table.separator == "," else None)
    with suppress(pa.ArrowInvalid):
        if mark == ".":
            return np.asarray(cells.cast(pa.float64()))
    cells = pc.if_else(table.is_missing(cells), None, cells)
    with suppress(pa.ArrowInvalid):
        if mark == "." or (mark and not pc.any(pc.match_substring(cells, ".")).as_py()):
            return np.asarray(pc.replace_substring(cells, mark, ".").cast(pa.float64()))

    cells = in_ascii(cells)
    failed = pc.match_substring_regex(cells, STATUS)
    if len(errors := np.flatnonzero(as_mask(failed))):
        words = listed(pc.unique(cells.filter(failed)).to_pylist())
        report(str(fault(errors[0], f"was read as missing ({len(errors):,} in all: {words}).")))
        cells = pc.if_else(failed, None, cells)
    mark = decimal or _evident_mark(cells) or _evident_mark(pa.array(table.top, pa.string()))
    if mark is None:
        # Semicolons are the sign of a locale in which a point groups thousands.
        mark = "," if table.separator == ";" else "."
        doubtful = as_mask(pc.match_substring(cells, _OTHER[mark])) & _valid(cells, mark)
        if doubtful.any():
            problem = "may have a decimal or a thousands mark. Set `decimal` to '.' or ','."
            raise fault(doubtful.argmax(), problem, "decimal")
    if not (valid := _valid(cells, mark)).all():
        first = valid.argmin()
        if _valid(cells[first : first + 1], _OTHER[mark]).all():
            raise fault(first, f"is not a number where the decimal mark is '{mark}'.")
        codes = [shown(code) for code in pc.unique(cells.filter(pa.array(~valid))).to_pylist()]
        others = f", nor {'are' if codes[2:] else 'is'} {listing(codes[1:], 30)}" * (len(codes) > 1)
        remedy = "Correct the file, or set `missing` to the codes that stand for no value."
        raise fault(first, f"is not a number{others}. {remedy}", "missing")
    cells = pc.replace_substring_regex(cells, f"[{_OTHER[mark]} ']", "")
    return np.asarray(pc.replace_substring(cells, mark, ".").cast(pa.float64()))


def in_ascii(cells: Cells) -> Cells:
    """Replace typographic signs and spaces, and full-width digits."""
    if pc.all(pc.string_is_ascii(cells)).as_py() is not False:
        return cells
    # Full-width forms only: Unicode's own folding would turn "10²" into 102.
    plain = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFF0B, 0xFF1A)}
    plain |= {0x2212: "-", 0x2019: "'", 0xA0: " ", 0x2009: " ", 0x202F: " "}
    texts, codes = distinct(cells)
    changed = [text and text.translate(plain) for text in texts.to_pylist()]
    return pa.array(changed, pa.string()).take(codes)


def _evident_mark(cells: Cells) -> str | None:
    """The decimal mark under which more cells are numbers, or None if nothing tells."""
    point, comma = (int(_valid(cells, mark).sum()) for mark in ".,")
    if point != comma:
        return "." if point > comma else ","
    # In a tie between cells that contradict each other, either mark exposes the conflict.
    return "." if (_valid(cells, ".") != _valid(cells, ",")).any() else None
