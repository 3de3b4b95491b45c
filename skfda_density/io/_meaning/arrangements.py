"""The three ways in which a table holds densities (by row, by column, or long), and which it is."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core import ArgumentError, listing, quoted
from ..._numerics import Array
from .._bytes.reports import either, report
from .._columns.spelling import (
    MISSING_NUMBER,
    Row,
    is_date,
    is_number,
    is_total,
    is_unknown,
    listed,
    names_total,
    shown,
    unguard,
    words_of,
)
from .._columns.table import Fault, FileTable
from .grid import LabelGrid, first_inconsistent, is_monotonic, parse_label, read_grid
from .labels import is_row_number, read_names
from .numbers import holds_numbers, holds_values, read_numbers, read_values
from .rows import is_sum, without_total, without_units
from .values import only_column

#: A density that has fallen to this share of its peak is taken to be zero from there on.
_NEGLIGIBLE = 0.05
#: Up to this share of the densities, or of the points at an end, may be left out as incomplete.
_MOST_LACKING = 0.2
#: A table of so few cells may be sparse by chance.
_FEW_CELLS = 100
_GRID_WORD = re.compile(
    r"\b(age|aged|alter|edad|x|grid|bin|class|size|diameter|sieve|phi|[nµμumc]m|wavelength|value)"
    r"s?\b"
)
_NAME_WORD = re.compile(
    r"\b(year|yr|jahr|cohort|period|name|id|sample|site|station|sensor|unit|subject|run|core|"
    r"density|curve|date|time|timestamp|day|week|month)s?\b"
)
#: What a spreadsheet makes of a grid label: an error, or a date such as Oct-14 for 10-14.
_SPOILT = re.compile(r"^#.*[!?]$|^[A-Z][a-z]{2}-\d\d$")
#: Whole numbers in this range are taken for years, which name densities far more often than not.
_YEARS = (1700, 2200)
#: Among so few labels, no single one is disregarded.
_FEW_LABELS = 10
#: Shares that were rounded still add up to the same total within this part of it.
_SAME_TOTAL = 0.005


class RawCurves(NamedTuple):
    """A table's numbers before any rescaling: a row for each name, a column for each grid label."""

    grid: LabelGrid
    values: Array
    names: list[str | None]
    quantity: str | None = None


def is_grid_header(row: Row) -> bool:
    """Whether a row could head a density per row."""
    if len(row) < 3:  # Under a wrong separator, a row is one long cell that is slow to search.
        return False
    cells = [cell for cell in row if cell and not (names_total(cell) or is_unknown(cell))]
    is_worded = len(cells) >= 3 and first_inconsistent(cells[-3:]) is None
    return is_worded or sum(map(is_number, cells)) >= 3


def _grid_columns(table: FileTable) -> list[int]:
    """The last columns, as far back as they are headed by points or classes that go together."""
    positions = [
        k for k, name in enumerate(table.names) if not (names_total(name) or is_unknown(name))
    ]
    labels = [parse_label(table.names[k]) for k in positions]
    closed = [label.words for label in labels[-3:] if label and label.is_closed]
    usual = closed[-1] if closed else ""
    start = len(labels)
    while start and (label := labels[start - 1]) and label.fits(usual):
        start -= 1
    return positions[start:]


def in_rows(table: FileTable) -> RawCurves:
    """Read a density per row, from label columns and then a column per grid point."""
    names, positions = table.names, _grid_columns(table)
    start = positions[0] if positions else len(names)
    points = [k for k in range(start) if is_number(names[k])]
    if points and (len(points) > 1 or len(positions) < 3 or points[0] > 0):
        odd = next(name for name in names[points[0] :] + names[start:] if not is_number(name))
        raise _not_in_rows(f"The column {shown(odd)} is not headed by a number")
    if len(positions) < 3:
        if start > 3 and first_inconsistent(names[start - 4 : start - 1]) is None:
            raise _not_in_rows(f"The column {shown(names[start - 1])} is no point or class")
        raise _not_in_rows(f"The header has fewer than 3 grid points: {listed(names)}")
    if start:
        _check_is_label(table, start - 1)
    totals = [
        k
        for k, name in enumerate(names)
        if names_total(name) and (k > start or (k and holds_numbers(table, k)))
    ]
    if totals:
        report(f"The column {listed([names[k] for k in totals])} was left out as a total.")
    if unknown := list(filter(is_unknown, names)):
        report(f"The column {listed(unknown)} was left out, as it has no place on the grid.")
    table, values = _numbers(table, positions)
    grid = read_grid(table, [names[k] for k in positions])
    _check_is_header(table, positions, grid.places, values)
    kept = [k for k in range(start) if k not in totals and not is_unknown(names[k])]
    curves = RawCurves(grid, values.T, [label or None for label in read_names(table, kept)])
    return _whole(curves, lambda row, k, why: table.fault(row, positions[k], why))


