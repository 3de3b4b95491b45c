"""Values with a unit, a bound such as <0.5, or a mark such as 14 p become plain numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ..._numerics import Array, Mask
from .._bytes.reports import report
from .._columns.spelling import QUANTITY, STATUS, listed, quantity_in
from .._columns.table import Fault, FileTable, as_mask, as_text, distinct, is_text
from .numbers import holds_numbers, in_ascii, read_numbers
from .times import holds_clock

#: The power of ten of each prefix. Micro has three spellings.
_POWERS = {"": 0, "n": -9, "m": -3, "c": -2, "d": -1, "h": 2, "k": 3, "K": 3, "M": 6, "G": 9}
_POWERS |= dict.fromkeys("u\xb5\u03bc", -6)
#: Among plain numbers, a suffix like this may multiply the number, so it is never just dropped.
_MULTIPLIER = re.compile(r"[kKMG%‰]|mi[ol]|bn|bil")
_MARK = re.compile(r"[a-z]{1,3}|[A-Z]|[*†‡]+|[(\[].*")
#: A column with more unrelated suffixes than this holds text.
_MOST_UNITS = 4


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
    cells = in_ascii(as_text(table.columns[position]))
    numbers = as_mask(pc.match_substring_regex(cells, QUANTITY))
    blank = as_mask(table.is_missing(cells)) | as_mask(pc.match_substring_regex(cells, STATUS))
    return numbers, ~numbers & ~blank


def read_quantities(table: FileTable, positions: Sequence[int]) -> tuple[Array, Any]:
    """A row of numbers for each column, and each cell's unit or mark, or None if none has one."""
    with suppress(ValueError):
        return read_numbers(table, positions), None
    cells, fault = table.end_to_end(positions)
    fields = pc.extract_regex(in_ascii(pc.if_else(table.is_missing(cells), None, cells)), QUANTITY)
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
    """Values in another unit, if the two differ in their prefix alone. Otherwise they stay."""
    before, after = _prefixes([given, wanted]) or (0, 0)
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
