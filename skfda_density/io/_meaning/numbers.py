"""Cells become numbers: under the file's own decimal mark, and without a unit, bound or mark."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._core import listing, naming
from ..._numerics import Array, Mask
from .._bytes.reports import report
from .._columns.spelling import QUANTITY, STATUS, is_number, listed, quantity_in, shown
from .._columns.table import (
    Cells,
    Fault,
    FileTable,
    as_mask,
    as_text,
    distinct,
    is_text,
    text_column,
)
from .times import holds_clock

_OTHER = {".": ",", ",": "."}
#: The power of ten of each prefix. Micro has three spellings.
_POWERS = {"": 0, "n": -9, "m": -3, "c": -2, "d": -1, "h": 2, "k": 3, "K": 3, "M": 6, "G": 9}
_POWERS |= dict.fromkeys("u\xb5\u03bc", -6)
#: Among plain numbers, a suffix like this may multiply the number, so it is never just dropped.
_MULTIPLIER = re.compile(r"[kKMG%‰]|mi[ol]|bn|bil")
_MARK = re.compile(r"[a-z]{1,3}|[A-Z]|[*†‡]+|[(\[].*")
#: A column with more unrelated suffixes than this holds text.
_MOST_UNITS = 4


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

    cells = _in_ascii(cells)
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


def _in_ascii(cells: Cells) -> Cells:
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


def holds_values(table: FileTable, position: int) -> bool:
    """Whether a column is mostly numbers, with or without a unit or mark."""
    if holds_numbers(table, position):
        return True
    if not holds_numbers(table, position, quantity_in):
        return False
    cells = table.stated(position)
    suffixes = list({found["suffix"] or "" for found in map(quantity_in, cells) if found})
    # Labels such as 1a and 2nd, and remarks such as 5 NE, are told by their many suffixes.
    most = 1 if all(map(str.isalnum, cells)) else _MOST_UNITS
    return not holds_clock(table, position) and (
        len(suffixes) <= most or "" in suffixes or _prefixes(suffixes) is not None
    )


def read_values(table: FileTable, positions: Sequence[int]) -> Array:
    """As :func:`read_numbers`, for columns that together hold one quantity in one unit."""
    values, suffixes = read_quantities(table, positions)
    if suffixes is not None:
        convert(values.reshape(-1), suffixes.ravel(), "", {}, table.end_to_end(positions)[1])
    return values


def numbers_and_words(table: FileTable, position: int) -> tuple[Mask, Mask]:
    """Which cells hold a quantity, and which hold text that is no word for a missing one."""
    cells = _in_ascii(as_text(table.columns[position]))
    numbers = as_mask(pc.match_substring_regex(cells, QUANTITY))
    blank = as_mask(table.is_missing(cells)) | as_mask(pc.match_substring_regex(cells, STATUS))
    return numbers, ~numbers & ~blank


def read_quantities(table: FileTable, positions: Sequence[int]) -> tuple[Array, Any]:
    """A row of numbers for each column, and each cell's unit or mark, or None if none has one."""
    with suppress(ValueError):
        return read_numbers(table, positions), None
    cells, fault = table.end_to_end(positions)
    fields = pc.extract_regex(_in_ascii(pc.if_else(table.is_missing(cells), None, cells)), QUANTITY)
    bound, currency, number, suffix = (own.fill_null("") for own in fields.flatten())
    if (bounded := as_mask(pc.not_equal(bound, ""))).any():
        problem = f"was read as the limit itself ({bounded.sum():,} such in all)."
        report(str(fault(bounded.argmax(), problem)))
    plain = pc.if_else(fields.is_valid(), number, cells)
    texts = {k: plain.slice(n * len(table), len(table)) for n, k in enumerate(positions)}
    texts = {k: own for k, own in texts.items() if is_text(table.columns[k])}
    values = read_numbers(table.with_columns(texts), positions)
    suffixes, codes = distinct(pc.binary_join_element_wise(currency, suffix, ""))
    return values, np.array(suffixes.to_pylist(), dtype=object)[codes].reshape(values.shape)


def convert(values: Array, suffixes: Any, series: Any, units: dict[str, str], fault: Fault) -> None:
    """Bring each series to one unit, in place.

    Args:
        values: The numbers of some cells.
        suffixes: The unit or mark that each is written with, which may be empty.
        series: The name of each cell's series, or one name for all.
        units: The unit of each series that is known from earlier files. Those of others are added.
        fault: Makes the error for a cell.
    """
    # Zero is the same in any unit, and is often written without one.
    cells = pd.DataFrame({"series": series, "unit": suffixes})[(suffixes != "") | (abs(values) > 0)]
    groups: Any = cells.groupby("series")["unit"]
    for name, own in groups:
        firsts = {unit: cell for cell, unit in own.drop_duplicates().items()}
        if not (found := list(filter(None, firsts))):
            continue
        known = [units[name], *found] if name in units else found
        powers = _prefixes(known)
        marks = (len(found) == 1 and not any(powers or ())) or all(map(_MARK.fullmatch, found))
        if "" in firsts and marks and not any(map(_MULTIPLIER.match, found)):
            problem = f"was read as a plain number, as were all with {listed(found)}."
        elif "" in firsts or powers is None:
            there = f"there are {listed(known)}{' and plain numbers' * ('' in firsts)}"
            problem = f"is not in the unit of the values before it; {there}. Use one unit."
            raise fault(list(firsts.values())[:2][-1], problem)
        else:
            unit = units.setdefault(name, known[powers.index(0 if 0 in powers else min(powers))])
            problem = f"has a unit. Its series was read in {unit!r}."
            for other, rows in own.groupby(own).groups.items():
                values[rows] = in_unit(values[rows], other, unit)
        report(str(fault(firsts[found[0]], problem)))


def in_unit(values: Array, given: str, wanted: str) -> Array:
    """Values in a unit that differs from theirs in its prefix, or in its spelling of degrees."""
    bare = [re.sub(r"(?i)deg(rees?)?|[°º\s_]", "", unit) or "°" for unit in (given, wanted)]
    if (powers := _prefixes(bare)) is None and bare[0].lower() != bare[1].lower():
        raise ValueError(f"The unit {given!r} is not that of the values before it, {wanted!r}.")
    before, after = powers or (0, 0)
    if before == after:
        return values
    # Rounded to a float's digits, so that 1.02 kW is exactly 1020 W.
    return np.char.mod("%.15g", values * 10.0 ** (before - after)).astype(float)


def _prefixes(units: Sequence[str]) -> list[int] | None:
    """The power of ten of each unit's prefix, if they differ in nothing else."""
    if len(set(units)) == 1:
        return [0] * len(units)
    shortest = min(units, key=len)
    for base in filter(None, (shortest, shortest[1:])):
        if all(unit.endswith(base) and unit.removesuffix(base) in _POWERS for unit in units):
            # The prefix of km² is squared too.
            raised = re.match(r"[^/]*?([23²³])", base)
            exponent = 1 if raised is None else 2 if raised[1] in "2²" else 3
            return [exponent * _POWERS[unit.removesuffix(base)] for unit in units]
    return None
