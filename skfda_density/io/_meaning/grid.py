"""The header of a table of densities: which columns are labels, and the grid of the rest."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..._core import warn
from ..._numerics import Array
from .._cells.header import Row
from .._cells.text import MISSING_NUMBER, is_number, shown
from .._table.table import Table, listed
from .numbers import read_numbers

# R makes a name of a number by putting X before it and a point for each sign: X.1e.04.
_MANGLED = re.compile(r"X(\.?)(\d+(?:\.\d+)?)(?:e\.(\d+))?")
_PLACEHOLDER = re.compile(r"V\d+")
_INTERVAL = re.compile(r"[<>\u2264\u2265(\[]?=?\s*-?\d[-+\u2013\d.,; ]*[)\]]?")
_LAYOUT = (
    "A table of densities has its label columns first, then a column per grid point, headed by "
    "that point."
)


def _is_point(name: str) -> bool:
    return is_number(name) or bool(_MANGLED.fullmatch(name) or _PLACEHOLDER.fullmatch(name))


def is_grid_header(row: Row) -> bool:
    """Whether a row could head a table of densities."""
    points = sum(map(_is_point, row))
    return points >= 3 or (points > 0 and sum(map(bool, map(_INTERVAL.fullmatch, row))) >= 3)


def count_labels(table: Table) -> int:
    """How many columns come before the grid."""
    names = table.names
    first = next((k for k, name in enumerate(names) if _is_point(name)), len(names))
    odd = [name for name in names[first:] if not _is_point(name)]
    # An open class such as "<1" would otherwise pass for the name of a label column.
    odd += [name for name in names[:first] if _INTERVAL.fullmatch(name)]
    if len(names) - first < 3 and not odd:
        raise ValueError(
            f"The header has fewer than 3 grid points: {listed(names)}. {_LAYOUT} "
            "For raw readings, name their column as value."
        )
    if odd:
        raise ValueError(f"The column {shown(odd[0])} is not headed by a number. {_LAYOUT}")
    if first and _may_be_mistyped(table, first - 1):
        warn(f"The column {shown(names[first - 1])} was read as labels, not as a grid point.")
    return first


def _may_be_mistyped(table: Table, position: int) -> bool:
    """Whether a column of fractions has a header that is no word, and nearly a number."""
    name = table.names[position].lower()
    blank = name in MISSING_NUMBER and (position > 0 or name != "")
    return (blank or bool(re.search(r"\d|^#|^-?inf(inity)?$", name))) and any(
        is_number(cell) and not cell.lstrip("-").isdecimal() for cell in table.sample(position)
    )


def read_grid(table: Table, n_labels: int, decimal: str | None) -> Array:
    """The points that head the columns after the labels."""
    names = table.names[n_labels:]
    if names == [f"V{k + 1}" for k in range(len(names))]:
        warn("The columns are not headed by grid points, so they were spread evenly on [0, 1].")
        return np.linspace(0, 1, len(names))
    if all(matches := [_MANGLED.fullmatch(name) for name in names]):
        return _unmangled([match for match in matches if match])
    # The tops of the columns come along, to settle a header such as 1,000 or 1.000.
    tops = [column[:100].cast(pa.string()).fill_null("") for column in table.columns[n_labels:]]
    tops = [[] if table.typed else top.chunks for top in tops]
    header = replace(
        table,
        names=names + [""] * len(names),
        columns=[pa.chunked_array([[name]]) for name in names]
        + [pa.chunked_array(top, pa.string()) for top in tops],
        locate=lambda row: "The header",
    )
    return read_numbers(header, range(len(names)), decimal)[:, 0]


def _unmangled(matches: list[re.Match[str]]) -> Array:
    """The points, with the exponents' lost sign restored from their order."""
    small, large = (
        np.array([float(f"{'-' * len(m[1])}{m[2]}e{sign}{m[3] or 0}") for m in matches])
        for sign in "-+"
    )
    fitting = [points for points in (small, large) if _is_monotonic(points)]
    if np.array_equal(small, large) or len(fitting) == 1:
        return (fitting or [small])[0]
    name = next(match[0] for match in matches if match[3])
    raise ValueError(
        f"R has dropped the exponent's sign from the header {shown(name)}. "
        "Make the data frame with check.names = FALSE."
    )


def _is_monotonic(points: Array) -> bool:
    return bool((points[1:] >= points[:-1]).all() or (points[1:] <= points[:-1]).all())


def check_is_header(table: Table, points: Array, values: Array) -> None:
    """Refuse a first row that looks like a density, as in a file without a header."""
    if table.typed:
        return
    with np.errstate(all="ignore"):
        steps = np.diff(points)
        uneven = np.ptp(steps) > 0.1 * np.abs(steps).max()
        alike = (np.abs(values - points[:, None]).sum(axis=0) < 0.25 * points.sum()).mean() > 0.5
    if not _is_monotonic(points) or (uneven and alike):
        fault = "looks like a density" if _is_monotonic(points) else "is not in order"
        raise ValueError(
            f"The grid in the header {fault}: {listed(table.names[-len(points) :][:6])}. "
            "If the file has no header, add a first row with the grid points."
        )
