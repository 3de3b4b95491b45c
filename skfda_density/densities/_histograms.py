"""Histograms become densities."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._core import as_floats, check_flag, collect, quoted, row_names
from .._numerics import Array


def from_histograms(
    counts: pd.DataFrame | ArrayLike, bin_edges: ArrayLike, *, density: bool = False
) -> FDataGrid:
    """Turn histograms on common bins into densities.

    Even bins give a frequency polygon: straight lines through the bins' centres, level out to
    the two ends. For uneven bins a polygon would move much mass from the narrow bins to the
    wide ones, so there each bin stays level and joins its neighbours by short ramps.

    Args:
        counts: A row per histogram and a column per bin. A DataFrame's index gives the names.
        bin_edges: The increasing edges, one more than there are bins.
        density: Whether the rows are heights, already divided by the bins' widths.

    Examples:
        >>> from_histograms([[1, 2, 1]], [0, 1, 2, 3]).data_matrix[0, :, 0]
        array([0.25, 0.25, 0.5 , 0.25, 0.25])
    """
    if isinstance(counts, pd.Series):
        counts = counts.to_frame().T
    values = np.atleast_2d(as_floats(counts, "The counts"))
    edges = as_floats(bin_edges, "bin_edges")
    if not values.size:
        raise ValueError("There are no counts.")
    if values.ndim != 2 or edges.shape != (values.shape[1] + 1,):
        raise ValueError(
            f"{values.shape[-1]} bins need {values.shape[-1] + 1} bin_edges and a row of counts "
            f"per histogram; got {edges.size} edges and counts of shape {values.shape}."
        )
    if not (np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        raise ValueError("bin_edges must be finite and increasing. Close an open-ended bin.")
    names = row_names(counts) if isinstance(counts, pd.DataFrame) else None
    if not (valid := np.isfinite(values) & (values >= 0)).all():
        row, column = np.argwhere(~valid)[0]
        raise ValueError(
            f"Histogram {quoted(names or [None] * len(values), row)} has {values[row, column]:g} "
            f"in the bin from {edges[column]:g} to {edges[column + 1]:g}. Counts must be finite "
            "and non-negative."
        )
    heights = values if check_flag("density", density) else values / np.diff(edges)
    points, heights = _outline(heights, edges)
    return collect(FDataGrid(heights, points, sample_names=names)).to_fdata()


def _outline(heights: Array, edges: Array) -> tuple[Array, Array]:
    widths = np.diff(edges)
    if np.allclose(widths, widths[0], rtol=1e-6, atol=0):
        inner = edges[:-1] + widths / 2
        return np.r_[edges[0], inner, edges[-1]], np.pad(heights, ((0, 0), (1, 1)), mode="edge")
    # A ramp centred on an edge leaves the total as it is, and moves little across the edge.
    reach = np.minimum(widths[1:], widths[:-1]) / 10
    inner = np.column_stack([edges[1:-1] - reach, edges[1:-1] + reach]).ravel()
    return np.r_[edges[0], inner, edges[-1]], np.repeat(heights, 2, axis=1)