def _not_in_rows(problem: str) -> ArgumentError:
    return ArgumentError(
        f"{problem}. A table of densities has its label columns first, then a column headed by "
        "each grid point. For a density per column, set `layout='columns'`; for a long table, "
        "`grid`. For raw readings, name their column as `value`.",
        *("layout='columns'", "grid", "value"),
    )


def in_columns(table: FileTable, position: int) -> RawCurves:
    """Read a density per column of numbers, on the grid in the column at ``position``."""
    others = [k for k in range(len(table.names)) if k != position and (k or table.names[0])]
    positions = [k for k in others if holds_values(table, k)]
    if not positions:
        raise ValueError(f"No column beside the grid holds numbers: {listed(table.names)}.")
    if words := [table.names[k] for k in others if k not in positions]:
        report(f"Left out the columns that hold no numbers: {listed(words)}.")
    table, values = _numbers(_without_rows(table, position, is_unknown), positions)
    names = [unguard(table.names[k]) or None for k in positions]
    for k in [k for k, name in enumerate(names) if name and names_total(name)][::-1]:
        if len(names) > 2 and is_sum(values[k], rest := np.delete(values, k, axis=0).T):
            report(f"The column {shown(names.pop(k))} was left out as the total of the others.")
            values = rest.T
            del positions[k]
    texts = read_names(table, [position])
    grid = _grid_of(table, position, texts, range(len(texts)))
    curves = RawCurves(grid, values, names, table.names[position] or None)
    return _whole(curves, lambda k, row, why: table.fault(row, positions[k], why))


def in_long_form(table: FileTable, grid: str, value: str | None, by: Sequence[str]) -> RawCurves:
    """Read a long table, which has a row for each density and grid point."""
    position, keys = table.find(grid), [table.find(label) for label in by]
    column = only_column(table, [position, *keys]) if value is None else table.find(value)
    keys = keys or [k for k in range(len(table.names)) if k not in (position, column)]
    remedy = f"Set `by` to all the columns that name a density, among {listed(table.names)}."
    if not by and len(keys) != 1:
        raise ArgumentError(remedy, "by")
    table = _without_rows(table, position, lambda text: is_total(text) or is_unknown(text))
    table, numbers = _numbers(table, [column])
    texts = np.array(read_names(table, [position]), dtype=object)
    rows, names = pd.factorize(np.array(read_names(table, keys), object))
    columns, labels = pd.factorize(texts)
    if (again := pd.Index(rows * len(labels) + columns).duplicated()).any():
        problem = f"comes twice for {shown(names[rows[again.argmax()]])}. {remedy}"
        raise table.fault(again.argmax(), position, problem, "by")
    firsts = np.unique(columns, return_index=True)[1].tolist()
    points = _grid_of(table, position, list(labels), firsts)
    # Half of the points may lack, as where empty classes have no row.
    if len(names) * len(labels) > 2 * len(table) + _FEW_CELLS:
        problem = f"The densities do not share the points in {shown(table.names[position])}."
        raise ArgumentError(f"{problem} For raw readings, leave out `grid`.", "grid")
    values = np.zeros((len(names), len(labels)))
    values[rows, columns] = numbers[0]

    def fault(row: int, point: int, problem: str) -> ArgumentError:
        return table.fault(((rows == row) & (columns == point)).argmax(), column, problem)

    if lacking := [shown(name) for name in names[np.bincount(rows) < len(labels)]]:
        report(f"Grid points that have no row were taken as zero in {listing(lacking)}.")
    quantity = table.names[position] or None
    return _whole(RawCurves(points, values, [name or None for name in names], quantity), fault)


