"""Files that hold densities."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from skfda import FDataGrid

from .._core import ArgumentError, DescribedGrid, as_tuple, check_choice, check_flag, check_interval
from ..densities import as_densities
from ._bytes.paths import Paths, files_of
from ._bytes.reports import report, reporting, within
from ._columns.formats import load
from ._columns.records import with_records, without_records
from ._columns.spelling import Row, names_in
from ._columns.table import Codes, FileTable, Request
from ._meaning.arrangements import (
    RawCurves,
    grid_column,
    in_columns,
    in_either,
    in_long_form,
    in_rows,
    is_grid_header,
)
from ._meaning.grid import LabelGrid
from ._meaning.heights import as_curves
from ._meaning.rows import without_empty_rows


def read_densities(
    path: Paths,
    *,
    layout: str | None = None,
    grid: str | None = None,
    value: str | None = None,
    by: str | Sequence[str] | None = None,
    scale: str | None = None,
    cumulative: bool | None = None,
    domain_range: tuple[float, float] | None = None,
    missing: Codes = None,
    dayfirst: bool | None = None,
    yearfirst: bool = False,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    shift: bool = False,
    clip: bool = False,
) -> FDataGrid:
    r"""Read a table of densities, and rescale each to integrate to 1.

    With a density per row, label columns come first, if there are any, and are joined with a
    space into its name. Every other column is headed by its grid point, or by a class such as
    ``1-4`` or ``85+``. An ``fdata`` from R's fda.usc keeps its grid, range, names, title and axis
    label. A file from :func:`write_densities` gives back all that the densities carried.

    Args:
        path: Delimited text, a workbook, Parquet, or an R .rds or .rda file, compressed or not.
            The format is told from the content. The files of a folder, a pattern or a list are
            joined, and must share their grid.
        layout: Whether the ``"rows"`` or the ``"columns"`` are the densities. It must be given if
            both axes are numbers and the first column looks more like the grid.
        grid: The column of grid points, for a density per column or a long table.
        value: The column of a long table that holds the heights or counts.
        by: The column or columns of a long table that name a density.
        scale: ``"log"`` takes the numbers for shares of classes and gives densities of log10 of
            the grid. A geometric grid needs either that or ``"linear"``.
        cumulative: Whether the curves are accumulated, from below or from above. It must be
            given if they look so.
        domain_range: The outer ends of open classes. They are otherwise guessed, with a warning.
        missing: The code or codes that stand for a missing value, which a density may have only
            at the ends of the grid.
        dayfirst: Whether the name 01/02/2024 is in February. Without it, names that fit several
            orders stay as they are written.
        yearfirst: Whether the name 24/02/01 is in 2024.
        name: The sheet of a workbook or the object in an R file, if there are several.
        decimal: ``"."`` or ``","``, if the file does not show which is its decimal mark.
        encoding: That of a text file which is not Unicode. Otherwise it is cp1252, with a warning.
        shift: Turn ordinary curves into densities, as in ``as_densities``.
        clip: Set small dips below zero to zero, as in ``as_densities``.

    Returns:
        The densities, in the file's order and units.

    Raises:
        ValueError: If the file is damaged or ambiguous, or a curve is not a density.
        OSError: If the file cannot be opened.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "counts.csv")
        ...     _ = path.write_text("year;0;0,5;1\n1914;0;30;0\n1915;5;5;5\n")
        ...     densities = read_densities(path)
        >>> densities.sample_names
        ('1914', '1915')
        >>> densities.data_matrix[..., 0]
        array([[0., 2., 0.],
               [1., 1., 1.]])
    """
    labels = [] if by is None else [str(label) for label in as_tuple(by)]
    wanted = [str(column) for column in (grid, value, *labels) if column is not None]
    if layout is not None:
        check_choice("layout", layout, ("rows", "columns"))
    if scale is not None:
        check_choice("scale", scale, ("linear", "log"))
    if cumulative is not None:
        check_flag("cumulative", cumulative)
    domain = None if domain_range is None else check_interval("domain_range", domain_range)
    if wanted and (grid is None or layout == "rows"):
        raise ArgumentError("For a long table, set `grid` and no `layout`.", "grid", "layout")

    def recognize(row: Row) -> int:
        return names_in(row, wanted) if wanted else is_grid_header(row)

    def arrange(table: FileTable) -> RawCurves:
        with within(table.file):
            table, own = without_records(without_empty_rows(table))
            if own:
                records.extend(own)
                return in_rows(table)
            if len(wanted) > 1:
                return in_long_form(table, wanted[0], None if value is None else str(value), labels)
            if wanted or layout == "columns":
                return in_columns(table, table.find(wanted[0]) if wanted else grid_column(table))
            return in_rows(table) if layout else in_either(table)

    formats: dict[str, Any] = {"name": name, "decimal": decimal, "encoding": encoding}
    request = Request(
        recognize, wanted, dayfirst=dayfirst, yearfirst=yearfirst, missing=missing, **formats
    )
    files, records = files_of(path), list[str]()
    with reporting(name_files=len(files) > 1):
        if isinstance(found := load(files, request), FDataGrid):
            points, names = found.grid_points[0], list(found.sample_names)
            curves = RawCurves(
                LabelGrid(points, points), found.data_matrix[..., 0], names, found.argument_names[0]
            )
        else:
            curves = _joined([arrange(table) for table in found], found)
        is_plain = not isinstance(found, DescribedGrid)
        with within(files[0]), np.errstate(over="raise", divide="raise", invalid="raise"):
            try:
                if records:  # The file says itself what its curves are.
                    found = with_records(as_curves(curves, "linear", None, False), records)
                elif isinstance(found, list) or (is_plain and (scale == "log" or cumulative)):
                    found = as_curves(curves, scale, domain, cumulative)
                elif wanted or layout or domain:
                    report("An fdata brings its own grid, so no other was looked for.")
                return as_densities(found, shift=shift, clip=clip)
            except FloatingPointError:
                raise ValueError("The numbers are too large or too small to integrate.") from None


def _joined(parts: list[RawCurves], tables: list[FileTable]) -> RawCurves:
    """The curves of all tables, without those that repeat a named one of an earlier table."""
    first, seen, kept = parts[0], set[tuple[str | None, bytes]](), []
    for part, table in zip(parts, tables, strict=True):
        if not np.array_equal(part.grid[:2], first.grid[:2]):
            raise ValueError(f"{table.file}: The grid differs from that in {tables[0].file}.")
        keys = [(name, row.tobytes()) for name, row in zip(part.names, part.values, strict=True)]
        kept += [key[0] is None or key not in seen for key in keys]
        seen.update(keys)
    if not all(kept):
        report(f"{kept.count(False):,} densities that repeat earlier ones were left out.")
    rows = np.flatnonzero(kept)
    names = [name for part in parts for name in part.names]
    values = np.vstack([part.values for part in parts])
    return first._replace(values=values[rows], names=[names[row] for row in rows])
