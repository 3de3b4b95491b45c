"""Histograms become densities."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._core import (
    Axis,
    Names,
    as_floats,
    check_flag,
    checked,
    curves_to_pandas,
    histogram_curves,
    in_named_bins,
    names_bins,
    row_names,
)


def from_histograms(
    counts: pd.DataFrame | ArrayLike, bin_edges: ArrayLike | None = None, *, density: bool = False
) -> FDataGrid:
    """Turn histograms on common bins into densities.

    Even bins give a frequency polygon: straight lines through the bins' centres, level out to
    the two ends. For uneven bins a polygon would move much mass from the narrow bins to the
    wide ones, so there each bin stays level and joins its neighbours by short ramps.

    Args:
        counts: A row per histogram and a column per bin. A DataFrame's index gives the names.
        bin_edges: The increasing edges, one more than there are bins. They may be left out if
            the columns are intervals, as from ``pd.crosstab(labels, pd.cut(readings, edges))``.
        density: Whether the rows are heights, already divided by the bins' widths.

    Returns:
        A density per row.

    Examples:
        >>> from_histograms([[1, 2, 1]], [0, 1, 2, 3]).data_matrix[0, :, 0]
        array([0.25, 0.25, 0.5 , 0.25, 0.25])
    """
    counts = curves_to_pandas(counts)[0]
    table = counts.to_frame().T if isinstance(counts, pd.Series) else counts
    values = np.atleast_2d(as_floats(table, "The counts"))
    edges = None if bin_edges is None else as_floats(bin_edges, "bin_edges")
    if not values.size:
        raise ValueError("There are no counts.")
    names: Names = (None,) * len(values)
    quantity = None
    if isinstance(table, pd.DataFrame):
        names = row_names(table) or names
        if names_bins(table.columns):
            quantity = None if table.columns.name is None else str(table.columns.name)
            if edges is None or edges.size != values.shape[1] + 1:
                values, edges = in_named_bins(values, table.columns, edges)
    if edges is None:
        raise ValueError("Pass bin_edges, or a table whose columns are intervals, as from pd.cut.")
    if values.ndim != 2 or edges.shape != (values.shape[1] + 1,):
        raise ValueError(
            f"{values.shape[-1]} bins need {values.shape[-1] + 1} bin_edges and a row of counts "
            f"per histogram; got {edges.size} edges and counts of shape {values.shape}."
        )
    points, heights = histogram_curves(values, edges, names, density=check_flag("density", density))
    return checked(Axis(points, argument_name=quantity), heights, names).to_fdata()