def _whole(curves: RawCurves, fault: Fault) -> RawCurves:
    """The curves without missing values, which are allowed only at the ends of the grid.

    A missing tail is zero where its density is negligible. Otherwise that density is left out,
    unless no density has values there. ``fault`` takes a density, a point and a problem.
    """
    (grid, values, names, quantity), missing = curves, np.isnan(curves.values)
    if np.isfinite(values).all():
        return curves
    rising, peaks = np.argsort(grid.places), np.where(missing, 0, values).max(axis=1)
    zero, tails = np.zeros((2, *values.shape), dtype=bool)
    for order in (rising, rising[::-1]):
        tail = np.logical_and.accumulate(missing[:, order], axis=1)
        lengths = tail.sum(axis=1)
        beside = values[np.arange(len(values)), order[np.minimum(lengths, len(order) - 1)]]
        zero[:, order] |= tail & (np.abs(beside) <= _NEGLIGIBLE * peaks)[:, None]
        tails[:, order] |= tail & (lengths <= _MOST_LACKING * len(order))[:, None]
    cut = tails.all(axis=0) & ~zero.all(axis=0)
    lacking = (tails & ~zero)[:, ~cut].any(axis=1)
    allowed = zero | cut | (tails & (lacking.mean() <= _MOST_LACKING))
    if len(bad := np.argwhere(~np.isfinite(values) & ~allowed)):
        raise fault(*bad[0], "is not a finite number. Fill it in, or remove the density.")
    if len(zeros := np.argwhere(zero & ~cut)):
        report(str(fault(*zeros[0], f"lies in a tail, and was taken as 0 ({len(zeros)} in all).")))
    if cut.any():
        report(f"No density has values at {cut.sum():,} outer grid points, which were left out.")
    if left := [quoted(names, row) for row in np.flatnonzero(lacking)]:
        report(f"Left out the densities whose values end before they are small: {listing(left)}.")
    names = [names[row] for row in np.flatnonzero(~lacking)]
    grid = LabelGrid(grid.low[~cut], grid.high[~cut], grid.words)
    return RawCurves(grid, np.where(zero, 0, values)[~lacking][:, ~cut], names, quantity)


def _grid_of(table: FileTable, position: int, texts: list[str], rows: Sequence[int]) -> LabelGrid:
    if (odd := first_inconsistent(texts)) is not None:
        problem = "is not a grid point or class like the others. Correct it, or set `grid`."
        raise table.fault(rows[odd], position, problem, "grid")
    if len(texts) < 3:
        raise ValueError(f"The column {shown(table.names[position])} has fewer than 3 grid points.")
    return read_grid(table, texts)


def _numbers(table: FileTable, positions: list[int]) -> tuple[FileTable, Array]:
    table = without_total(without_units(table, positions), positions)
    return table, read_values(table, positions)


def _without_rows(table: FileTable, position: int, is_excluded: Callable[[str], bool]) -> FileTable:
    """Leave out the rows whose cell in the grid's column is no grid point."""
    texts = np.array(read_names(table, [position]), dtype=object)
    if (excluded := np.isin(texts, list(filter(is_excluded, set(texts))))).any():
        report(f"Left out {excluded.sum():,} rows whose grid point is {shown(texts[excluded][0])}.")
    return table.take(~excluded)


def _check_is_label(table: FileTable, position: int) -> None:
    """Refuse or report a column of numbers before the grid whose header is nearly a grid point."""
    name, label = table.names[position], parse_label(table.names[position])
    numbers = [cell for cell in table.sample(position) if is_number(cell)]
    # In the first column, whole numbers are more likely names.
    is_doubtful = position > 0 or not all(cell.lstrip("-").isdecimal() for cell in numbers)
    has_unit = label is not None and label.words.startswith(" ")  # As in 500 µm before 1 mm.
    if numbers and (has_unit or (is_doubtful and (is_date(name) or _SPOILT.search(name)))):
        raise ValueError(
            f"The column {shown(name)} is not worded like {shown(table.names[position + 1])}. "
            "Give all grid points as numbers in one unit, or a column of labels a plain name."
        )
    blank = name.lower() in MISSING_NUMBER and (position > 0 or name != "")
    if numbers and is_doubtful and (blank or re.search(r"(?i)\d|^#|^-?inf(inity)?$", name)):
        report(f"The column {shown(name)} was read as labels, not as a grid point.")


def _check_is_header(table: FileTable, positions: list[int], points: Array, values: Array) -> None:
    """Refuse a first row that looks like a density, as in a file without a header."""
    names = [table.names[k] for k in positions]
    if table.typed or not all(map(is_number, names)):
        return
    with np.errstate(all="ignore"):
        steps = np.diff(points)
        uneven = np.ptp(steps) > 0.1 * np.abs(steps).max()
        alike = (np.abs(values - points[:, None]).sum(axis=0) < 0.25 * points.sum()).mean() > 0.5
    if not is_monotonic(points) or (uneven and alike):
        fault = "looks like a density" if is_monotonic(points) else "is not in order"
        raise _not_in_rows(f"The grid {listed(names[:6])} {fault}, as if the file had no header")


