"""Whether the grid runs along the header or down the first column."""

import re
from contextlib import suppress

import numpy as np

from ..._numerics import Array
from .._bytes.reports import either
from .._columns.spelling import is_total, is_unknown, shown, words_of
from .._columns.table import FileTable
from .arrangements import Curves, grid_columns, in_columns, in_rows
from .grid import LabelGrid, first_inconsistent, is_monotonic, read_grid
from .labels import is_row_number, read_names
from .numbers import read_numbers
from .quantities import holds_values
from .rows import without_units

_GRID_WORD = re.compile(
    r"\b(age|aged|alter|edad|x|grid|bin|class|size|diameter|sieve|phi|[nµμumc]m|wavelength|value)"
    r"s?\b"
)
_NAME_WORD = re.compile(
    r"\b(year|yr|jahr|cohort|period|name|id|sample|site|station|sensor|unit|subject|run|core|"
    r"density|curve|date|time|timestamp|day|week|month)s?\b"
)
#: Whole numbers in this range are taken for years, which name densities far more often than not.
_YEARS = (1700, 2200)
#: Among so few labels, no single one is disregarded.
_FEW_LABELS = 10
#: Shares that were rounded still add up to the same total within this part of it.
_SAME_TOTAL = 0.005


def grid_column(table: FileTable) -> int:
    """The first column, or the second if the first only numbers the rows for R or pandas."""
    if len(table.names) > 2 and not table.names[0] and is_row_number(table, 0):
        start = table.sample(0)[:3]
        if start in (["0", "1", "2"], ["1", "2", "3"]) and _column_grid(table, 1) is not None:
            return 1
    return 0


def in_either(table: FileTable) -> Curves:
    """A density per row, unless the header is no grid and the first column is one."""
    position, positions = grid_column(table), grid_columns(table)
    down = _column_grid(table, position)
    if down is None:
        return in_rows(table)
    title = table.names[position]
    evidence = _evidence(down, title)
    if len(positions) < 3:
        wide = all(holds_values(table, k) for k in range(position + 1, len(table.names)))
        return in_columns(table, position) if wide and evidence >= 0 else in_rows(table)
    texts = [table.names[k] for k in positions]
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
