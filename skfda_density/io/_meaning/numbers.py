"""Columns of text become numbers, under the decimal mark that the file itself shows."""

import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core import warn
from ..._numerics import Array, Mask
from .._cells.text import MISSING_NUMBER, is_number
from .._table.table import Column, Table, as_mask, distinct, is_missing, is_text

_SPREADSHEET_ERROR = r"^#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)$"
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER[mark]} ']\d{{3}})+"
    return rf"(?i)^[-+]?(((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?|inf|infinity)$"


def _valid(cells: Column, mark: str) -> Mask:
    return as_mask(pc.fill_null(pc.match_substring_regex(cells, _pattern(mark)), True))


def holds_numbers(table: Table, position: int) -> bool:
    """Whether a column is mostly numbers, going by its first cells."""
    column = table.columns[position]
    if not is_text(column):
        kind = column.type
        return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind)) or (
            pa.types.is_decimal(kind)
        )
    cells = [cell for cell in table.sample(position) if cell.lower() not in MISSING_NUMBER]
    return bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells)


def read_numbers(table: Table, positions: Sequence[int], decimal: str | None) -> Array:
    """A matrix with a row for each of the columns, which share one decimal mark."""
    values = np.empty((len(positions), len(table)))
    texts = [k for k, position in enumerate(positions) if is_text(table.columns[position])]
    for k in set(range(len(positions))) - set(texts):
        column = table.columns[positions[k]]
        if not holds_numbers(table, positions[k]):
            raise table.fault(0, positions[k], "is not a number.")
        values[k] = np.asarray(column.cast(pa.float64(), safe=False))
    if texts:
        parsed = _parse(table, [positions[k] for k in texts], decimal)
        values[texts] = parsed.reshape(len(texts), -1)
    return values


def _parse(table: Table, positions: list[int], decimal: str | None) -> Array:
    def fault(cell: np.intp, problem: str) -> ValueError:
        column, row = divmod(int(cell), len(table))
        return table.fault(row, positions[column], problem)

    chunks = [chunk for position in positions for chunk in table.columns[position].chunks]
    cells = pa.chunked_array(chunks, pa.string())
    missing = is_missing(cells)
    cells = pc.if_else(missing, None, cells)
    # Most files show their mark at once and hold nothing but plain numbers.
    if mark := decimal or _mark_shown(cells[:1000]) or ("." if table.separator == "," else None):
        with suppress(pa.ArrowInvalid):
            if mark == ".":
                return np.asarray(cells.cast(pa.float64()))
            if not pc.any(pc.match_substring(cells, ".")).as_py():
                return np.asarray(pc.replace_substring(cells, ",", ".").cast(pa.float64()))

    cells = _in_ascii(cells)
    failed = pc.match_substring_regex(cells, _SPREADSHEET_ERROR)
    if len(errors := np.flatnonzero(as_mask(failed))):
        warn(str(fault(errors[0], f"was read as missing ({len(errors):,} such in all).")))
        cells = pc.if_else(failed, None, cells)
    mark = decimal or _mark_shown(cells) or _mark_elsewhere(table)
    if mark is None:
        # Semicolons are the sign of a locale in which a point groups thousands.
        mark = "," if table.separator == ";" else "."
        doubtful = as_mask(pc.match_substring(cells, _OTHER[mark])) & _valid(cells, mark)
        if doubtful.any():
            raise fault(
                doubtful.argmax(),
                "may have a decimal mark or a thousands separator. Set decimal to '.' or ','.",
            )
    if not (valid := _valid(cells, mark)).all():
        first = valid.argmin()
        if _valid(cells[first : first + 1], _OTHER[mark]).all():
            raise fault(first, f"is not a number where the decimal mark is '{mark}'.")
        raise fault(first, "is not a number. Mend it, or write NA if it is missing.")
    cells = pc.replace_substring_regex(cells, f"[{_OTHER[mark]} ']", "")
    return np.asarray(pc.replace_substring(cells, mark, ".").cast(pa.float64()))


def _in_ascii(cells: Column) -> Column:
    """Replace typographic signs and spaces, and full-width digits."""
    if pc.all(pc.string_is_ascii(cells)).as_py() is not False:
        return cells
    # Full-width forms only: Unicode's own folding would turn "10²" into 102.
    plain = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFF0B, 0xFF1A)}
    plain |= {0x2212: "-", 0x2019: "'", 0xA0: " ", 0x2009: " ", 0x202F: " "}
    texts, codes = distinct(cells)
    changed = [text and text.translate(plain) for text in texts.to_pylist()]
    return pa.array(changed, pa.string()).take(codes)


def _mark_shown(cells: Column) -> str | None:
    """The mark under which more cells are numbers, if there is one."""
    point, comma = (int(_valid(cells, mark).sum()) for mark in ".,")
    if point != comma:
        return "." if point > comma else ","
    # In a tie between cells that contradict each other, either mark exposes the conflict.
    return "." if (_valid(cells, ".") != _valid(cells, ",")).any() else None


def _mark_elsewhere(table: Table) -> str | None:
    """The mark that the header and the tops of all columns show."""
    tops = [column[:100].to_pylist() for column in table.columns if is_text(column)]
    cells = [cell for top in (table.names, *tops) for cell in top]
    return _mark_shown(pa.array(cells, pa.string()))