def grid_column(table: FileTable) -> int:
    """Where a grid would stand: in column 0, or in 1 if R or pandas numbered the rows in 0."""
    if len(table.names) > 2 and not table.names[0] and is_row_number(table, 0):
        start = table.sample(0)[:3]
        if start in (["0", "1", "2"], ["1", "2", "3"]) and _column_grid(table, 1) is not None:
            return 1
    return 0


def in_either(table: FileTable) -> RawCurves:
    """Read a density per row, or per column if the first column is the likelier grid."""
    position, positions = grid_column(table), _grid_columns(table)
    down, title = _column_grid(table, position), table.names[position]
    texts = [table.names[k] for k in positions]
    if down is None:
        named = [name for name in table.names if _GRID_WORD.search(words_of(name))]
        if named and len(texts) >= 3 and all(re.fullmatch(r"(1[7-9]|2[01])\d\d", t) for t in texts):
            doubt = f"The column {shown(named[0])} may be the grid, rather than the years."
            raise either(doubt, "grid", "layout='rows'")
        return in_rows(table)
    evidence = _evidence(down, title)
    if len(positions) < 3:
        wide = all(holds_values(table, k) for k in range(position + 1, len(table.names)))
        return in_columns(table, position) if wide and evidence >= 0 else in_rows(table)
    if position in positions or texts[0] == "V1":
        return in_rows(table)
    across = read_grid(table, texts)
    evidence -= _evidence(across, "")
    with suppress(ValueError):
        values = read_numbers(without_units(table, positions), positions)
        evidence += 2 * (_same_totals(values, down) - _same_totals(values.T, across))
    # Plain numbers on both axes are too little evidence to transpose a table.
    plain = not across.words and all((g.low == g.high).all() for g in (down, across))
    if evidence > 0 if plain else evidence == 0:
        header = f"the header, from {shown(texts[0])} to {shown(texts[-1])}"
        doubt = f"The column {shown(title)} may be the grid, rather than {header}."
        raise either(doubt, "layout='columns'", "layout='rows'")
    return in_columns(table, position) if evidence > 0 else in_rows(table)


def _column_grid(table: FileTable, position: int) -> LabelGrid | None:
    """The grid that a column would be, if it holds points or classes in order."""
    with suppress(ValueError):
        texts = read_names(table, [position])
        # Units may stand above the points.
        texts = [
            text
            for k, text in enumerate(texts)
            if not (is_total(text) or is_unknown(text)) and (k or re.search(r"\d", text))
        ]
        # An odd label at an end is more likely an open class than a reason to transpose the table.
        if len(texts) > _FEW_LABELS and first_inconsistent(texts) is not None:
            texts = texts[1:-1]
        is_grid = len(set(texts)) == len(texts) >= 3 and first_inconsistent(texts) is None
        if is_grid and texts[0] != "V1":
            grid = read_grid(table, texts)
            return grid if is_monotonic(grid.places) else None
    return None


def _evidence(grid: LabelGrid, title: str) -> int:
    """How much more the labels look like a grid than like names. Strong signs count double."""
    words, places = words_of(f"{title} {grid.words}"), grid.places
    whole = bool((np.isinf(grid.low) | (grid.low == np.rint(grid.low))).all())
    if whole and _YEARS[0] < places.min() and places.max() < _YEARS[1]:
        return -2
    # After the number, "years" is a unit and no name.
    if _GRID_WORD.search(words) or (grid.low != grid.high).any() or grid.words.startswith(" "):
        return 2
    if _NAME_WORD.search(words):
        return -2
    numbered = grid.words and np.array_equal(places - places[0], np.arange(len(places)))
    return -1 if numbered else int(not whole)


def _same_totals(values: Array, grid: LabelGrid) -> bool:
    """Whether all rows have the same sum or the same integral, as shares and densities do."""
    with np.errstate(all="ignore"):
        totals = [values.sum(axis=1)]
        if values.shape[1] == len(grid.places):
            totals.append(np.trapezoid(values, grid.places))
        return any(np.ptp(each) <= _SAME_TOTAL * np.abs(each).max() for each in totals)
