"""A file with one density per row."""

import numpy as np
from skfda import FDataGrid

from .._core import PathLike, naming, unpack
from ..densities import as_densities
from ._meaning.grid import check_is_header, count_labels, is_grid_header, read_grid
from ._meaning.labels import read_names
from ._meaning.numbers import read_numbers
from ._table.formats import load
from ._table.rows import without_empty_rows, without_total, without_units
from ._table.table import Table


def read_densities(
    path: PathLike,
    *,
    dayfirst: bool | None = None,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    shift: bool = False,
    clip: bool = False,
) -> FDataGrid:
    r"""Read a file with one density per row, and rescale each to integrate to 1.

    Label columns come first, if there are any, and are joined with a space into each density's
    name. Every other column is headed by its grid point. An ``fdata`` from R's fda.usc keeps
    its grid, range, names, title and axis label.

    Args:
        path: Delimited text, an .xlsx workbook, Parquet, or an R .rds or .rda file, compressed
            or not. The format is told from the content.
        dayfirst: Whether the name 01/02/2024 is in February. Without it, names that fit both
            orders stay as they are written.
        name: The sheet of a workbook or the object in an R file, if there are several.
        decimal: ``"."`` or ``","``, if the file does not show which is its decimal mark.
        encoding: That of a text file which is not Unicode. It is otherwise guessed, with a
            warning.
        shift: Turn ordinary curves into densities, as in ``as_densities``.
        clip: Set small dips below zero to zero, as in ``as_densities``.

    Returns:
        The densities, in the file's order and units.

    Raises:
        ValueError: If the file is damaged or ambiguous, or a row is not a density.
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
    with naming(path):
        found = load(path, is_grid_header, name=name, decimal=decimal, encoding=encoding)
        curves = _curves(found, decimal, dayfirst) if isinstance(found, Table) else found
        try:
            with np.errstate(over="raise"):
                return as_densities(curves, shift=shift, clip=clip)
        except FloatingPointError:
            raise ValueError("The numbers are too large or too small to integrate.") from None


def _curves(table: Table, decimal: str | None, dayfirst: bool | None) -> FDataGrid:
    n_labels = count_labels(table)
    positions = range(n_labels, len(table.names))
    table = without_units(without_empty_rows(table), positions)
    points = read_grid(table, n_labels, decimal)
    table, values = without_total(table, read_numbers(table, positions, decimal))
    check_is_header(table, points, values)
    if not (finite := np.isfinite(values.T)).all():
        row, column = np.argwhere(~finite)[0]
        problem = "is not a finite number. Fill it in, or remove the row."
        raise table.fault(row, positions[column], problem)
    axis, values, _ = unpack(values.T, points)
    return axis.curves(values, tuple(read_names(table, n_labels, dayfirst)), None)
